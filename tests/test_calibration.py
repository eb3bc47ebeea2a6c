import datetime as dt
import json

import numpy as np
import pytest
from helpers import simulate

from seria_gpu import InputError, load_scenario
from seria_gpu.errors import recorded_warnings
from seria_gpu.experiments.calibration import calibrate, describe_data
from seria_gpu.experiments.dispatch import Resources

pytestmark = pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")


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
    done = cli("calibrate seir --fit parameters.beta=0.1:0.2 --target r0=9 --json")
    assert "ended at a bound" in done.stderr and "misses r0" in done.stderr
    assert json.loads(done.stdout)["verdict"] == "poor"


BETA = {"calibrate.fit": {"parameters.beta": [0.1, 1]}}
START = {"start_date": "2020-03-01"}
IN_WEEKS = {"time_unit": "week", "days": 23, "parameters.alpha": 1.4, "parameters.gamma": 0.875}


def fitted(base, values):
    return calibrate(load_scenario(base, values), Resources("cpu", 1)).summary


@pytest.fixture
def weekly(tmp_path):
    """Writes the shipped SEIR's series at the ends of weeks, and gives the key that names it."""
    series = simulate("seir", START).series
    totals = series["new_infections"].cumsum()[::7]
    columns = {
        "new_cases": np.diff(totals, prepend=0),
        "cumulative_cases": totals,
        "new_recoveries": np.diff(series["R"][::7], prepend=0),
        "ill": series["I"][::7],
    }

    def write(title, factor=1, **options):
        rows = zip(series["date"][::7], factor * columns[title], strict=True)
        path = tmp_path / "weekly.csv"
        path.write_text("\n".join([f"date,{title}", *(f"{date},{n:.5f}" for date, n in rows)]))
        return {"calibrate.data": {"file": str(path), **options}}

    return write


@pytest.mark.parametrize(("title", "values", "beta"), [
    ("new_cases", START, 0.34),
    ("cumulative_cases", START | {"output_step": 5}, 0.34),
    ("new_recoveries", {"calibrate.series": "R"}, 0.34),
    ("ill", {"calibrate.series": "I", "output_step": 20}, 0.34),
    ("new_cases", IN_WEEKS | {"calibrate.fit": {"parameters.beta": [0.7, 7]}}, 2.38),
])  # fmt: skip
def test_weekly_data_recover_the_rate(weekly, title, values, beta):
    fit = fitted("seir", BETA | weekly(title) | values | {"calibrate.generations": 2})
    assert fit["fitted"]["parameters.beta"] == pytest.approx(beta, rel=1e-5)
    assert (fit["verdict"], fit["problems"]) == ("good", [])


def test_an_output_that_is_a_rate_is_integrated_over_each_week(weekly):
    values = {"outputs.incidence": "beta * S * I / N", "calibrate.series": "incidence"}
    fit = fitted("seir", BETA | weekly("new_cases") | values | {"calibrate.generations": 2})
    assert fit["fitted"]["parameters.beta"] == pytest.approx(0.34, rel=1e-3)


def test_the_data_are_described_as_they_will_be_used(weekly):
    values = weekly("cumulative_cases") | START | {"days": 70}
    expected = {
        "column": "cumulative_cases",
        "interval": "week",
        "running_total": True,
        "first_date": "2020-03-01",
        "last_date": "2020-08-02",
        "observations": 23,
    }
    for base, name, outside in (("seir", "new_infections", 13), ("no-app", "diagnoses", 14)):
        described = describe_data(load_scenario(base, values))
        assert described.items() >= expected.items()
        assert (described["compared_with"], described["outside_the_run"]) == (name, outside)


def test_data_of_another_kind_than_the_models_series_draw_a_warning(weekly):
    with recorded_warnings() as warnings:
        describe_data(load_scenario("seir", weekly("new_cases") | {"calibrate.series": "I"}))
    assert "counts new cases, but the model's I is a level" in warnings[0]


@pytest.mark.parametrize(("title", "factor", "values", "cause"), [
    ("new_cases", 30, {}, "the population is 100,000"),
    ("new_cases", 1.5, {"calibrate.reporting": "fit"}, "held at its cap"),
    ("new_cases", 1, {"start_date": "2019-12-01", "days": 300,
                      "calibrate.fit": {"parameters.beta": [0.4, 1]}}, "see start_date"),
])  # fmt: skip
def test_a_failed_fit_names_its_cause(weekly, title, factor, values, cause):
    fit = fitted("seir", BETA | weekly(title, factor) | values | {"calibrate.generations": 2})
    assert fit["verdict"] == "failed" and cause in fit["problems"][0]


def test_a_failed_fit_is_marked_wherever_it_goes(cli, weekly, tmp_path):
    weekly("new_cases", 30)
    options = "--fit parameters.beta=0.1:1 --set calibrate.generations=2"
    assert "the fit failed" in cli(f"calibrate seir --data weekly.csv {options}", status=1).stderr
    assert "# Verdict: failed\n# - the fit failed" in (tmp_path / "seir-fitted.toml").read_text()


def test_a_key_that_changes_nothing_is_named():
    bounds = {"parameters.beta": [0.1, 1], "parameters.alpha": [0.1, 1]}
    values = {"calibrate.target.r0": 2, "calibrate.generations": 2, "days": 2}
    problems = fitted("seir", values | {"calibrate.fit": bounds})["problems"]
    assert problems == [
        "parameters.alpha changes nothing that is fitted, so its value is arbitrary."
    ]


SCALE = {
    "population.size": 500,
    "disease.initial_cases": 10,
    "calibrate.fit": {"disease.transmission_scale": [0.3, 1.5]},
    "calibrate.generations": 1,
}


def test_a_stochastic_fit_is_judged_on_fresh_seeds():
    values = SCALE | {"days": 12, "calibrate.target.infections": 25}
    fit = fitted("no-app", values)
    own, *fresh = (
        simulate("no-app", values | fit["fitted"] | {"seed": seed}).summary["infections"]
        for seed in range(1, 22)
    )
    assert fit["on_fitted_seeds"]["targets"]["infections"] == own
    assert fit["targets"]["infections"] == pytest.approx(
        {"target": 25, "fitted": np.mean(fresh), "standard_error": np.std(fresh) / 19**0.5}
    )
    assert fit["loss"] == pytest.approx((np.mean(fresh) / 25 - 1) ** 2)


def test_a_figure_that_is_cut_off_is_not_fitted_as_if_whole():
    with pytest.raises(InputError, match=r"r_initial is cut off.*Raise days"):
        fitted("no-app", SCALE | {"days": 5, "calibrate.target.r_initial": 1.5})
    short = BETA | {"days": 15, "calibrate.generations": 2}
    assert fitted("seir", short | {"calibrate.target.peak": 3000})["verdict"] == "failed"
    problems = fitted("seir", short | {"calibrate.target.final_size": 0.1})["problems"]
    assert "by the last day" in problems[0]
