"""The disease's keys against closed forms."""

from math import comb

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
    share_agrees,
)
from helpers import simulate

from seria_gpu import Simulation, load_scenario
from seria_gpu.models import concerns_of

# The run ends before those whom the first cases infect can infect anybody.
ONE_GENERATION = {"disease.latency": {"mean": 25, "sd": 1}, "days": 44}
R_CASES = {
    "covid-19": {"disease.r0": 2.5},
    "susceptibility": {"disease.r0": 2.5, "disease.susceptibility": {"0-19": 0.4, "20+": 1.3}},
    "asymptomatic": {"disease.r0": 2.5, "disease.asymptomatic_infectiousness": 0.3},
    "dispersion": {"disease.r0": 2.5, "disease.dispersion": 0.3},
    "influenza": {"disease.preset": "influenza"},
    "measles": {"disease.preset": "measles"},
}


def first_generation(times, cases=1000):
    sizes = {"population.size": 200_000 * times, "disease.initial_cases": cases * times}
    return ONE_GENERATION | sizes


def offspring(result):
    """Of each first case, and the factor that makes up for the targets they took from another."""
    table, size = result.groups["infections"], int(result.summary["population"])
    cases, infectors = int((table["infector"] < 0).sum()), table["infector_row"]
    counts = np.bincount(infectors[(infectors >= 0) & (infectors < cases)], minlength=cases)
    return counts, -np.log1p(-counts.sum() / (size - cases)) * size / counts.sum()


@at_two_sizes
@pytest.mark.parametrize("name", R_CASES)
def test_a_case_infects_r0_others(name, times):
    values = first_generation(times, 300 if name == "measles" else 1000) | R_CASES[name]
    counts, factor = offspring(simulate(None, values))
    mean_agrees(f"R, {name}", counts * factor, load_scenario(None, values)["disease.r0"])


@at_two_sizes
@pytest.mark.parametrize("k", [0.3, 2])
def test_offspring_are_negative_binomial(k, times):
    values = {"disease.r0": 1, "disease.dispersion": k, "contacts.per_day": 40}
    values |= first_generation(times, 2000)
    counts, factor = offspring(simulate(None, WELL_MIXED | values))
    mean = counts.mean()
    mean_agrees(f"1 / k, k = {k}", ((counts - mean) ** 2 - counts) / mean**2, 1 / k)
    share_agrees(f"Infect nobody, k = {k}", counts == 0, (1 + 1 / factor / k) ** -k)


def test_superspreading_that_the_contacts_cannot_carry_draws_a_warning():
    values = {"disease.r0": 2.5, "disease.dispersion": 0.1}
    assert "disease.dispersion" in " ".join(concerns_of(load_scenario(None, values)))
    assert concerns_of(load_scenario(None, values | {"contacts.per_day": 60})) == []


@at_two_sizes
@pytest.mark.filterwarnings("ignore:disease.onset has no effect")
@pytest.mark.parametrize("way", ["branch", "trigger"])
def test_halving_contacts_under_r0_halves_r(way, times):
    values, change = (
        WELL_MIXED | first_generation(times) | {"disease.r0": 2},
        {"contacts.per_day": 5},
    )
    if way == "trigger":
        result = simulate(None, values | {"triggers": [{"when": "E > 0", "set": change}]})
    else:
        simulation = Simulation(load_scenario(None, values), "cpu")
        simulation.step(5)
        simulation.set_policy(change)
        simulation.step(39)
        result = simulation.result()
    counts, factor = offspring(result)
    mean_agrees(f"R after a {way}", counts * factor, 1)


