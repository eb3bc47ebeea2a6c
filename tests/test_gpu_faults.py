"""What a real machine's GPUs do wrong, on mock ones. No fault may change a number."""

import functools
import json
import os
import subprocess
import sys
import weakref

import cuda_session
import pytest
from cuda_session import TINY, observed
from helpers import SERIA, digest
from local_dask import LocalDask
from mock_device.cards import Card, environment, recorded

from seria_gpu import SeriaWarning, load_scenario, run
from seria_gpu.experiments import tasks
from seria_gpu.experiments.study import Study

pytestmark = [pytest.mark.usefixtures("needs_cuda_toolchain"), pytest.mark.xdist_group("cuda")]
RUN = ["run", "no-app", "--json", *(f"--set={key}={value}" for key, value in TINY.items())]
FULL = Card(taken=Card.memory - 1000)


@functools.cache
def expected(replicates):
    return digest("no-app", TINY, replicates=replicates)


@pytest.fixture
def seria(tmp_path):
    """Runs on these cards. Gives the back ends used, if it succeeds, and what it said."""

    def on(cards, backend, replicates=1, workers=None, status=0):
        options = ["--backend", backend, "--replicates", replicates, "--threads", 2]
        options += ["--workers", workers] * bool(workers)
        done = subprocess.run(
            [sys.executable, cuda_session.__file__, "seria", *RUN, *map(str, options)],
            capture_output=True,
            text=True,
            env=environment(tmp_path, *cards),
        )
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr and "unexpected" not in done.stderr
        if status:
            return None, done.stderr
        summary = json.loads(done.stdout)
        assert summary["digest"] == expected(replicates)
        return summary["backend"], done.stderr

    return on


def test_each_unusable_card_is_named_with_its_cause(seria):
    _, said = seria([Card(busy=True), Card(architecture=61), FULL], "cuda", 2, workers=1, status=2)
    assert "GPU 0 is busy" in said and "compile" not in said
    assert "GPU 1 is sm_61" in said and "the extra cuda12" in said
    assert "of GPU memory, and GPU 2 has room" in said and "--backend cpu" in said


def test_a_run_takes_the_first_card_that_works(seria):
    used, said = seria([Card(busy=True), Card()], "cuda")
    assert used == "cuda" and "Warning: using GPU 1, since GPU 0 is busy" in said


def test_a_crash_in_a_single_run_is_blamed_on_the_gpu(seria):
    _, said = seria([Card(crashes=1)], "cuda", status=1)
    assert "GPU 0 failed" in said and "illegal memory access" in said


def test_workers_get_exclusive_cards_and_outlive_a_busy_one_and_a_crash(seria, tmp_path):
    cards = [Card(exclusive=True, crashes=1), Card(busy=True), Card(architecture=61)]
    used, said = seria(cards, "cuda", replicates=4, workers=2)
    assert used == "cuda" and "GPU 0 is busy" not in said
    assert "Warning: GPU 1 is busy" in said and "Warning: GPU 2 is sm_61" in said
    assert "so a new process takes over" in said
    # The parent made none, and the poisoned one was replaced.
    assert len(recorded(tmp_path, "context")) == len(recorded(tmp_path, "launch")) == 2


def test_runs_go_to_the_card_that_has_room(seria):
    assert seria([FULL, Card()], "cuda", replicates=3, workers=2)[0] == "cuda"


def test_a_study_ends_only_when_no_card_is_left_and_names_the_causes(seria):
    _, said = seria([Card(busy=True), Card(crashes=9)], "cuda", replicates=4, workers=2, status=2)
    error = said[said.index("Error:") :]
    assert "GPU 0 is busy" in error and "GPU 1 failed" in error


def test_a_new_process_takes_over_when_this_ones_context_is_poisoned(seria):
    used, said = seria([Card(crashes=1)], "cuda", replicates=2, workers=1)
    assert used == "cuda" and "so a new process takes over" in said


def test_auto_uses_cores_and_gpus_together_and_a_core_for_a_lost_gpu(seria, tmp_path):
    used, said = seria([Card(), Card(busy=True)], "auto", replicates=6, workers=3)
    assert used == "cpu+cuda" and "Its worker uses the CPU instead" in said
    assert [device for device, _ in recorded(tmp_path, "launch")] == [0]


