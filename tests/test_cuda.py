"""The CUDA back end: on a GPU if there is one, and on the mock device in any case."""

import json
import os
import re
import subprocess
import sys
import sysconfig

import cuda_session
import pytest
from helpers import EVERYTHING, ROOT, digest

from seria_gpu.backends.layout import KERNELS, C, dtype

pytestmark = [pytest.mark.usefixtures("needs_cuda_toolchain"), pytest.mark.xdist_group("cuda")]
KERNEL_NAMES = set(re.findall(r"^KERNEL\((\w+)", (KERNELS / "entry_points.cu").read_text(), re.M))


def session(mode, folder, **environment):
    command = [sys.executable, cuda_session.__file__, mode, str(folder)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr[-4000:]
    assert "ERROR: AddressSanitizer" not in done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def mock(tmp_path_factory):
    return session("mock", tmp_path_factory.mktemp("mock"))


@pytest.fixture(scope="module")
def cuda(has_gpu, mock, tmp_path_factory):
    return session("gpu", tmp_path_factory.mktemp("gpu")) if has_gpu else mock


@pytest.fixture(scope="module")
def on_cpu():
    return cuda_session.outcomes("cpu")


def test_every_kernel_compiles_for_every_architecture_without_spills():
    command = [sys.executable, ROOT / "bench" / "registers.py", "--json"]
    report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert list(report) == ["sm_75", "sm_80", "sm_90", "sm_120"]
    for kernels in report.values():
        assert set(kernels) == KERNEL_NAMES
        assert all(each["spill_bytes"] == 0 < each["registers"] for each in kernels.values())


def test_cuda_records_the_same_as_the_cpu(cuda, on_cpu):
    assert cuda["outcomes"] == on_cpu
    assert len(set(on_cpu.values())) == len(on_cpu)


def test_thread_order_does_not_matter(mock, on_cpu):
    assert mock["outcomes"] == mock["reversed"] == on_cpu


def test_auto_takes_a_working_gpu(cuda):
    assert cuda["auto"] == "cuda"


def test_a_checkpoint_resumes_on_the_other_back_end(cuda):
    assert cuda["resumed"] == [digest(None, EVERYTHING)] * 2


def test_doctor_compares_every_kernel(cuda, mock):
    assert cuda["doctor"]["agrees"]["cuda:0"] and cuda["doctor"]["healthy"]
    assert set(mock["doctor_launched"]) == KERNEL_NAMES


def test_a_run_is_clean_under_address_sanitizer(tmp_path, on_cpu):
    libraries = [
        subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    seen = session(
        "asan",
        tmp_path,
        LD_PRELOAD=" ".join(libraries),
        ASAN_OPTIONS="detect_leaks=0",
        LD_LIBRARY_PATH=f"{sysconfig.get_path('purelib')}/nvidia/cu13/lib",
    )
    assert len(seen["outcomes"]) == 4
    assert seen["outcomes"].items() <= on_cpu.items()


def entries(day, kind):
    return [entry for entry in day["log"] if entry["kind"] == kind]


def every_day(mock):
    return [day for days in mock["days"].values() for day in days]


def test_a_day_has_few_launches_and_waits_and_no_allocation(mock):
    assert max(len(entries(day, "launch")) for day in every_day(mock)) == 11
    assert max(len(entries(day, "download")) for day in every_day(mock)) == 5
    assert max(len(entries(day, "sync")) for day in every_day(mock)) <= 5
    assert not any(entries(day, "malloc") for day in every_day(mock))


def test_transfers_follow_the_infections_not_the_population(mock):
    for day in every_day(mock):
        events = day["booked"][C.DIAGNOSES] + day["booked"][C.DEATHS]
        allowed = 128 + day["booked"][C.INFECTED] * (dtype("Row").itemsize + 8) + events * 16
        assert (
            0
            < sum(e["size"] for kind in ("upload", "download") for e in entries(day, kind))
            <= allowed
        )


def test_counters_take_one_global_atomic_a_block(mock):
    launches = [entry for day in every_day(mock) for entry in entries(day, "launch")]
    for name in ("warn_users", "count_quarantined", "count_avoided", "collect_found"):
        own = [entry for entry in launches if entry["name"] == name]
        assert all(entry["global_atomics"] <= entry["size"] for entry in own)
        assert any(entry["global_atomics"] for entry in own)
    assert not any(e["global_atomics"] for e in launches if e["name"].endswith("direct"))


def test_without_a_gpu_cuda_is_refused_and_auto_says_why(tmp_path):
    command = [sys.executable, "-m", "seria_gpu", "run", "no-app", "--set", "days=2", "--backend"]
    hidden = os.environ | {"CUDA_VISIBLE_DEVICES": "-1"}
    refused, fell_back = (
        subprocess.run([*command, backend], capture_output=True, text=True, env=hidden)
        for backend in ("cuda", "auto")
    )
    assert refused.returncode == 2 and "--backend cpu" in refused.stderr
    assert fell_back.returncode == 0 and "Using the CPU, not a GPU: " in fell_back.stderr
