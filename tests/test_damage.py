"""Damaged files are refused, and a failing disk damages nothing."""

import errno
import os
import shutil
import signal
import sys

import h5py
import numpy as np
import pytest
from full_disk import disk_full_at
from helpers import ROOT, SMALL, digest, simulate
from hypothesis import given
from hypothesis import strategies as st

from seria_gpu import InputError, SeriaError, SeriaWarning, Simulation, open_result
from seria_gpu.results.forgiving_file import ForgivingFile

DATA = ROOT / "tests" / "data"
TINY = "--backend cpu --set population.size=500 --set days=12 --set disease.initial_share=0.2"


def damaged_copies(data):
    random = np.random.default_rng(1)
    starts = [0, *random.integers(0, len(data), 25), *(len(data) - n for n in (1, 12, 21, 2048))]
    for start in starts:
        for length in (8, 4096):
            zeroed = data[:start] + bytes(len(data[start : start + length]))
            yield zeroed + data[start + length :]
        yield data[:start] + bytes([data[start] ^ 4]) + data[start + 1 :]
        yield data[:start]
    yield data + b"\0"
    yield data[:4096] + bytes(len(data) - 4096)


@pytest.mark.parametrize("kind", ["result", "sweep", "checkpoint"])
def test_damage_anywhere_is_refused(kind, tmp_path):
    data = (DATA / f"{kind}-v2.h5").read_bytes()
    for copy in set(damaged_copies(data)) - {data}:
        (tmp_path / "copy.h5").write_bytes(copy)
        with pytest.raises(InputError, match=r"copy\.h5 is damaged"):
            (Simulation.load if kind == "checkpoint" else open_result)(tmp_path / "copy.h5")


def test_a_file_that_another_program_edited_opens_with_a_warning(tmp_path):
    with h5py.File(shutil.copy(DATA / "result-v2.h5", tmp_path), "r+") as file:
        file.attrs["note"] = "mine"
    with pytest.warns(SeriaWarning, match="cannot be checked"):
        assert open_result(tmp_path / "result-v2.h5").kind == "run"


@pytest.mark.parametrize(
    ("command", "target", "sizes"),
    [
        (f"run ct {TINY} -o", "out.h5", 14),
        (f"run ct {TINY} --checkpoint", "out.h5", 8),
        ("sweep sir --backend cpu --over parameters.beta=0.2,0.3 --set days=9 -o", "out.h5", 4),
        (f"export {DATA}/result-v2.h5 -o", "out.csv", 3),
        (f"plot {DATA}/sweep-v2.h5 -o", "out.pdf", 3),
    ],
    ids=["result", "checkpoint", "study", "export", "plot"],
)
def test_a_disk_that_fills_at_any_size_harms_nothing(command, target, sizes, cli, tmp_path):
    cli(f"{command} {target}")
    whole = (tmp_path / target).stat().st_size
    (tmp_path / target).write_bytes(b"earlier")
    for size in np.linspace(whole - 500, 100, sizes).astype(int).tolist():
        with disk_full_at(size):
            said = cli(f"{command} {target} --force", status=1).stderr
        assert "could not be written" in said and "Free some space" in said
        assert (tmp_path / target).read_bytes() == b"earlier"
        assert {path.name for path in tmp_path.iterdir()} <= {target, f"{target}.journal"}


def test_a_disk_with_no_room_for_the_checksum_is_full_too(tmp_path):
    result = simulate("sir")
    result.save(tmp_path / "whole.h5")
    with disk_full_at((tmp_path / "whole.h5").stat().st_size - 1), pytest.raises(SeriaError):
        result.save(tmp_path / "out.h5")
    assert os.listdir(tmp_path) == ["whole.h5"]


@given(st.integers(0, 60), st.lists(st.tuples(st.integers(0, 50), st.binary(max_size=30))))
def test_what_could_not_be_written_is_still_read_back(tmp_path_factory, room, writes):
    path, expected, found = tmp_path_factory.mktemp("full") / "file", bytearray(80), bytearray(80)
    path.touch()
    with ForgivingFile(path) as file, disk_full_at(room):
        for at, data in writes:
            file.seek(at)
            file.write(data)
            expected[at : at + len(data)] = data
        file.seek(0)
        file.readinto(found)
    assert found == expected
    assert bool(file.failure) == any(data and at + len(data) > room for at, data in writes)


@pytest.mark.parametrize("call", [1, 9, 30, 70])
def test_ctrl_c_inside_a_write_is_not_lost_and_leaves_nothing(call, tmp_path):
    calls = []

    def interrupt(frame, event, _):
        if event == "call" and frame.f_code is ForgivingFile.write.__code__:
            calls.append(frame)
            if len(calls) == call:
                signal.getsignal(signal.SIGINT)(signal.SIGINT, frame)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.setprofile(interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            simulate("ct", SMALL, output=tmp_path / "out.h5")
    finally:
        sys.setprofile(None)
        restored = signal.signal(signal.SIGINT, before)
    assert os.listdir(tmp_path) == [] and restored is signal.default_int_handler


def test_files_open_where_there_are_no_locks(tmp_path, monkeypatch):
    real = h5py.File.__init__

    def without_locks(self, name, *arguments, locking=None, **options):
        if isinstance(name, os.PathLike) and locking is not False:
            raise OSError(errno.ENOLCK, "unable to lock file")
        real(self, name, *arguments, locking=locking, **options)

    monkeypatch.setattr(h5py.File, "__init__", without_locks)
    assert digest("sir", output=tmp_path / "out.h5") == digest("sir")
    assert open_result(tmp_path / "out.h5").summary["digest"] == digest("sir")