def test_auto_redoes_on_the_cpu_a_run_that_ran_out_of_gpu_memory(seria):
    assert seria([Card(refusals=1)], "auto", replicates=2, workers=1)[0] == "cpu+cuda"


@pytest.mark.validation
def test_dask_workers_with_bad_gpus_are_left_out(tmp_path):
    scenario = load_scenario("no-app", TINY)
    with LocalDask(tmp_path) as dask:
        for card in (Card(busy=True), Card(crashes=1), FULL, Card()):
            dask.add_worker(environment(tmp_path, card))
        with pytest.warns(SeriaWarning) as caught:
            result = run(scenario, replicates=12, backend="cuda", scheduler=dask.address)
    assert (result.summary["digest"], result.summary["failed"]) == (expected(12), 0)
    said = " ".join(str(each.message) for each in caught)
    assert "left out: GPU 0 is busy" in said and "left out: GPU 0 failed" in said


def test_a_failed_run_gives_back_its_memory_before_it_is_retried(monkeypatch):
    class Engine:
        pass

    engines = []

    def needs_all_the_memory(task, runs, backend):
        engine = Engine()
        engine.cycle = engine
        engines.append(weakref.ref(engine))
        if len(engines) == 1 or engines[0]():
            raise MemoryError
        return ["done"]

    monkeypatch.setattr(tasks.StudyWork, "entries", needs_all_the_memory)
    task = tasks.Task(
        tasks.StudyWork(Study("ensemble", [load_scenario("no-app", TINY)]), False), [0]
    )
    assert tasks.perform(task, tasks.Hardware("cpu", 1)) == ["done"]


def test_auto_takes_a_gpu_only_for_large_work_that_fits(tmp_path):
    def chosen(size, card):
        return observed("chosen", environment(tmp_path, card), size)

    assert chosen(100_000, Card()) == {"backend": "cpu", "cupy": False}
    assert chosen(10_000_000, Card())["backend"] == "cuda"
    assert chosen(10_000_000, Card(memory=100_000_000)) == {"backend": "cpu", "cupy": True}


def test_first_use_compiles_only_its_model_and_says_so_once(tmp_path):
    cold = environment(tmp_path) | {"MOCK_CUPY_CACHE": str(tmp_path / "cache")}
    command = [*SERIA, "run", "school-covid", "--set", "days=5", "--backend", "cuda"]
    first, second = (
        subprocess.run(command, capture_output=True, text=True, env=cold, check=True).stderr
        for _ in range(2)
    )
    assert "Compiling the school model" in first and "Compiling" not in second
    (cubin,) = (tmp_path / "cache").glob("*.cubin")
    assert b"run_schools" in cubin.read_bytes() and b"step_cases" not in cubin.read_bytes()


@pytest.mark.validation
def test_bench_measures_an_exclusive_card_and_says_where_it_wins(tmp_path):
    command = [*SERIA, "bench", "--size=300", "--size=600", "--strategy=no-app", "--json"]
    machine = environment(tmp_path, Card(exclusive=True))
    found = json.loads(subprocess.check_output(command, env=machine))
    cpu, cuda = ([r for r in found["runs"] if r["backend"] == name] for name in ("cpu", "cuda"))
    assert [row["digest"] for row in cpu] == [row["digest"] for row in cuda] != []
    assert found["gpu_wins_from"] == {"no-app": None}  # the mock is far slower


def test_without_a_gpu_cuda_is_refused_and_auto_says_why():
    command = [sys.executable, cuda_session.__file__, "seria", *RUN, "--threads=1", "--backend"]
    hidden = os.environ | {"CUDA_VISIBLE_DEVICES": "-1"}
    refused, fell_back = (
        subprocess.run([*command, backend], capture_output=True, text=True, env=hidden)
        for backend in ("cuda", "auto")
    )
    assert refused.returncode == 2 and "--backend cpu" in refused.stderr
    assert fell_back.returncode == 0 and "Using the CPU, not a GPU: " in fell_back.stderr
