"""A study that is stopped resumes."""

import errno
import fcntl
import json
import os
import re
import shutil
import signal
import sqlite3
import tracemalloc
import warnings
from contextlib import closing
from types import SimpleNamespace

import psutil
import pytest
from full_disk import disk_full_at
from helpers import started, wait_until
from slow_sweep import SLOW_SWEEP, runs_in_journal, slow_digest

from seria_gpu import InputError, SeriaError, SeriaWarning, load_scenario, open_result, sweep
from seria_gpu.experiments.study import grid
from seria_gpu.experiments.study_runner import StudyRunner
from seria_gpu.results.journal import Journal

pytestmark = pytest.mark.filterwarnings("ignore:digital tracing cannot act")
FAILS_IF_FAST = """
model="compartments"
days=30
reactions=["S -> I @ k"]
[compartments]
S=1
I=0
[parameters]
k=1
[solver]
method="euler"
"""


def test_a_killed_sweep_resumes_without_repeats_and_only_unchanged(tmp_path):
    command, journal = (
        [*SLOW_SWEEP, "--workers", "2", "-o", tmp_path / "s.h5"],
        tmp_path / "s.h5.journal",
    )
    process = started(*command)
    wait_until(lambda: runs_in_journal(journal) >= 4)
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.communicate()
    wait_until(lambda: all(not c.is_running() or c.status() == "zombie" for c in children))
    assert not (tmp_path / "s.h5").exists()

    changed = started(*command, "--set", "tracing.window=3")
    assert "different study" in changed.communicate()[1] and changed.returncode == 2
    with sqlite3.connect(journal) as kept:
        before = {
            run: json.loads(s)["run_seconds"]
            for run, s in kept.execute("SELECT run, summary FROM runs")
        }
    kept.close()
    output, messages = started(*command).communicate()
    assert (
        f"Resuming: {len(before)} of 24" in messages
        and json.loads(output)["digest"] == slow_digest()
    )
    seconds = open_result(tmp_path / "s.h5")["runs"]["run_seconds"].ravel()
    assert {run: seconds[run] for run in before} == before and not journal.exists()


def test_ctrl_c_keeps_the_finished_runs(tmp_path):
    process = started(*SLOW_SWEEP, "--workers", "2", "-o", tmp_path / "s.h5")
    wait_until(lambda: runs_in_journal(tmp_path / "s.h5.journal") >= 2)
    process.send_signal(signal.SIGINT)
    messages = process.communicate()[1]
    assert process.returncode == 1 and "runs are kept" in messages and "Traceback" not in messages


@pytest.mark.validation
def test_a_sweeps_memory_does_not_hold_its_series(tmp_path):
    def peak(replicates):
        tracemalloc.start()
        scenario = load_scenario("seir", {"days": 600})
        sweep(
            scenario,
            {"parameters.beta": [0.3]},
            replicates=replicates,
            backend="cpu",
            workers=1,
            output=tmp_path / f"{replicates}.h5",
        ).close()
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(2)  # the first study pays for imports
    assert peak(2100) - peak(1100) < 0.05 * 1000 * 600 * 5 * 8


def stopped(tmp_path, **options):
    """Leaves a journal with all of the study's runs, and no output."""

    def stop(done, total):
        if done == total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        swept(tmp_path, progress=stop, **options)
    return tmp_path / "s.h5.journal"


def swept(tmp_path, **options):
    scenario = load_scenario("sir", {"days": 30})
    study = grid(scenario, {"parameters.beta": {"from": 0.2, "to": 0.5, "steps": 20}}, None)
    with StudyRunner("cpu", 1, 1, output=tmp_path / "s.h5", **options).run(study) as result:
        return result.summary["digest"], result.series["I"].tobytes()


def test_a_damaged_journal_gives_the_right_result_or_names_restart(tmp_path):
    right, journal = swept(tmp_path), stopped(tmp_path, force=True)
    data = journal.read_bytes()
    copies = [data[:-2000], data[:-9000], data[:10_000], data[:50]]
    copies += [data[:at] + bytes(1500) + data[at + 1500 :] for at in range(0, 30_000, 3000)]
    outcomes = []
    for copy in copies:
        journal.write_bytes(copy)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                assert swept(tmp_path, force=True) == right
                outcomes.append(" ".join(str(each.message) for each in said))
            except InputError as error:
                assert "--restart" in str(error)
                assert swept(tmp_path, force=True, restart=True) == right
                outcomes.append("refused")
        assert os.listdir(tmp_path) == ["s.h5"]
    assert all(re.search(r"damaged\. 1\d runs in it are intact", each) for each in outcomes[:2])
    assert outcomes[4] == "refused"


