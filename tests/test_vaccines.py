"""Doses, and what they do, against closed forms."""

import numpy as np
import pytest
from closed_forms import COHORT, at_two_sizes, count_agrees, final_size_agrees, outbreak
from helpers import simulate

from seria_gpu import InputError

NO_DISEASE = COHORT | {"disease.initial_share": 0}


def challenged(day, size, values):
    """All are vaccinated on day 0, and live in pairs. First cases expose their partners that day.

    Returns the number exposed, and what became of them.
    """
    result = simulate(None, COHORT | values | {
        "population.size": size, "population.household_sizes": [0, 1], "days": 2 * day + 10,
        "disease.initial_share": 0.5, "disease.latency": day, "disease.infectious_period": 1,
        "disease.strength": 1, "disease.transmission_scale": 1, "vaccination.coverage": 1,
    })  # fmt: skip
    table = result.groups["infections"]
    caught = table["infector"] >= 0
    outcomes = {"infections": caught.sum(), "deaths": table["fatal"][caught].sum()}
    if "patients" in result.groups:
        outcomes["admissions"] = caught[result.groups["patients"]["infection_row"]].sum()
    return (np.bincount(table["household"][~caught]) == 1).sum(), outcomes


@at_two_sizes
@pytest.mark.parametrize(("action", "groups"), [
    ("leaky", {1: 0.4, 0.4: 0.6}),
    ("all-or-nothing", {1: 1 - 0.6 * 0.6}),
])  # fmt: skip
def test_final_size(action, groups, times):
    vaccine = {"coverage": 0.6, "efficacy": 0.6, "action": action}
    summary = outbreak(times, {"disease.r0": 3, "vaccination": vaccine}).summary
    final_size_agrees(
        f"Final size, {action}", summary["infections"], summary["population"], 3, groups
    )


@pytest.mark.parametrize(("day", "efficacy"), [(4, 0), (5, 0.5), (14, 0.5), (15, 0.8 * 0.9 + 0.1)])
def test_each_dose_protects_after_the_delay(day, efficacy):
    exposed, outcomes = challenged(day, 10_000, {
        "vaccination.efficacy": 0.5, "vaccination.delay": 5,
        "vaccination.later_doses.second": {"after": 10, "efficacy": 0.9, "uptake": 0.8},
    })  # fmt: skip
    count_agrees(f"Infected on day {day}", outcomes["infections"], exposed, 1 - efficacy)


@at_two_sizes
@pytest.mark.parametrize("action", ["leaky", "all-or-nothing"])
@pytest.mark.parametrize("day", [1, 30])
def test_protection_against_infection_and_severe_disease_wane_apart(day, action, times):
    size = 30_000 * times
    exposed, outcomes = challenged(day, size, {
        "hospital.admission": 0.5, "disease.fatality": 0.2, "disease.death_delay": 8,
        "vaccination.efficacy": 0.6, "vaccination.waning_days": 20, "vaccination.action": action,
        "vaccination.severe_efficacy": 0.9, "vaccination.severe_waning_days": 100,
    })  # fmt: skip
    severe = 1 - 0.9 * 0.99**day
    expected = {
        "infections": 1 - 0.6 * 0.95**day,
        "admissions": 0.5 * severe,
        "deaths": 0.2 * severe,
    }
    for name, chance in expected.items():
        count_agrees(f"{name}, {action}, day {day}", outcomes[name], exposed, chance)


@at_two_sizes
def test_uptake_by_age_and_dose(times):
    result = simulate(None, NO_DISEASE | {
        "population.size": 20_000 * times, "days": 20, "vaccination.doses_per_day": 4000 * times,
        "vaccination.uptake": {"0-17": 0, "18+": 0.7},
        "vaccination.later_doses.second": {"after": 3, "uptake": 0.6},
    })  # fmt: skip
    first, second = (result.series[name][-1] for name in ("vaccinated", "vaccinated_second"))
    count_agrees("Uptake", first, result.groups["by_age"]["population"][18:].sum(), 0.7)
    count_agrees("Uptake of the second", second, first, 0.6)


def test_later_doses_come_first_out_of_one_supply_in_people():
    series = simulate(None, NO_DISEASE | {
        "population.size": 600, "population.represents": 6000, "days": 20,
        "vaccination.doses_per_day": 1000, "vaccination.later_doses.second.after": 3,
        "vaccination.later_doses.booster": {"after": 1, "start": 13},
    }).series  # fmt: skip
    names = ("vaccinated", "vaccinated_second", "vaccinated_booster")
    daily = np.diff([series[name] for name in names], prepend=0)
    assert [np.flatnonzero(each).tolist() for each in daily] == [
        [0, 1, 2, 6, 7, 8],
        [3, 4, 5, 9, 10, 11],
        [13, 14, 15, 16, 17, 18],
    ]
    assert (
        series["doses"].tolist()
        == daily.sum(axis=0).tolist()
        == [1000] * 12 + [0] + [1000] * 6 + [0]
    )


@pytest.mark.parametrize(("values", "message"), [
    ({"efficacy": 0.9, "severe_efficacy": 0.5}, "to 0.95"),
    ({"later_doses": {"second": {"efficacy": 0.9}}}, "after"),
    ({"later_doses": {"2nd dose": {"after": 5}}}, "names a series"),
])  # fmt: skip
def test_impossible_settings_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        simulate(None, {"population.size": 500, "vaccination": {"coverage": 0.5} | values})
