import math

import numpy as np
import pytest

from seria_gpu import load_scenario, run
from seria_gpu.models.agents import offspring
from seria_gpu.models.agents.inputs import read_inputs
from seria_gpu.models.agents.overview import describe
from seria_gpu.models.agents.reproduction import without_policy

PLAIN = {
    "population.household_sizes": [1],
    "contacts.mixing": "uniform",
    "isolation.symptomatic": False,
    "detection.symptomatic": 0,
    "disease.latency": 3,
    "disease.infectious_period": 4,
    "disease.infectiousness.shape": "flat",
    "disease.strength.shape": "fixed",
}
CASES = {
    "default": {},
    "influenza": {"disease.preset": "influenza"},
    "measles": {"disease.preset": "measles"},
    "measles, 85% immune": {"disease.preset": "measles", "disease.immune": 0.85},
    "no households": PLAIN | {"disease.r0": 2},
    "strong age mixing": {
        "contacts.mixing": "schools-open",
        "disease.susceptibility": {"0-19": 1, "20+": 0.3},
        "disease.r0": 1.5,
    },
    "superspreading": {"disease.dispersion": 0.2, "disease.r0": 2.5},
    "leaky vaccine": {"disease.r0": 3, "vaccination.coverage": 0.6, "vaccination.efficacy": 0.6},
}


def described(keys):
    return describe(load_scenario(None, keys))


def simulated_doubling(keys, size, seeds):
    """From two generations on while under 1% of the susceptible have been infected."""
    expected = described(keys)
    doubling, generation = expected["doubling_time_days"], expected["generation_time_days"]
    first, span = round(2 * generation), round(generation)
    if doubling < generation / 3:  # a fourth generation would run out of susceptibles
        first = span
    last = first + max(span, round(2 * doubling))
    susceptible = size * (1 - keys.get("disease.immune", 0))
    cases = math.ceil(0.002 * susceptible / 2 ** ((last + span) / doubling))
    keys = keys | {"population.size": size, "days": last + span, "disease.initial_cases": cases}
    daily = sum(
        np.asarray(run(load_scenario(None, keys | {"seed": seed})).series["new_infections"])
        for seed in range(seeds)
    )
    return (last - first) / math.log2(daily[last:].sum() / daily[first : first + span].sum())


@pytest.mark.parametrize("r0", [0.5, 1.2, 4])
def test_growth_without_households_solves_the_closed_form(r0):
    found = described(PLAIN | {"disease.r0": r0})
    rate = math.log(2) / (found["doubling_time_days"] or -found["halving_time_days"])
    assert r0 * math.exp(-3 * rate) * -math.expm1(-4 * rate) / (4 * rate) == pytest.approx(1, 3e-3)
    assert found["generation_time_days"] == pytest.approx(5, 1e-3)
    assert found["dominant_r"] == pytest.approx(r0)
    assert ("halving_time_days" in found) == (r0 < 1)


def test_household_generations_are_reed_and_frosts():
    keys = {"population.household_sizes": [0, 0, 1], "disease.strength.value": 0.25}
    inputs = read_inputs(load_scenario(None, PLAIN | keys))
    escape = 0.75**4
    assert offspring.household_generations(inputs, without_policy(inputs), 1) == pytest.approx(
        [2 * (1 - escape), 2 * escape * (1 - escape) ** 2], 1e-3
    )


def test_doubling_time_is_that_of_a_run():
    keys = CASES["leaky vaccine"]
    assert simulated_doubling(keys, 300_000, 2) == pytest.approx(
        described(keys)["doubling_time_days"], 0.08
    )


@pytest.mark.validation
@pytest.mark.parametrize("name", CASES)
def test_doubling_times_are_those_of_large_runs(name):
    expected = described(CASES[name])["doubling_time_days"]
    found = simulated_doubling(CASES[name], 2_000_000, 3)
    print(f"\n{name}: check {expected:.2f}, simulated {found:.2f}")
    assert found == pytest.approx(expected, 0.06)


def test_a_variant_grows_as_the_disease_with_its_figures_would():
    variant = {"variants.new.transmission": 2, "variants.new.escape": 0.5, "disease.immune": 0.6}
    found = described(variant)["variants"]["new"]
    alike = described({"disease.transmission_scale": 1.36, "disease.immune": 0.3})
    assert found == pytest.approx({name: alike[name] for name in found})


@pytest.mark.parametrize(
    "keys", [{"disease.r0": 0}, {"disease.immune": 1}, {"contacts.per_day": 0}]
)
def test_what_cannot_spread_has_no_doubling_time(keys):
    found = described(keys)
    assert found["doubling_time_days"] is None
    assert "halving_time_days" not in found


def test_few_contacts_limit_superspreading():
    keys = PLAIN | {"disease.dispersion": 0.2, "disease.r0": 2}
    many = keys | {"contacts.per_day": 100}
    assert described(many)["offspring_dispersion"] == pytest.approx(0.2, 0.05)


def test_the_dispersion_is_that_of_a_run():
    size = {"population.size": 400_000, "disease.initial_cases": 4000, "days": 10}
    keys = PLAIN | size | {"disease.dispersion": 0.2, "disease.r0": 2}
    keys["population.household_sizes"] = [0.3, 0.3, 0.2, 0.2]
    keys["disease.latency"] = 5
    rows = np.asarray(run(load_scenario(None, keys)).groups["infections"]["infector_row"])
    infected = np.bincount(rows[rows >= 0], minlength=4000)[:4000]
    found = infected.mean() ** 2 / (infected.var() - infected.mean())
    assert found == pytest.approx(described(keys)["offspring_dispersion"], 0.1)


def test_counts_are_in_people_and_care_and_doses_are_shown():
    found = described(
        {
            "population.represents": 5_000_000,
            "disease.initial_cases": 1000,
            "hospital.admission": 0.02,
            "hospital.stay": {"mean": 9, "sd": 3},
            "vaccination.coverage": 0.1,
            "vaccination.later_doses.second.after": 21,
        }
    )
    assert (found["population"], found["people_per_agent"]) == (5_000_000, 50)
    assert found["initial_cases"] == 1000
    assert found["mean_stay_days"] == pytest.approx(9, 1e-3)
    assert found["by_age"]["admission"]["40-49"] == pytest.approx(0.02)
    assert found["doses"]["second"]["efficacy"] == 0.9


def test_r_on_day_0_counts_places_that_are_open():
    keys = PLAIN | {"places.school.per_day": 6}
    found, shut = described(keys), described(keys | {"places.school.attendance": 0})
    assert found["expected_r_on_day_0"] == pytest.approx(found["expected_r"], 1e-3)
    assert shut["expected_r_on_day_0"] == pytest.approx(described(PLAIN)["expected_r"], 1e-3)
    assert "doubling_time_days" not in found
