"""Posterior calibration against answers that are known."""

import datetime as dt
import os
import time

import numpy as np
import pandas as pd
import posterior_studies as studies
import pytest
from scipy.stats import binom

from seria_gpu import InputError, SeriaWarning, calibrate, load_scenario, open_result, run
from seria_gpu.inference.effective import effective_draws

POISSON = {"overdispersion": 0, "drift": 0}
AT_THE_PEAK = pytest.param("03-28", marks=pytest.mark.xfail(reason="a flat line does better"))
START = dt.date(2020, 3, 2)


def posterior(scenario, **options):
    return calibrate(scenario, posterior=True, **{"workers": 1} | options)


def gaps_from_grid(fit, data):
    """In widths of the grid's 95% interval."""
    grid, found = studies.grid_quantiles(data), studies.quantiles_of(fit)
    return np.array([(found[key] - grid[key]) / np.ptp(grid[key]) for key in grid])


def test_seir_with_poisson_counts_matches_a_grid():
    data = studies.seir_data(1)
    fit = posterior(studies.seir_scenario(data, 300, **POISSON))
    # At 150 effective draws, a tail's quantile has a standard error of 0.055 widths.
    assert abs(gaps_from_grid(fit, data)).max() < 0.17
    assert fit.summary["verdict"] == "good" and fit.summary["effective_sample_size"] >= 150


@pytest.mark.validation
@pytest.mark.parametrize("noise", [POISSON, {}], ids=["Poisson", "noise fitted"])
def test_seir_matches_a_grid_closely(noise):
    data = studies.seir_data(1)
    fit = calibrate(studies.seir_scenario(data, 4000, **noise), posterior=True)
    print(studies.grid_quantiles(data), studies.quantiles_of(fit), gaps_from_grid(fit, data))
    assert abs(gaps_from_grid(fit, data)).max() < (0.05 if noise else 0.25)


def covered_and_narrowing(count, size, days, priors, draws):
    covered, widths = [], []
    for number in range(40, 40 + count):
        scenario, truth = studies.agent_epidemic(number, size, days, priors, draws)
        found = studies.quantiles_of(calibrate(scenario, posterior=True))
        covered.append([found[key][0] <= truth[key] <= found[key][2] for key in priors])
        widths.append([np.ptp(found[key]) / (0.95 * np.ptp(priors[key])) for key in priors])
    return np.sum(covered, axis=0), np.median(widths, axis=0)


@pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
def test_agent_intervals_cover_the_truth():
    priors = {"disease.transmission_scale": [0.5, 1.4]}
    covered, widths = covered_and_narrowing(2, 20_000, 50, priors, 50)
    assert covered == 2 and widths < 0.5


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
def test_agent_intervals_cover_the_truth_95_times_in_100():
    count, priors = 40, {"disease.transmission_scale": [0.5, 1.4], "detection.delay": [0, 10]}
    covered, widths = covered_and_narrowing(count, 20_000, 50, priors, 100)
    print(covered, widths)
    assert covered.min() >= binom.ppf(0.01, count, 0.95) and widths.max() < 0.5


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore::seria_gpu.SeriaWarning")
@pytest.mark.parametrize("until", [AT_THE_PEAK, "04-11", "04-25", "05-23"])
def test_italys_first_wave_is_forecast_better_than_by_a_flat_line(until):
    if not (file := os.environ.get("SERIA_ITALY_FILE")):
        pytest.skip("set SERIA_ITALY_FILE to dpc-covid19-ita-andamento-nazionale.csv")
    began = time.perf_counter()
    fit, daily, weekly = studies.italy_forecast(file, dt.date.fromisoformat(f"2020-{until}"))
    print(
        time.perf_counter() - began, fit.summary, daily.summary["scores"], weekly.summary["scores"]
    )
    assert np.mean([each["relative_wis"] for each in weekly.summary["scores"].values()]) < 0.7


