import os
import pty
import subprocess
import sys

import pytest
from helpers import SERIA, SMALL, STRATEGIES, digest

import seria_gpu
from seria_gpu.experiments.benchmark import WORKLOAD

OPTIONS = " ".join(f"--set {key}={value}" for key, value in SMALL.items())


def test_json_has_the_promised_fields_and_python_agrees(cli):
    summary = cli.json(f"run CT+CP {OPTIONS} --backend cpu --threads 2 -o run.h5")
    assert summary.keys() >= {
        "final_size",
        "deaths",
        "r_initial",
        "household_share",
        "quarantine_days",
        "warned_share",
        "digest",
        "backend",
        "setup_seconds",
        "run_seconds",
    }
    assert summary["digest"] == digest("ct-cp", SMALL)
    assert cli.json("show run.h5") == summary == seria_gpu.open_result("run.h5").summary
    assert f"{100 * summary['final_size']:.3g}%" in cli("show run.h5").stdout


def test_scenarios_init_and_check(cli):
    assert cli.json("scenarios")["agents"].keys() >= set(STRATEGIES)
    cli("init")
    assert cli.json(f"run scenario.toml {OPTIONS}")["digest"] == digest(None, SMALL)
    assert "--force" in cli.refusal("init")
    cli("init school.toml --from boarding-school")
    assert cli.json("check school.toml")["calibration_data"]["highest"] == 298
    understood = cli.json("check scenario.toml")
    assert (understood["mean_household_size"], understood["expected_r"]) == pytest.approx(
        (3.2, 1.5), abs=0.02
    )
    assert "Contacts per day" in cli("check italy-spain").stdout


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run no-ap", "Did you mean no-app"),
        ("run mine.toml", "neither a file nor"),
        ("run ct --set app.adoption", "a key and a value"),
        ("run ct --backend gpu", "Did you mean cpu"),
        ("run ct --threads 0", "from 1 to"),
        ("run ct --replicates 0", "from 1"),
        ("run sir --checkpoint c.h5", 'only model = "agents"'),
        ("sweep ct", "--over"),
        ("sweep ct --over app.adoption=0:1", "steps"),
        ("compare ct", "two or more"),
        ("compare ct sir", 'model = "agents"'),
        ("reproduce s3", "no part"),
        ("bench --strategy seir", "agent scenarios with no regions"),
        ("bench --strategy italy-spain", "agent scenarios with no regions"),
        ("calibrate ct --fit population.seed=1:9 --target deaths=3", "only pick luck"),
        ("""run ct --set 'population.seed={distribution="uniform",low=1,high=9}'""", "quantity"),
        ("bench --size 0", "from 1 to"),
    ],
)
def test_bad_input_exits_with_2_and_the_fix(cli, command, message):
    assert message in cli.refusal(command)


def test_days_and_seed_are_short_for_their_keys(cli):
    values = {"population.size": 2000, "days": 30, "seed": 7}
    ran = cli.json("run ct --set population.size=2000 --days 30 --seed 7")
    assert (ran["days"], ran["digest"]) == (30, digest("ct", values))
    assert "days = 0 is out of range" in cli.refusal("check ct --days 0")


@pytest.mark.parametrize(("arguments", "message"), [
    ("run sir --threads 1 --threads 2", "--threads is given 2 times"),
    ("run sir -o a.h5 --output b.h5", "--output is given 2 times"),
    ("run sir --set days=5 --days 6", "--set days=5 has no effect"),
    ("run sir --set solver.tolerance=1e-5 --set solver={}", "solver.tolerance=1e-5 has no effect"),
    ("calibrate boarding-school --fit parameters.k_i=1:3", "parameters.k_r is left out"),
    ("run sir --restart", "no effect on one run"),
    ("sweep sir --over days=2,3 --over days=4,5", "--over days=2,3 has no effect"),
    ("sweep sir --over days=2,3 --days 9", "because days is swept"),
])  # fmt: skip
def test_a_flag_that_is_overruled_draws_a_warning(cli, arguments, message):
    assert message in cli(arguments).stderr


@pytest.mark.parametrize("flag", ["--data", "--column", "--region", "--series"])
def test_a_second_series_is_not_dropped(cli, flag):
    assert f"{flag} is given 2 times" in cli.refusal(f"calibrate seir {flag} a {flag} b")


def test_help_and_a_plain_run_import_nothing_they_do_not_need():
    def imported(*arguments):
        report = subprocess.run(
            [sys.executable, "-X", "importtime", *SERIA[1:], *arguments],
            capture_output=True,
            text=True,
            check=True,
        ).stderr
        return {line.split("|")[-1].strip().split(".")[0] for line in report.splitlines()}

    assert not imported("--help") & {"numpy", "pydantic", "rich"}
    plain = imported("run", "no-app", "--set", "days=1", "--backend", "cpu")
    assert "numpy" in plain and not plain & {"scipy", "matplotlib", "cupy", "h5py", "loky", "rich"}


def test_a_terminal_gets_a_progress_bar():
    reader, terminal = pty.openpty()
    command = [*SERIA, "run", "no-app", "--set", "population.size=1000"]
    subprocess.run(
        command,
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        check=True,
        env=os.environ | {"TERM": "xterm"},
    )
    assert b"365/365" in os.read(reader, 100_000)


def test_doctor_and_bench(cli):
    assert cli.json("doctor")["agrees"]["cpu"]
    (row,) = cli.json("bench --size 5000 --strategy ct-cp --backend cpu")["runs"]
    assert row["digest"] == digest("ct-cp", WORKLOAD | {"population.size": 5000})
    assert min(row["phase_seconds"].values()) > 0 and row["peak_bytes"] > 1e7
