import datetime as dt

import numpy as np
import pytest
from helpers import simulate

from seria_gpu import load_scenario


def test_it_recovers_rates_from_a_noisy_running_total(cli, tmp_path):
    truth = simulate("seir", {"parameters.beta": 0.45, "parameters.gamma": 0.2}).series[
        "new_infections"
    ]
    totals = np.random.default_rng(1).poisson(0.3 * truth).cumsum()
    rows = [
        f"{dt.date(2020, 3, 1) + dt.timedelta(day):%d/%m/%Y};{place};{total}"
        for place, counts in (("Here", totals), ("There", totals * 0))
        for day, total in enumerate(counts)
        if day % 9 != 4
    ]
    (tmp_path / "cases.csv").write_text("Date;Region;Cumulative cases\n" + "\n".join(rows))
    (tmp_path / "out").mkdir()
    fit = cli.json(
        "calibrate seir --fit parameters.beta=0.1:1 --fit parameters.gamma=0.05:0.5 --data "
        "cases.csv "
        "--region here --set start_date=2020-03-01 --set calibrate.reporting=0.3 -o out/fit.toml"
    )
    assert (
        list(fit["fitted"].values()) == pytest.approx([0.45, 0.2], rel=0.03)
        and fit["r_squared"] > 0.99
    )
    assert load_scenario("out/fit.toml")["parameters.beta"] == fit["fitted"]["parameters.beta"]
    assert cli.json("check out/fit.toml")["calibration_data"]["first_date"] == "2020-03-01"
    assert (tmp_path / "out" / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_it_recovers_the_school_models_rate_start_and_reporting(cli, tmp_path):
    series = simulate(
        "school-influenza", {"disease.transmission": 0.0007, "start_shift": 12}
    ).series
    rows = (
        f"{date},{0.6 * ill}"
        for date, ill in zip(series["date"], series["new_illness"], strict=True)
    )
    (tmp_path / "ill.csv").write_text("date,new_ill\n" + "\n".join(rows))
    fit = cli.json(
        "calibrate school-influenza --data ill.csv --fit disease.transmission=0.0002:0.002 "
        "--fit start_shift=-5:30 --set calibrate.reporting=fit"
    )
    assert [*fit["fitted"].values(), fit["reporting"]] == pytest.approx([0.0007, 12, 0.6], rel=1e-3)


def test_it_recovers_the_agent_models_transmission_from_other_seeds(cli, tmp_path):
    values = {"population.size": 20_000, "days": 90, "disease.initial_share": 0.02}
    diagnoses = simulate(None, values | {"disease.transmission_scale": 0.9, "seed": 50}).series[
        "diagnoses"
    ]
    (tmp_path / "cases.csv").write_text(
        "day,new\n" + "\n".join(f"{d},{n}" for d, n in enumerate(diagnoses))
    )
    options = " ".join(f"--set {key}={value}" for key, value in values.items())
    fit = cli.json(
        f"calibrate no-app {options} --data cases.csv --fit disease.transmission_scale=0.3:1.5"
    )
    assert fit["fitted"]["disease.transmission_scale"] == pytest.approx(0.9, abs=0.06)


@pytest.mark.parametrize(
    ("arguments", "figure", "target"),
    [
        ("seicar-herd-immunity --fit parameters.k_i0=0.1:1", "r0", 3),
        ("school-covid --fit disease.transmission=0:0.002", "attack_rate", 0.113),
        (
            "gonorrhoea --set parameters.coverage=0 --set burn_in.duration=60 --fit "
            "parameters.kappa_low=2:3",
            "prevalence_women",
            0.0225,
        ),
    ],
)
def test_the_fitted_scenario_hits_a_target_figure(cli, arguments, figure, target):
    cli(f"calibrate {arguments} --target {figure}={target} -o fit.toml")
    assert cli.json("run fit.toml")[figure] == pytest.approx(target, rel=1e-4)


def test_it_fits_the_boarding_school(cli):
    fit = cli.json("calibrate boarding-school")
    assert fit["r_squared"] > 0.93 and 3 < cli.json("run boarding-school-fitted.toml")["r0"] < 4.5


@pytest.mark.parametrize(("arguments", "message"), [
    ("--target r0=2", "--fit KEY=LOW:HIGH"), ("--fit parameters.beta=0:1", "--target"),
    ("--fit parameters.beta=1:0 --target r0=2", "low first"),
    ("--fit parameters.bta=0:1 --target r0=2", "Did you mean parameters.beta"),
    ("--fit parameters.beta=0:1 --target R_0=2", "Did you mean r0"),
    ("--fit parameters.beta=0:1 --data none.csv", "there is no file"),
])  # fmt: skip
def test_a_calibration_that_cannot_start_says_why(cli, arguments, message):
    assert message in cli.refusal(f"calibrate seir {arguments}")


def test_a_target_out_of_reach_is_not_passed_off_as_a_fit(cli):
    messages = cli("calibrate seir --fit parameters.beta=0.1:0.2 --target r0=9").stderr
    assert "ended at a bound" in messages and "misses r0" in messages
