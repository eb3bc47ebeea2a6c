"""The numbers are the same however the work is spread, and whatever befalls a worker."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest
from helpers import SMALL, digest, started, wait_until
from local_dask import LocalDask
from slow_sweep import SLOW_SWEEP, runs_in_journal, slow_digest

from seria_gpu import InputError, SeriaError, SeriaWarning, __version__, load_scenario, run, sweep
from seria_gpu.experiments import tasks

pytestmark = pytest.mark.filterwarnings("ignore:digital tracing cannot act")


def test_a_failed_run_is_reported_and_retried_and_the_others_are_kept(tmp_path, monkeypatch):
    def go():
        over = {"parameters.beta": [1, 2, 3]}
        return sweep(load_scenario("sir"), over, backend="cpu", output=tmp_path / "s.h5")

    real, performed = tasks.StudyWork.entries, []

    def flaky(work, runs, backend):
        if 1 in runs:
            raise OSError("cosmic ray")
        return real(work, runs, backend)

    monkeypatch.setattr(tasks.StudyWork, "entries", flaky)
    with pytest.warns(SeriaWarning, match="1 of 3 runs failed.*cosmic ray"), go() as result:
        assert np.array_equal(result["runs"]["r0"][:, 0].round(9), [1, np.nan, 3], equal_nan=True)
        assert result.summary["failures"][0]["values"] == {"parameters.beta": 2}
    monkeypatch.setattr(
        tasks.StudyWork, "entries", lambda w, runs, b: performed.extend(runs) or real(w, runs, b)
    )
    assert go().summary["failed"] == 0 and performed == [1]
    with pytest.raises(InputError, match="--force"):
        go()


def test_a_killed_local_worker_costs_no_run(tmp_path):
    process = started(*SLOW_SWEEP, "--workers", "3", "-o", tmp_path / "s.h5")
    wait_until(lambda: runs_in_journal(tmp_path / "s.h5.journal") >= 3)
    max(psutil.Process(process.pid).children(), key=lambda child: child.cpu_times().user).kill()
    assert json.loads(process.communicate()[0])["digest"] == slow_digest()


def test_workers_need_no_main_guard_in_the_users_script(tmp_path):
    (tmp_path / "script.py").write_text(
        f"import seria_gpu as s\nprint(s.run(s.load_scenario('ct', {SMALL}), replicates=4, "
        "workers=3).summary['digest'])"
    )
    printed = subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True)
    assert printed.strip() == digest("ct", SMALL, replicates=4, workers=1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_a_terminals_signal_while_workers_start_prints_no_traceback(number, tmp_path):
    def importing(child):
        return "--pipe" in child.cmdline() and child.cpu_times().user > 0.03

    process = started(*SLOW_SWEEP, "--workers", "2", cwd=tmp_path, start_new_session=True)
    parent = psutil.Process(process.pid)
    wait_until(lambda: any(map(importing, parent.children())))
    children = parent.children()
    os.killpg(process.pid, number)
    said = process.communicate()[1]
    assert process.returncode == 1 and said.startswith("Interrupted.") and said.count("\n") == 1
    wait_until(lambda: not any(map(is_alive, children)))


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def test_dask_gives_the_same_numbers_though_workers_lack_the_package_or_are_killed(tmp_path):
    with LocalDask(tmp_path) as dask:  # whose scheduler has no seria_gpu
        dask.add_worker(dask.with_package("raise ModuleNotFoundError('No module named seria_gpu')"))
        dask.add_worker(dask.with_package("__version__ = '0.1'"))
        with pytest.warns(SeriaWarning), pytest.raises(SeriaError) as refusal:
            run(load_scenario("ct", SMALL), replicates=4, scheduler=dask.address)
        assert "no Dask worker can run" in str(refusal.value)
        assert "No module named seria_gpu" in str(refusal.value)
        assert f"needs seria_gpu {__version__}, and has 0.1" in str(refusal.value)

        doomed, _ = dask.add_worker(), dask.add_worker()
        process = started(*SLOW_SWEEP, "--scheduler", dask.address, "-o", tmp_path / "s.h5")
        dask.processes.append(process)
        wait_until(lambda: runs_in_journal(tmp_path / "s.h5.journal") >= 4)
        doomed.kill()
        assert process.poll() is None
        printed, said = process.communicate()
    summary = json.loads(printed)
    assert (summary["digest"], summary["failed"]) == (slow_digest(), 0)
    assert said.count("Warning: the Dask worker tcp://127.0.0.1") == 2