def dated(values):
    return pd.Series(values, pd.date_range(START, periods=len(values)), name="new cases").dropna()


def test_it_recovers_a_date_a_step_a_share_a_delay_and_weekdays():
    keys = {"start_date": START, "days": 70, "parameters.E0": 100}
    truth = load_scenario("seir", keys | {"schedule.beta": [[START + dt.timedelta(30), 0.1]]})
    series, rng = run(truth).series, np.random.default_rng(3)
    factors = np.array([1.3, 1.1, 1.1, 1.1, 1.1, 0.8, 0.5])
    late = np.append(np.zeros(4), series["new_infections"][:-4]) * np.resize(factors, 71)
    observed = {
        "cases": {
            "data": dated(rng.poisson(0.6 * late)),
            "series": "new_infections",
            "delay": [0, 8],
        },
        "I": {"data": dated(rng.poisson(series["I"])).rename("ill")[7::7], "reporting": 1},
    }
    priors = {
        "schedule.beta.0.0": [START + dt.timedelta(20), START + dt.timedelta(45)],
        "schedule.beta.0.1": {"distribution": "lognormal", "median": 0.15, "sigma": 0.5},
        "parameters.gamma": {"distribution": "normal", "mean": 0.125, "sd": 1e-6},
    }
    table = {"fit": priors, "observed": observed, "reporting": "fit", "draws": 100, "drift": 0}
    with pytest.warns(SeriaWarning, match="say little of parameters.gamma"):
        summary = posterior(truth.with_values({"calibrate": table})).summary
    medians = {key: each["median"] for key, each in summary["posterior"].items()}
    assert medians["schedule.beta.0.0"] == "2020-04-01"
    assert medians["schedule.beta.0.1"] == pytest.approx(0.1, rel=0.03)
    assert medians["calibrate.observed.cases.reporting"] == pytest.approx(0.6, rel=0.05)
    assert medians["calibrate.observed.cases.delay"] == pytest.approx(4, abs=0.5)
    assert np.argmin(summary["series"]["cases"]["weekdays"]) == 6
    assert summary["uninformed"] == ["parameters.gamma"]


def test_it_recovers_the_date_of_the_start():
    data = dated(studies.seir_data(2))
    priors = {"start_date": [START - dt.timedelta(15), START + dt.timedelta(15)]}
    scenario = studies.seir_scenario(data, 50, fit=priors).with_values({"parameters.E0": 30})
    assert posterior(scenario).summary["posterior"]["start_date"]["median"] == str(START)


def test_it_fits_the_school_model():
    school = load_scenario("school-influenza")
    data = np.random.default_rng(4).poisson(run(school).series["new_illness"])
    key = "contacts.between_cohorts"
    ends = [school[key] / 2, school[key] * 2]
    fit = posterior(school.with_values({"calibrate.draws": 50}), fit={key: ends}, data=data)
    low, _, high = studies.quantiles_of(fit)[key]
    assert low < school[key] < high and high - low < np.ptp(ends) / 5


@pytest.mark.parametrize("noise", [{}, {"drift": 0}, POISSON], ids=["drift", "scatter", "none"])
def test_a_model_that_could_not_have_made_the_data_is_called_so(noise):
    waves = np.random.default_rng(5).poisson(300 + 250 * np.sin(np.arange(60) / 4))
    with pytest.warns(SeriaWarning) as raised:
        summary = posterior(studies.seir_scenario(waves, 50, **noise)).summary
    assert summary["verdict"] in ("poor", "failed")
    assert any("new_infections" in str(each.message) for each in raised)


def test_a_gap_that_chance_could_explain_is_not_blamed_on_the_model():
    priors = {"disease.transmission_scale": [0.5, 1.4]}
    with pytest.warns(SeriaWarning):
        summary = posterior(studies.agent_epidemic(0, 5000, 30, priors, 50)[0]).summary
    assert summary["verdict"] == "poor" and "too few agents" in summary["problems"][0]


