"""Forecasts, their scores, and scenarios that extend a posterior."""

import csv
import datetime as dt
import io
import shutil

import numpy as np
import pandas as pd
import posterior_studies as studies
import pytest

from seria_gpu import (
    InputError,
    SeriaWarning,
    calibrate,
    compare,
    forecast,
    load_scenario,
    open_result,
    run,
)  # fmt: skip
from seria_gpu.inference import scores

pytestmark = pytest.mark.xdist_group("forecast")
START = dt.date(2020, 3, 2)
AGENTS = """
start_date = 2020-03-02
days = 80
schedule.contact_rate = [[2020-03-22, 0.6]]
disease = { transmission_scale = 1.1, initial_cases = 6000, fatality = 0.02, death_delay = 12 }
population = { represents = 1_000_000, ages = "ages.csv" }
regions.north.size = 6000
regions.south.size = 4000
"""
FITTED = """
[calibrate]
until = 2020-04-12
draws = 50
fit."disease.transmission_scale" = [0.7, 1.5]
observed.north.data = { file = "data.csv", column = "north" }
observed.north.series = "new_infections"
observed.north.region = "north"
observed.D = { data = { file = "data.csv", column = "dead", cumulative = true } }
"""


@pytest.fixture(scope="module")
def seir_fit():
    data = pd.Series(studies.seir_data(1, 78), pd.date_range(START, periods=79), name="new cases")
    scenario = studies.seir_scenario(data, 200, until=50, overdispersion=0, drift=0)
    return calibrate(scenario.with_values({"start_date": START}), posterior=True, workers=1), data


@pytest.fixture(scope="module")
def agent_fit(tmp_path_factory):
    """Alone in its folder: it must need none of its files."""
    folder, alone = tmp_path_factory.mktemp("fitted"), tmp_path_factory.mktemp("alone")
    (folder / "ages.csv").write_text("age,people\n0-19,30\n20-59,50\n60+,20\n")
    (folder / "truth.toml").write_text(AGENTS)
    larger = {"regions.north.size": 120_000, "regions.south.size": 80_000}
    truth = run(load_scenario(folder / "truth.toml", larger))
    columns = {"north": truth["regions"]["new_infections"][:, 0], "dead": truth.series["D"]}
    pd.DataFrame({"date": truth.series["date"], **columns}).to_csv(folder / "data.csv", index=False)
    (folder / "fit.toml").write_text(AGENTS + FITTED)
    calibrate(folder / "fit.toml", posterior=True, workers=1, output=alone / "fit.h5")
    shutil.rmtree(folder)
    return alone / "fit.h5", truth


def test_the_quantiles_are_those_of_the_draws_run_on(seir_fit):
    fit, _ = seir_fit
    table = forecast(fit).to_pandas()
    draws = (fit["posterior"][key][0] for key in studies.SEIR_PRIORS)
    counts = np.random.default_rng(0).poisson(np.tile(studies.seir_infections(*draws, 78)[50:], 50))
    expected = np.quantile(counts, scores.LEVELS, axis=1).T
    assert table["value"].to_numpy().reshape(28, -1) == pytest.approx(expected, rel=0.02)
    assert table["target_end_date"].min().date() == START + dt.timedelta(51)


@pytest.mark.parametrize("weekly", [False, True])
def test_the_score_is_the_weighted_interval_score(seir_fit, weekly):
    fit, data = seir_fit
    ahead = forecast(fit, weekly=weekly)
    truth = data.to_numpy()[51:].reshape(-1, 7 if weekly else 1).sum(axis=1)
    quantiles = ahead["quantiles"]["value"].reshape(len(truth), -1).T
    total = abs(truth - quantiles[11]) / 2
    for at, alpha in enumerate(2 * scores.LEVELS[:11]):  # as Bracher et al. (2021) define it
        low, high = quantiles[at], quantiles[-1 - at]
        outside = np.maximum(low - truth, 0) + np.maximum(truth - high, 0)
        total += alpha / 2 * (high - low + 2 / alpha * outside)
    score = ahead.summary["scores"]["new_infections"]
    assert score["wis"] == pytest.approx(total.mean() / 11.5)
    assert score["coverage_95"] == np.mean((quantiles[1] <= truth) & (truth <= quantiles[-2]))
    assert score["relative_wis"] < 0.1


def test_the_baseline_is_a_random_walk_from_the_last_value():
    history = np.append(1000, 1000 + np.random.default_rng(0).normal(0, 10, 2000).cumsum()) + 1e4
    found = scores.flat_baseline(np.random.default_rng(1), history, np.array([1, 4]))
    assert found[11] == pytest.approx(history[-1])
    assert found[-2] - history[-1] == pytest.approx([19.6, 39.2], rel=0.07)


def test_newer_data_score_a_fit_that_had_none(seir_fit):
    fit, data = seir_fit
    scenario = studies.seir_scenario(data[:51], 200, overdispersion=0, drift=0)
    early = calibrate(scenario.with_values({"start_date": START}), posterior=True, workers=1)
    assert forecast(early).summary["scores"] == {}
    assert forecast(early, data=data).summary["scores"] == forecast(fit).summary["scores"]


