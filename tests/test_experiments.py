"""Ensembles, sweeps and comparisons, however the work is spread or interrupted."""

import json
import shutil
import signal
import sqlite3
import subprocess
import sys
import tracemalloc

import numpy as np
import psutil
import pytest
from helpers import SMALL, digest, simulate, started, wait_until
from scipy import stats

from seria_gpu import InputError, SeriaWarning, compare, load_scenario, open_result, sweep
from seria_gpu.experiments import tasks

pytestmark = pytest.mark.filterwarnings("ignore:digital tracing cannot act")
SLOW_SWEEP = [
    "sweep",
    "ct-cp",
    "--over",
    "app.adoption=0.2:1:4",
    "--replicates",
    "6",
    "--backend",
    "cpu",
    "--set",
    "population.size=20000",
    "--set",
    "days=250",
    "--json",
]


@pytest.fixture(scope="module")
def slow_digest():
    scenario = load_scenario("ct-cp", {"population.size": 20_000, "days": 250})
    over = {"app.adoption": {"from": 0.2, "to": 1, "steps": 4}}
    return sweep(scenario, over, replicates=6, backend="cpu", workers=1).summary["digest"]


def runs_in_journal(path):
    """Reads a copy, since the sweep holds the lock."""
    try:
        with sqlite3.connect(shutil.copy(path, path.with_suffix(".copy"))) as copy:
            return copy.execute("SELECT count(*) FROM runs").fetchone()[0]
    except (OSError, sqlite3.Error):
        return 0


def test_replicates_are_single_runs_on_consecutive_seeds():
    result = simulate("ct", SMALL | {"seed": 7}, replicates=3)
    singles = [simulate("ct", SMALL | {"seed": seed}) for seed in (7, 8, 9)]
    assert result["runs"]["digest"].tolist() == [each.summary["digest"] for each in singles]
    assert np.array_equal(result.series["I"], [each.series["I"] for each in singles])
    assert result.summary["final_size"] == pytest.approx(
        np.mean([each.summary["final_size"] for each in singles])
    )


def test_a_sweep_has_labelled_axes_even_if_runs_differ_in_length(tmp_path):
    over = {"app.adoption": [0, 0.5, 1], "days": [20, 40], "tracing.recursive": [False, True]}
    result = sweep(
        load_scenario("ct", SMALL), over, replicates=2, backend="cpu", output=tmp_path / "s.h5"
    )
    assert result.series.dims("I") == (*over, "replicate", "day")
    assert result["runs"]["tracing.recursive"].tolist() == ["false", "true"]
    single = simulate(
        "ct", SMALL | {"app.adoption": 0.5, "days": 20, "tracing.recursive": True, "seed": 2}
    )
    assert result["runs"]["digest"][1, 0, 1, 1] == single.summary["digest"]
    assert np.array_equal(
        result.series["I"][1, 0, 1, 1], [*single.series["I"], *[np.nan] * 20], equal_nan=True
    )
    assert [path.name for path in tmp_path.iterdir()] == ["s.h5"]
    (tmp_path / "again.toml").write_text(result.scenario)
    assert (
        sweep(load_scenario(tmp_path / "again.toml"), backend="cpu").summary["digest"]
        == result.summary["digest"]
    )


def test_a_comparison_pairs_its_seeds():
    policies = [load_scenario("no-app", SMALL), load_scenario("ct-cp", SMALL | {"seed": 99})]
    result = compare(policies, replicates=8, backend="cpu")
    assert result["runs"]["digest"][1, 0] == digest("ct-cp", SMALL)
    paired, infections = result.summary["differences"]["ct-cp"], result["runs"]["infections"]
    interval = stats.ttest_rel(*infections).confidence_interval()
    assert [
        paired["infections_averted"][end] for end in ("mean_low", "mean_high")
    ] == pytest.approx(interval)
    assert (
        paired["extra_quarantine_days"]["mean_low"]
        > 0
        < paired["extra_contacts_forgone"]["mean_low"]
    )
    same = compare(policies[:1] * 2, replicates=3, backend="cpu").summary["differences"][
        "no-app (2)"
    ]
    assert set(same["deaths_averted"].values()) == {0}


