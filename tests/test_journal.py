"""A study that is stopped resumes."""

import json
import signal
import sqlite3
import tracemalloc

import psutil
import pytest
from helpers import started, wait_until
from slow_sweep import SLOW_SWEEP, runs_in_journal, slow_digest

from seria_gpu import load_scenario, open_result, sweep

pytestmark = pytest.mark.filterwarnings("ignore:digital tracing cannot act")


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

    assert peak(2100) - peak(1100) < 0.05 * 1000 * 600 * 5 * 8