@at_two_sizes
def test_gamma_periods_have_their_mean_and_sd(times):
    periods = {
        "disease.latency": {"mean": 6, "sd": 2},
        "disease.infectious_period": {"mean": 3, "sd": 4},
    }
    table = simulate(
        None, COHORT | periods | {"population.size": 20_000 * times, "days": 1}
    ).groups["infections"]
    # The hour of infection is counted whole, though it happens in the middle.
    drawn = (table["latency_hours"] - 0.5) / 24, table["infectious_hours"] / 24
    for (key, period), days in zip(periods.items(), drawn, strict=True):
        mean_agrees(f"{key}, mean", days, period["mean"])
        mean_agrees(f"{key}, variance", (days - period["mean"]) ** 2, period["sd"] ** 2)


@at_two_sizes
@pytest.mark.parametrize(("values", "groups"), [
    ({}, {1: 1.0}),
    ({"disease.immune": 0.3}, {1: 0.7}),
])  # fmt: skip
def test_final_size_under_prior_immunity(values, groups, times):
    summary = outbreak(times, {"disease.r0": 2.5} | values).summary
    final_size_agrees(
        f"Final size, {values}", summary["infections"], summary["population"], 2.5, groups
    )


@at_two_sizes
def test_final_size_with_susceptibility_by_age(times):
    result = outbreak(times, {"disease.r0": 2, "disease.susceptibility": {"0-29": 0.4, "30+": 1}})
    size = int(result.summary["population"])
    young = result.groups["by_age"]["population"][:30].sum() / size
    r, groups = 2 / (1 - 0.6 * young), {0.4: young, 1: 1 - young}
    final_size_agrees("Final size, susceptibility", result.summary["infections"], size, r, groups)


def test_immunity_at_the_start_is_by_age_and_wanes():
    values = {"population.size": 20_000, "days": 12, "disease.immune": {"0-39": 0, "40+": 1}}
    result = simulate(None, COHORT | values | {"disease.initial_share": 0.2})
    old = result.groups["by_age"]["population"][40:].sum()
    assert (
        result.summary["immune_at_start"] == old and result.groups["infections"]["age"].max() == 39
    )
    waning = {"disease.initial_share": 0, "disease.immunity_days": 10}
    count_agrees(
        "Still immune", simulate(None, COHORT | values | waning).series["R"][10], old, 0.9**10
    )


def ball(size, pair_chance):
    """The chances that one case leads to 0, 1, ... more at home (Ball 1986)."""
    others, chances = size - 1, []
    for j in range(size):
        escape = (1 - pair_chance) ** (others - j)
        known = sum(comb(others - k, j - k) * p / escape ** (k + 1) for k, p in enumerate(chances))
        chances.append((comb(others, j) - known) * escape ** (j + 1))
    return chances


@at_two_sizes
@pytest.mark.parametrize("size", [3, 5])
def test_households_follow_balls_distribution(size, times):
    assert ball(4, 0.2) == pytest.approx([0.512, 0.24576, 0.15974, 0.0825], abs=1e-5)
    values = {
        "population.size": 60_000 * times,
        "population.household_sizes": [0] * (size - 1) + [1],
        "disease.initial_share": 0.1,
        "disease.transmission_scale": 1,
        "disease.strength": 1 - 0.8**0.25,  # so a pair's chance in four meetings is 0.2
        "days": 40,
    }
    table = simulate(None, COHORT | values).groups["infections"]
    homes = table["household"]
    first = np.bincount(homes, table["infector"] < 0)
    more = np.bincount(homes)[first == 1] - 1
    for count, chance in enumerate(ball(size, 0.2)):
        share_agrees(f"Household of {size}, {count} more", more == count, chance)


def test_imports_are_in_people():
    values = {"population.size": 50_000, "population.represents": 5_000_000, "days": 50}
    values |= {"disease.initial_share": 0, "disease.imports_per_day": 200}
    # Two agents a day, of whom hardly any has been infected before.
    assert 9800 <= simulate(None, COHORT | values).series["imported"].sum() <= 10_000


def test_an_r0_out_of_reach_is_refused(cli):
    assert "cannot be reached" in cli.refusal("run no-app --set disease.r0=90")
    assert "needs both" in cli.refusal("run no-app --set disease.latency.shape=gamma")
