"""Admissions, beds and deaths against closed forms, and against the table of patients."""

import numpy as np
import pytest
from closed_forms import (
    COHORT,
    WELL_MIXED,
    agrees,
    at_two_sizes,
    count_agrees,
    mean_agrees,
    share_agrees,
)
from helpers import AND_MORE, simulate

from seria_gpu import InputError

ONSET_DAY = 3
# With an onset in the day's first hour or second, whole days fall short by this much on average.
ROUNDED_OFF = 22 / 48


@at_two_sizes
def test_rates_by_age(times):
    result = simulate(None, COHORT | {
        "population.size": 30_000 * times, "days": 30, "disease.symptoms": 0.7,
        "disease.fatality": {"0-49": 0.01, "50+": 0.1}, "disease.death_delay": 12,
        "hospital.admission": {"0-49": 0.05, "50+": 0.4}, "hospital.deaths_outside": 0.25,
        "hospital.critical": {"0-49": 0.1, "50+": 0.3},
    })  # fmt: skip
    by_age, patients = result.groups["by_age"], result.groups["patients"]
    for old, admission, critical, fatality in ((False, 0.05, 0.1, 0.01), (True, 0.4, 0.3, 0.1)):
        ages, own = (by_age["age"] >= 50) == old, (patients["age"] >= 50) == old
        cases = by_age["infections"][ages].sum()
        count_agrees(f"Admitted, {old=}", by_age["admissions"][ages].sum(), cases, admission)
        count_agrees(f"Died, {old=}", by_age["deaths"][ages].sum(), cases, fatality)
        share_agrees(f"Critical, {old=}", patients["critical_day"][own] >= 0, critical)
    inside = (patients["death_day"] >= 0).sum()
    count_agrees("Deaths in hospital", inside, result.summary["deaths"], 0.75)


@at_two_sizes
def test_delays_and_occupancy(times):
    result = simulate(None, COHORT | {
        "population.size": 10_000 * times, "days": 150, "hospital.admission": 0.8,
        "hospital.critical": 0.3, "hospital.delay": {"mean": 6, "sd": 3},
        "hospital.stay": {"mean": 8, "sd": 5}, "hospital.critical_delay": {"mean": 2, "sd": 1},
        "hospital.critical_stay": {"mean": 14, "sd": 7},
    })  # fmt: skip
    patients, series = result.groups["patients"], result.series
    arrival, moved, left = (patients[f"{k}_day"] for k in ("arrival", "critical", "leaving"))
    critical = moved >= 0
    mean_agrees("Onset to admission", arrival - ONSET_DAY + ROUNDED_OFF, 6)
    mean_agrees("Stay", (left - arrival)[~critical], 8)
    mean_agrees("To critical care", (moved - arrival)[critical], 2)
    mean_agrees("Critical stay", (left - moved)[critical], 14)
    error = (left - arrival).std() / np.sqrt(len(left))
    bed_days = series["in_hospital"].sum() / series["admissions"].sum()
    agrees("Bed days an admission", bed_days, 0.7 * 8 + 0.3 * (2 + 14), error)


@at_two_sizes
@pytest.mark.parametrize("hospital", [{}, {"hospital.admission": 0.7}])
def test_death_comes_after_its_delay(hospital, times):
    values = {"population.size": 10_000 * times, "days": 120, "disease.fatality": 0.5}
    values["disease.death_delay"] = {"mean": 19, "sd": 8}
    deaths = simulate(None, COHORT | values | hospital).series["deaths"]
    days = np.repeat(np.arange(120), deaths) - ONSET_DAY + ROUNDED_OFF
    mean_agrees(f"Onset to death, {hospital}", days, 19)
    count_agrees("Deaths", deaths.sum(), 10_000 * times, 0.5)


def erlang_loss(load, beds):
    loss = 1.0
    for bed in range(1, beds + 1):
        loss = load * loss / (bed + load * loss)
    return loss


@at_two_sizes
def test_the_share_turned_away_is_erlangs(times):
    """Stays are long, because the formula is for continuous time and beds are given out daily."""
    values = COHORT | {
        "population.size": 20_000, "days": 1400, "disease.initial_share": 0,
        "disease.imports_per_day": 5, "disease.immunity_days": 1, "hospital.admission": 0.1,
        "hospital.stay": {"mean": 60, "sd": 40}, "hospital.beds": 20,
    }  # fmt: skip
    runs = [simulate(None, values | {"seed": seed}).series for seed in range(times)]
    assert {each["in_hospital"].max() for each in runs} == {20}
    refused, admitted = (
        np.array([each[name][200:] for each in runs]).reshape(-1, 120).sum(axis=1)
        for name in ("turned_away", "admissions")
    )
    asked = refused + admitted
    share = refused.sum() / asked.sum()
    error = (refused - share * asked).std(ddof=1) / asked.mean() / np.sqrt(len(asked))
    agrees("Turned away", share, erlang_loss(asked.mean() / 120 * 60, 20), error)


