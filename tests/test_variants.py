"""Variants against closed forms, and the books with every feature on."""

import numpy as np
import pytest
from closed_forms import (
    COHORT,
    WELL_MIXED,
    at_two_sizes,
    count_agrees,
    final_size_agrees,
    mean_agrees,
    outbreak,
)
from helpers import AND_MORE, engine_after, held, simulate
from hypothesis import given, settings
from hypothesis import strategies as st

from seria_gpu import InputError


def renewal(rs, first_share, days):
    """Daily infections by variant in WELL_MIXED, from the renewal equation, hour by hour."""
    new, susceptible = np.zeros((days * 24, len(rs))), 1 - first_share * len(rs)
    new[0] = first_share
    weights = np.r_[np.zeros(48), 0.5, np.ones(95), 0.5] / 96
    for hour in range(1, len(new)):
        past = new[hour::-1][: len(weights)]
        new[hour] = susceptible * np.array(rs) * (weights[: len(past)] @ past)
        susceptible -= new[hour].sum()
    return new.reshape(days, 24, -1).sum(axis=1)


def advantage(new):
    """The daily rise in the variant's log odds, from days 4-11 to days 16-23."""
    early, late = new[4:12].sum(axis=0), new[16:24].sum(axis=0)
    return np.log(late[1] / late[0] / (early[1] / early[0])) / 12


@at_two_sizes
def test_growth_advantage(times):
    values = WELL_MIXED | {
        "population.size": 20_000 * times, "days": 24, "disease.r0": 1.1,
        "disease.initial_cases": 60 * times,
        "variants.alpha": {"transmission": 1.5, "initial_cases": 60 * times},
    }  # fmt: skip
    runs = (simulate(None, values | {"seed": seed}) for seed in range(12))
    measured = [advantage(each.groups["variants"]["new_infections"]) for each in runs]
    mean_agrees("Growth advantage", measured, advantage(renewal([1.1, 1.65], 0.003, 24)))


@at_two_sizes
def test_severity(times):
    figures = simulate(None, COHORT | {
        "population.size": 20_000 * times, "days": 20, "disease.initial_share": 0.5,
        "disease.fatality": 0.05, "disease.death_delay": 10, "hospital.admission": 0.2,
        "variants.alpha": {"severity": 1.8, "initial_cases": 10_000 * times},
    }).summary["variants"]  # fmt: skip
    for name, severity in (("original", 1), ("alpha", 1.8)):
        assert figures[name]["infections"] == 10_000 * times
        for figure, rate in (("admissions", 0.2), ("deaths", 0.05)):
            count_agrees(
                f"{figure}, {name}", figures[name][figure], 10_000 * times, rate * severity
            )


@at_two_sizes
def test_final_size_of_a_second_wave_that_escapes(times):
    variant = {"transmission": 1.5, "escape": 0.5, "start": 130, "initial_cases": 40}
    summary = outbreak(times, {"disease.r0": 2, "days": 300, "variants.alpha": variant}).summary
    size, (first, second) = (
        summary["population"],
        (v["infections"] for v in summary["variants"].values()),
    )
    final_size_agrees("Final size, escape", second, size, 3, {1: 1 - 0.5 * first / size})


@at_two_sizes
@pytest.mark.parametrize(("values", "groups"), [
    ({"disease.immune": 0.8}, {1: 0.2 + 0.8 * 0.5}),
    ({"vaccination.coverage": 0.7, "vaccination.efficacy": 0.9}, {1: 0.3, 1 - 0.9 * 0.6: 0.7}),
])  # fmt: skip
def test_final_size_with_escape_from_earlier_protection(values, groups, times):
    variant = {"escape": 0.5, "vaccine_escape": 0.4, "initial_cases": 40}
    values = values | {"disease.r0": 3, "disease.initial_cases": 0, "variants.alpha": variant}
    summary = outbreak(times, values).summary
    what = f"Final size, escape from {next(iter(values))}"
    final_size_agrees(what, summary["infections"], summary["population"], 3, groups)


def test_nothing_differs_until_a_variant_arrives_with_its_cases_in_people():
    values = AND_MORE | {"days": 14}
    without = simulate(None, {k: v for k, v in values.items() if k != "variants.alpha"})
    result = simulate(None, values | {"variants.alpha.imports_per_day": 0})
    for name in without.series.keys() - {"r_e"}:  # which is of infections still to come
        assert result.series[name][:12].tolist() == without.series[name][:12].tolist(), name
    assert result.groups["variants"]["new_infections"][:13, 1].tolist() == [0] * 12 + [90]


@settings(max_examples=6)
@given(st.integers(0, 999), st.sampled_from([2, 25]), st.sampled_from([0.3, 1]), st.integers(0, 60))
def test_the_books_balance_with_everything_on(seed, immunity_days, escape, beds):
    values = AND_MORE | {
        "seed": seed, "triggers": [], "disease.immunity_days": immunity_days,
        "variants.alpha.escape": escape, "hospital.beds": 21 + beds, "prevention.enabled": False,
    }  # fmt: skip
    result = simulate(None, values)
    for series, people in ((result.series, 7203), (result.groups["regions"], [4500, 2703])):
        states = np.array([series[name] for name in "SEIARD"])
        assert states.min() >= 0 and (states.sum(axis=0) == people).all()
        assert (series["D"] == series["deaths"].cumsum(axis=0)).all()
    for group in (result.groups[name] for name in ("variants", "age_bands", "regions")):
        for name in result.groups["variants"].keys() - {"day", "date", "variant"}:
            assert group[name].sum(axis=1).tolist() == result.series[name].tolist(), name
    patients, table = result.groups["patients"], result.groups["infections"]
    latest = dict(zip(table["agent"].tolist(), range(len(table["agent"])), strict=True))
    dead = patients["death_day"] >= 0
    assert [latest[each] for each in patients["agent"][dead]] == patients["infection_row"][
        dead
    ].tolist()
    past = held(engine_after(45, None, values), "past")
    assert result.series["S"][-1] == 3 * (past["susceptible_day"] <= 44).sum()


@pytest.mark.parametrize(("values", "message"), [
    ({"variants.original.escape": 0.1}, "Rename it"),
    ({"variants.alpha.initial_cases": 501}, "exceeds the population"),
    ({"variants.alpha.escape": 1.2}, "variants.alpha.escape"),
])  # fmt: skip
def test_impossible_settings_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        simulate(None, {"population.size": 500} | values)
