"""The CUDA back end: on a GPU if there is one, and on the mock device in any case."""

import json
import os
import subprocess
import sys

import cuda_session
import pytest
from cuda_session import observed
from helpers import AND_PLACES, ROOT, digest
from mock_device.cards import environment

from seria_gpu.backends import CpuBackend
from seria_gpu.backends.layout import C, cuda_kernels, dtype
from seria_gpu.experiments import doctor

pytestmark = [pytest.mark.usefixtures("needs_cuda_toolchain"), pytest.mark.xdist_group("cuda")]
slow = pytest.mark.validation


@pytest.fixture(scope="module")
def mock(tmp_path_factory):
    return environment(tmp_path_factory.mktemp("mock"))


@pytest.fixture(scope="module")
def compared(has_gpu, mock, tmp_path_factory):
    """On each kind of device that there is."""
    machines = [mock, *[os.environ] * has_gpu]
    return [observed("comparisons", each, tmp_path_factory.mktemp("saved")) for each in machines]


@pytest.fixture(scope="module")
def on_cpu():
    return cuda_session.outcomes("cpu")


@pytest.mark.parametrize(
    "architecture",
    ["sm_75", *(pytest.param(each, marks=slow) for each in ("sm_80", "sm_90", "sm_120"))],
)
def test_every_kernel_compiles_without_spills(architecture):
    command = [sys.executable, ROOT / "bench" / "registers.py", "--json", architecture]
    kernels = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert kernels.keys() == cuda_kernels().keys()
    assert all(each["spill_bytes"] == 0 < each["registers"] for each in kernels.values())


def test_cuda_records_the_same_as_the_cpu(compared, on_cpu):
    assert all(each["outcomes"] == on_cpu for each in compared)
    assert len(set(on_cpu.values())) == len(on_cpu)


@slow
@pytest.mark.parametrize("seed", [2, 3])
def test_thread_order_does_not_matter(mock, on_cpu, seed):
    assert observed("reordered", mock, seed) == on_cpu


def test_a_checkpoint_resumes_on_the_other_back_end(compared):
    expected = digest(None, AND_PLACES | {"days": 22})
    assert all(each["resumed"] == [expected] * 2 for each in compared)


@slow
def test_the_executor_notices_sabotaged_ptx(mock):
    said = observed("sabotaged", mock)
    expected = {
        "one instruction": "differs",
        "misalignment": "misaligned",
        "overrun": "out of bounds",
        "no barrier": "differs",
        "no atomicity": "differs",
        "unknown opcode": "Unsupported",
    }
    assert said.keys() == expected.keys()
    assert all(expected[label] in said[label] for label in said), said


def test_doctor_runs_every_kernel_on_several_blocks(mock, has_gpu):
    found = observed("examination", mock)
    assert found["agrees"] == {"cpu": True, "cuda:0": True} and found["healthy"]
    assert found["most_blocks"].keys() == cuda_kernels().keys()
    # Its sample is never larger than a block.
    assert {name for name, blocks in found["most_blocks"].items() if blocks < 2} == {
        "count_avoided"
    }
    if has_gpu:
        assert doctor.examine()["healthy"]


def test_doctor_does_not_vouch_for_kernels_that_never_ran():
    batches = [doctor.trials()[2][:2]]
    problem = doctor.problem_of(CpuBackend(1), batches, doctor.recorded(batches, CpuBackend(1)))
    assert problem.startswith("UNTESTED: draw_ages") and "run_schools" not in problem


def test_doctor_stops_at_broken_households_before_a_kernel_hangs_on_them(mock):
    problems = observed("problems_when_skipped", mock, "seat_households")
    assert problems["seat_households"].startswith("FAILS: its households differ")


@slow
def test_doctor_notices_any_one_kernel_that_does_nothing(mock):
    kernels = cuda_kernels()
    problems = observed("problems_when_skipped", mock, *kernels)
    assert sorted(problems) == sorted(kernels)
    assert all(problem.startswith(("DIFFERS", "FAILS")) for problem in problems.values()), problems


def test_long_work_is_cut_into_short_launches_or_left_to_the_host(mock):
    seen = observed("short_launches", mock)
    assert all(each["same"] for each in seen.values()), seen
    for name, each in seen.items():
        if name.endswith(" 10") or name.startswith("school"):
            assert each["launches"] == [], name
        else:
            sets = 5 if name.startswith("sets") else 1
            # An access to memory comes with some ten instructions.
            assert len(each["launches"]) > 10 and max(each["launches"]) < 20 * 5000 * sets, name


def entries(day, kind):
    return [entry for entry in day["log"] if entry["kind"] == kind]


@pytest.fixture(scope="module")
def days(mock):
    return observed("daily_logs", mock)


def test_a_day_has_few_launches_and_waits_and_allocates_only_to_grow(days):
    assert max(len(entries(day, "launch")) for day in days) == 12
    assert max(len(entries(day, "download")) - day["grew"] for day in days) == 5
    assert max(len(entries(day, "sync")) - day["grew"] for day in days) <= 5
    assert all(day["grew"] for day in days if entries(day, "malloc"))


def test_transfers_follow_the_infections_not_the_population(days):
    for day in (each for each in days if not each["grew"]):
        events = day["booked"][C.DIAGNOSES] + day["booked"][C.DEATHS]
        allowed = 128 + day["booked"][C.INFECTED] * (dtype("Row").itemsize + 16) + events * 16
        assert (
            0
            < sum(e["size"] for kind in ("upload", "download") for e in entries(day, kind))
            <= allowed
        )


def test_the_lists_of_cases_grow_with_the_epidemic(days):
    assert any(day["grew"] for day in days)
    assert all(day["room"] <= max(1.25 * day["infected"], 256 + 4096 / 64) for day in days)


def test_counters_take_one_global_atomic_a_block(days):
    launches = [entry for day in days for entry in entries(day, "launch")]
    for name in ("warn_users", "count_quarantined", "count_avoided", "collect_found"):
        own = [entry for entry in launches if entry["name"] == name]
        assert all(entry["global_atomics"] <= entry["size"] for entry in own)
        assert any(entry["global_atomics"] for entry in own)
    assert not any(e["global_atomics"] for e in launches if e["name"].endswith("direct"))