def test_none_within_a_table_is_the_default():
    scenario = studies.seir_scenario(studies.seir_data(1), 50, until=None)
    assert posterior(scenario).summary["series"]["new_infections"]["held_out"] == 0


def test_a_prior_that_misses_the_truth_is_named():
    priors = studies.SEIR_PRIORS | {"parameters.beta": [0.2, 0.33]}
    with pytest.warns(SeriaWarning, match="beta presses against the upper end"):
        posterior(studies.seir_scenario(studies.seir_data(1), 100, fit=priors, **POISSON))


def test_held_out_rows_cannot_change_the_fit():
    totals = np.nancumsum(studies.seir_data(1))
    corrected = np.append(totals[:41], totals[41:] - totals[41] + totals[37])
    digests = [
        posterior(studies.seir_scenario({"file": each, "cumulative": True}, 50, until=40)).summary[
            "digest"
        ]
        for each in (totals, corrected)
    ]
    assert digests[0] == digests[1]


def test_the_numbers_are_the_same_on_two_workers_and_after_running_out_of_time(tmp_path):
    scenario, _ = studies.agent_epidemic(
        40, 10_000, 40, {"disease.transmission_scale": [0.5, 1.4]}, 50
    )
    whole, output = posterior(scenario), tmp_path / "fit.h5"
    with pytest.warns(SeriaWarning, match="time ran out|not yet the posterior"):
        stopped = posterior(scenario, minutes=1e-9, output=output)
    assert stopped.summary["verdict"] == "unfinished"
    with pytest.raises(InputError, match="different study"):
        posterior(scenario.with_values({"seed": 2}), output=output)
    resumed = posterior(scenario, output=output, workers=2)
    assert resumed.summary["digest"] == whole.summary["digest"]
    assert resumed.summary["runs"] == whole.summary["runs"]
    assert [each.name for each in tmp_path.iterdir()] == ["fit.h5"]
    with open_result(output) as stored:
        assert stored.summary == resumed.summary


def test_related_particles_are_worth_their_families():
    rng = np.random.default_rng(0)
    parents, seeds = np.repeat(np.arange(40), 10)[None], np.arange(400)
    copies, apart = rng.normal(size=(40, 1))[parents[0]], rng.normal(size=(400, 1))
    assert effective_draws(copies, parents, seeds, False) == pytest.approx(40)
    assert effective_draws(apart, parents, seeds, False) > 280
    # Half the variance is shared within tens, so the design effect is 1 + 9 / 2.
    assert effective_draws(copies + apart, parents, seeds, False) == pytest.approx(
        400 / 5.5, rel=0.3
    )


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"fit": {"parameters.beta": [1]}}, "needs .low, high."),
        ({"fit": {"parameters.bet": [0, 1]}}, "Did you mean parameters.beta"),
        ({"fit": {"seed": [0, 9]}}, "not a quantity"),
        ({"fit": {"solver.tolerance": [0.001, 0.015]}}, "prior must stay within"),
        ({"target": {"peak": 3}}, "no error to weigh"),
        ({"until": START}, "the data have none"),
        ({"until": 0}, "nothing but zeros"),
        ({"delay": -1}, "from 0 to 365"),
        ({"delay_sd": 2}, "needs a delay"),
        ({"weekdays": [1, 2]}, "seven factors"),
        ({"region": "north"}, "are for agents"),
        ({"observed": {"cases": {}}}, "needs data"),
        ({"data": None}, "series of data"),
    ],
)
def test_bad_settings_are_explained(table, words):
    scenario = studies.seir_scenario(studies.seir_data(1), 50)
    with pytest.raises(InputError, match=words):
        posterior(scenario.with_values({f"calibrate.{key}": value for key, value in table.items()}))


def test_a_best_fit_refuses_the_keys_of_a_posterior():
    with pytest.raises(InputError, match="draws needs --posterior"):
        calibrate(studies.seir_scenario(studies.seir_data(1), 50))