@at_two_sizes
def test_beds_are_given_fairly_and_refusal_raises_fatality(times):
    result = simulate(None, COHORT | {
        "regions.north.size": 15_000 * times, "regions.south.size": 5000 * times, "days": 40,
        "disease.fatality": 0.05, "disease.death_delay": 12, "hospital.admission": 0.5,
        "hospital.delay": 4, "hospital.critical": 0.4, "hospital.critical_delay": 1,
        "hospital.beds": 5000 * times, "hospital.critical_beds": 1000 * times,
        "hospital.risk_without_bed": 2, "hospital.risk_without_critical_bed": 3,
    })  # fmt: skip
    patients, summary = result.groups["patients"], result.summary
    admitted, refused = patients["admitted"] == 1, patients["turned_away"] == 1
    assert (summary["peak_hospital"], summary["peak_critical_care"]) == (5000 * times, 1000 * times)
    assert summary["first_overflow_day"] == ONSET_DAY + 4
    for name, some in (("south", patients["region"] == 1), ("60+", patients["age"] >= 60)):
        share_agrees(f"Given a bed, {name}", admitted[some], admitted.mean())
    died = patients["death_day"] >= 0
    share_agrees("Died with care", died[~refused], 0.1)
    share_agrees("Died without a critical bed", died[admitted & refused], 0.3)
    share_agrees("Died without any bed", died[~admitted], 0.1 * 2 * (0.6 + 0.4 * 3))
    assert died.sum() == summary["deaths"]


@pytest.mark.parametrize("seed", [1, 2])
def test_the_series_are_those_of_the_patients_table(seed):
    result = simulate(None, AND_MORE | {"seed": seed, "triggers": []})
    patients, series, day = result.groups["patients"], result.series, np.arange(45)[:, None]
    admitted, moved = patients["admitted"] == 1, patients["critical_day"]
    staying = (patients["leaving_day"] < 0) | (day < patients["leaving_day"])
    for name, counted in {
        "admissions": admitted & (patients["arrival_day"] == day),
        "in_hospital": admitted & (patients["arrival_day"] <= day) & staying,
        "in_critical_care": (moved >= 0) & (moved <= day) & staying,
    }.items():
        assert series[name].tolist() == (3 * counted.sum(axis=1)).tolist()  # 3 people an agent
    assert series["turned_away"].sum() == 3 * patients["turned_away"].sum() > 0
    assert (series["in_hospital"].max(), series["in_critical_care"].max()) == (75, 21)


def test_patients_infect_nobody_but_those_turned_away_do():
    result = simulate(None, WELL_MIXED | {
        "population.size": 8000, "population.household_sizes": [0, 0, 1], "days": 50,
        "disease.infectious_period": 10, "disease.r0": 4, "hospital.admission": 0.5,
        "hospital.delay": 1, "hospital.stay": 4, "hospital.beds": 300,
    })  # fmt: skip
    patients, table = result.groups["patients"], result.groups["infections"]
    place = np.full(len(table["agent"]) + 1, -1)
    place[patients["infection_row"]] = np.arange(len(patients["agent"]))
    by = place[table["infector_row"]]
    since = (table["hour"] // 24 - patients["arrival_day"][by])[by >= 0]
    admitted = patients["admitted"][by[by >= 0]] == 1
    assert set(range(-1, 6)) - set(since[admitted]) == {0, 1, 2, 3}
    assert set(range(-1, 6)) <= set(since[~admitted])


@pytest.mark.parametrize(("values", "message"), [
    ({"hospital.admission": 0.6}, "only cases with symptoms"),
    ({"hospital.admission": 0.3, "variants.a.severity": 2}, "variants.a.severity admits"),
    ({"hospital": {"admission": 0.1, "beds": 5, "critical_beds": 6}}, "exceeds hospital.beds"),
    ({"hospital": {"admission": 0.45, "deaths_outside": 1}, "disease.fatality": 0.1}, "come to"),
])  # fmt: skip
def test_impossible_settings_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        simulate(None, {"population.size": 500, "disease.symptoms": 0.5} | values)