def test_the_commands_forecast_and_draw_in_the_hubs_form(cli, agent_fit):
    path, truth = agent_fit
    summary = cli.json(f"forecast {path} --days 14 -o ahead.h5")
    assert not [each for each in summary["warnings"] if "past" in each]
    rows = list(csv.DictReader(io.StringIO(cli("export ahead.h5 --table quantiles").stdout)))
    hubs = {"target", "target_end_date", "output_type", "output_type_id", "value"}
    assert set(rows[0]) == hubs | {"reference_date", "horizon"} and len(rows) == 2 * 14 * 23
    dead = [float(r["value"]) for r in rows if (r["target"], r["output_type_id"]) == ("D", "0.5")]
    assert dead[0] == pytest.approx(truth.series["D"][42], rel=0.05)
    assert dead[-1] == pytest.approx(truth.series["D"][55], rel=0.25)
    for file in (path, "ahead.h5"):
        cli(f"plot {file} -o picture.png --force"), cli(f"report {file} -o page.html --force")
        assert "95% interval" in cli(f"show {file}").stdout
    assert "not a posterior" in cli.refusal("forecast ahead.h5")
    assert "the posterior" in cli.refusal(f"forecast {path} -o {path} --force")


def test_a_later_step_changes_only_the_future_and_an_earlier_one_is_warned_of(agent_fit):
    path, _ = agent_fit
    shut = {"schedule.contact_rate": [["2020-04-13", 0]]}
    plain, less = (forecast(path, changes=each) for each in ({}, shut))
    last = [each.summary["targets"]["north"]["ahead"][-1]["median"] for each in (plain, less)]
    assert last[1] < last[0] / 2 and not any("past" in w for w in less.summary["warnings"])
    with pytest.warns(SeriaWarning, match="changes the fitted past"):
        forecast(path, changes={"contacts.per_day": 2})
    with pytest.raises(InputError, match="cannot be set in a forecast"):
        forecast(path, changes={"disease.transmission_scale": 1})


def test_policies_on_a_posterior_branch_from_its_own_runs(agent_fit):
    path, _ = agent_fit
    policy = path.with_name("policy.toml")
    policy.write_text('extends = "fit.h5"\nschedule.contact_rate = [[2020-04-13, 0.1]]\n')
    both = compare([path, policy], workers=1)
    with open_result(path) as fit:
        fitted = np.sort(fit["posterior"]["disease.transmission_scale"][0])
        infected = np.sort(fit["trajectories"]["value"][0][:, :42].sum(axis=1))
    assert np.array_equal(np.sort(both["parameters"]["disease.transmission_scale"][1]), fitted)
    again = both["regions"]["new_infections"][0, :, :42, 0].sum(axis=1)
    assert np.sort(again) == pytest.approx(infected, rel=0.02)  # those were smoothed
    infections = both.series["new_infections"]
    assert np.array_equal(*infections[:, :, :42]) and infections[1].sum() < infections[0].sum()
    with pytest.warns(SeriaWarning, match="no longer follow the data"):
        run(load_scenario(policy, {"disease.transmission_scale": 1}), replicates=2)
    with pytest.raises(InputError, match="extend the same posterior"):
        compare([path, "no-app"])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_posterior_opens_in_arviz(agent_fit):
    import arviz

    opened = arviz.from_netcdf(agent_fit[0])
    with open_result(agent_fit[0]) as fit:
        expected = fit.summary["posterior"]["disease.transmission_scale"]["median"]
    assert opened.posterior["disease.transmission_scale"].median() == pytest.approx(expected)
    assert opened.posterior_predictive["value"].shape[2:] == opened.observed_data["value"].shape


def seir_posterior(data, **keys):
    scenario = studies.seir_scenario(data, 50, overdispersion=0, drift=0, **keys)
    return calibrate(scenario.with_values({"start_date": START}), posterior=True, workers=1)


def test_a_distribution_among_the_changes_is_drawn_for_each_run(seir_fit):
    def last(rate):
        ahead = forecast(seir_fit[0], 7, changes={"schedule.beta": [[51, rate]]})
        return ahead.summary["targets"]["new_infections"]["ahead"][-1]

    drawn = last({"distribution": "uniform", "low": 0.1, "high": 0.5})
    assert drawn["low"] == pytest.approx(last(0.11)["median"], rel=0.15)
    assert drawn["high"] == pytest.approx(last(0.49)["median"], rel=0.15)


def test_a_gap_in_totals_is_one_count(seir_fit):
    totals = seir_fit[1].fillna(0).cumsum().rename("total cases")
    fit = seir_posterior(totals.drop([*totals.index[25:42], *totals.index[52:60]]), until=50)
    assert fit.summary["series"]["new_infections"]["observations"] == 50 - 17
    assert not [each for each in fit.summary["problems"] if "new_infections" in each]
    daily, weekly = (forecast(fit, weekly=w).summary["scores"]["new_infections"] for w in (0, 1))
    assert (daily["observations"], weekly["observations"]) == (28 - 8, 2)
    assert daily["relative_wis"] < 0.1


def test_weekly_counts_are_shown_in_the_forecasts_units(seir_fit):
    weeks = seir_fit[1][7:77].groupby(lambda date: date.to_period("W")).sum()
    fit = seir_posterior(weeks, until=48)
    daily, weekly = (forecast(fit, weekly=w).summary["targets"]["new_infections"] for w in (0, 1))
    assert weekly["last_observed"] == pytest.approx(7 * daily["last_observed"])
    assert weekly["last_observed"] == pytest.approx(seir_fit[1][42:49].sum())


def test_newer_data_may_hold_only_new_rows_but_not_another_past(seir_fit):
    fit, data = seir_fit
    assert forecast(fit, data=data[51:]).summary["scores"] == forecast(fit).summary["scores"]
    with pytest.warns(SeriaWarning, match="differs by 900%"):
        forecast(fit, data=10 * data)