@pytest.mark.parametrize(("name", "values", "key", "outcome"), [
    ("no-app", SMALL, "disease.transmission_scale", "final_size"),
    ("seir", {}, "parameters.beta", "r0"),
    ("school-influenza", {}, "contacts.between_cohorts", "attack_rate"),
])  # fmt: skip
def test_any_models_parameter_may_be_a_distribution(name, values, key, outcome):
    uncertain = {key: {"distribution": "uniform", "low": 0.2, "high": 0.7}}
    result = simulate(name, values | uncertain)
    drawn, outcomes = result["parameters"][key], result["runs"][outcome]
    assert stats.kstest(drawn, "uniform", (0.2, 0.5)).pvalue > 0.001
    assert result.summary["correlations"][key][outcome] == pytest.approx(
        np.corrcoef(drawn, outcomes)[0, 1]
    )
    assert result.summary["correlations"][key][outcome] > 0.8
    assert result.summary["statistics"][outcome]["median"] == np.median(outcomes)
    assert result["runs"]["digest"][4] == digest(name, values | {key: drawn[4], "seed": 5})


def test_a_normal_distribution_is_truncated_and_whole_keys_are_rounded():
    normal = {"distribution": "normal", "mean": 0.2, "sd": 0.3, "low": 0.1, "high": 0.9}
    drawn = simulate("sir", {"parameters.beta": normal, "days": 1}, replicates=2000)["parameters"][
        "parameters.beta"
    ]
    assert stats.kstest(drawn, stats.truncnorm(-1 / 3, 7 / 3, 0.2, 0.3).cdf).pvalue > 0.001
    whole = simulate(
        "school-covid", {"school.workweek": {"distribution": "uniform", "low": 3, "high": 5}}
    )
    assert len(set(whole["runs"]["open_days"])) == 3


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


def test_a_diverging_point_fails_alone_and_sets_the_exit_status(cli):
    done = cli("sweep sir --over parameters.gamma=1,-1 -o s.h5", status=1)
    assert "goes negative" in done.stdout and open_result("s.h5").summary["points"][0]["r0"] == 2
    assert "0 to 1" in cli.refusal("sweep ct --over app.adoption=0.5,60 -o never.h5")
    assert "the limit is" in cli.refusal("sweep ct --over seed=1:9999:9999 --replicates 9999")


def test_a_killed_sweep_resumes_without_repeats_and_only_unchanged(tmp_path, slow_digest):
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
        f"Resuming: {len(before)} of 24" in messages and json.loads(output)["digest"] == slow_digest
    )
    seconds = open_result(tmp_path / "s.h5")["runs"]["run_seconds"].ravel()
    assert {run: seconds[run] for run in before} == before and not journal.exists()


def test_ctrl_c_keeps_the_finished_runs(tmp_path):
    process = started(*SLOW_SWEEP, "--workers", "2", "-o", tmp_path / "s.h5")
    wait_until(lambda: runs_in_journal(tmp_path / "s.h5.journal") >= 2)
    process.send_signal(signal.SIGINT)
    messages = process.communicate()[1]
    assert process.returncode == 1 and "runs are kept" in messages and "Traceback" not in messages


def test_a_killed_local_worker_costs_no_run(tmp_path, slow_digest):
    process = started(*SLOW_SWEEP, "--workers", "3", "-o", tmp_path / "s.h5")
    wait_until(lambda: runs_in_journal(tmp_path / "s.h5.journal") >= 3)
    max(psutil.Process(process.pid).children(), key=lambda child: child.cpu_times().user).kill()
    assert json.loads(process.communicate()[0])["digest"] == slow_digest


def test_workers_need_no_main_guard_in_the_users_script(tmp_path):
    (tmp_path / "script.py").write_text(
        f"import seria_gpu as s\nprint(s.run(s.load_scenario('ct', {SMALL}), replicates=4, "
        "workers=3).summary['digest'])"
    )
    printed = subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True)
    assert printed.strip() == digest("ct", SMALL, replicates=4, workers=1)


def test_dask_gives_the_same_numbers_though_a_worker_is_killed(tmp_path, slow_digest):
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
        assert (summary["digest"], summary["failed"]) == (slow_digest, 0)
    finally:
        for process in processes:
            process.kill()
            process.wait()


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
