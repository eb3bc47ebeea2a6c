"""The numbers are the same however the work is spread, and whatever befalls a worker."""

import json
import subprocess
import sys

import numpy as np
import psutil
import pytest
from helpers import SMALL, digest, started, wait_until
from slow_sweep import SLOW_SWEEP, runs_in_journal, slow_digest

from seria_gpu import InputError, SeriaWarning, load_scenario, sweep
from seria_gpu.experiments import tasks

pytestmark = pytest.mark.filterwarnings("ignore:digital tracing cannot act")


def test_a_failed_run_is_reported_and_retried_and_the_others_are_kept(tmp_path, monkeypatch):
    def go():
        over = {"parameters.beta": [1, 2, 3]}
        return sweep(load_scenario("sir"), over, backend="cpu", output=tmp_path / "s.h5")

    real, performed = tasks._perform, []

    def flaky(task, runs, backend):
        if 1 in runs:
            raise OSError("cosmic ray")
        return real(task, runs, backend)

    monkeypatch.setattr(tasks, "_perform", flaky)
    with pytest.warns(SeriaWarning, match="1 of 3 runs failed.*cosmic ray"), go() as result:
        assert np.array_equal(result["runs"]["r0"][:, 0].round(9), [1, np.nan, 3], equal_nan=True)
        assert result.summary["failures"][0]["values"] == {"parameters.beta": 2}
    monkeypatch.setattr(
        tasks, "_perform", lambda t, runs, b: performed.extend(runs) or real(t, runs, b)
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


def test_dask_gives_the_same_numbers_though_a_worker_is_killed(tmp_path):
    def dask(role, *options):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            *common,
            "--scheduler-file",
            card,
        ]
        return subprocess.Popen([*command, *options], stderr=subprocess.DEVNULL, cwd=tmp_path)

    card = tmp_path / "scheduler.json"
    processes = [
        dask("scheduler", "--port", "0"),
        *(dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)),
    ]
    try:
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        processes.append(started(*SLOW_SWEEP, "--scheduler", address, "-o", tmp_path / "s.h5"))
        wait_until(lambda: runs_in_journal(tmp_path / "s.h5.journal") >= 4)
        processes[1].kill()
        assert processes[-1].poll() is None
        summary = json.loads(processes[-1].communicate()[0])
        assert (summary["digest"], summary["failed"]) == (slow_digest(), 0)
    finally:
        for process in processes:
            process.kill()
            process.wait()