def test_a_run_that_was_altered_in_the_journal_is_run_again(tmp_path):
    right, journal = swept(tmp_path), stopped(tmp_path, force=True)
    with closing(sqlite3.connect(journal)) as db, db:
        db.execute("UPDATE runs SET arrays = (SELECT arrays FROM runs WHERE run = 0) WHERE run = 5")
        db.execute("UPDATE runs SET run = 77 WHERE run = 6")
    with pytest.warns(SeriaWarning, match="18 runs in it are intact"):
        assert swept(tmp_path, force=True) == right


def test_a_journal_of_release_1_is_another_study(tmp_path):
    with closing(sqlite3.connect(tmp_path / "s.h5.journal")) as db:
        db.executescript("""
            CREATE TABLE study (format_version, fingerprint);
            CREATE TABLE runs (run INTEGER PRIMARY KEY, error, summary, drawn, arrays);
            INSERT INTO study VALUES (1, 'any');
            INSERT INTO runs VALUES (0, NULL, '{}', '{}', x'');
        """)
    with pytest.raises(InputError, match=r"different study.*--restart"):
        swept(tmp_path)
    assert swept(tmp_path, restart=True) == swept(tmp_path, force=True)


def test_restart_does_not_take_a_live_studys_journal(tmp_path):
    refusals = []

    def restart_beside(done, total):
        if done == total:
            with pytest.raises(InputError, match="in use") as refusal:
                swept(tmp_path, restart=True)
            refusals.append(refusal)

    assert swept(tmp_path, progress=restart_beside) == swept(tmp_path, force=True)
    assert len(refusals) == 1


def test_a_study_replaces_only_the_file_that_it_wrote(cli, tmp_path):
    (tmp_path / "m.toml").write_text(FAILS_IF_FAST)
    command = "sweep m.toml --backend cpu --over parameters.k=0.1,5 -o z.h5"
    cli(command, status=1)
    assert "Resuming: 1 of 2" in cli(command, status=1).stderr
    cli("run sir -o z.h5 --force")
    assert "--force" in cli.refusal(command)
    assert open_result("z.h5").kind == "run"
    assert "Resuming: 1 of 2" in cli(f"{command} --force", status=1).stderr


def test_a_journal_needs_no_locks(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    right, journal = swept(tmp_path), stopped(tmp_path, force=True)
    monkeypatch.setattr(fcntl, "lockf", unsupported)
    with closing(sqlite3.connect(journal)) as holder:
        holder.execute("BEGIN EXCLUSIVE")  # to SQLite, a missing lock looks like this
        assert swept(tmp_path, force=True) == right


def test_a_study_too_large_for_the_disk_is_refused_at_its_start(cli, monkeypatch, tmp_path):
    def command(steps):
        axes = f"--over parameters.beta=0.2:0.5:{steps} --over parameters.gamma=0.1:0.2:{steps}"
        return f"sweep sir --backend cpu --workers 1 {axes} -o s.h5"

    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=5e6))
        said = cli.refusal(command(1000))
    assert "5 MB is free" in said and os.listdir(tmp_path) == []
    needed = float(re.search(r"1,000,000 runs need about (\S+) GB of disk", said)[1])
    close = Journal.close
    monkeypatch.setattr(Journal, "close", lambda journal, keep: close(journal))
    cli(command(10))
    taken = sum(path.stat().st_size for path in tmp_path.iterdir())
    assert needed * 1e9 / 10**6 == pytest.approx(taken / 100, rel=0.2)


def test_a_study_with_no_output_is_held_against_memory(monkeypatch):
    monkeypatch.setattr("seria_gpu.results.room.free_memory", lambda: 10**6)
    over = {"parameters.beta": {"from": 0.2, "to": 0.5, "steps": 2000}}
    with pytest.raises(InputError, match=r"MB of memory, and 1 MB is free.*give an output"):
        sweep(load_scenario("sir"), over, backend="cpu", workers=1)


def test_a_disk_that_fills_at_the_end_keeps_the_runs(tmp_path):
    right, journal = swept(tmp_path), stopped(tmp_path, force=True)
    whole = (tmp_path / "s.h5").stat().st_size
    (tmp_path / "s.h5").unlink()
    for size in range(5000, whole - 500, whole // 8):
        with disk_full_at(size), pytest.raises(SeriaError, match=r"s\.h5 could not be written"):
            swept(tmp_path)
        assert list(tmp_path.iterdir()) == [journal]
    assert swept(tmp_path) == right
