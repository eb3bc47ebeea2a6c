"""Scenarios simple enough to have exact answers, and the rule by which a run agrees with one."""

import numpy as np
import pytest
from helpers import simulate

# Each such test runs small by default, and with ten times the sample under `make validate`.
at_two_sizes = pytest.mark.parametrize("times", [1, pytest.param(10, marks=pytest.mark.validation)])
# Everybody is alike and meets anybody, and nobody isolates.
WELL_MIXED = {
    "population.household_sizes": [1],
    "contacts.mixing": "uniform",
    "contacts.per_day": 10,
    "disease.latency": 2,
    "disease.infectious_period": 4,
    "disease.infectiousness.shape": "flat",
    "disease.strength": 0.1,
    "disease.onset": 1,
    "disease.symptoms": 1,
    "disease.fatality": 0,
    "isolation.symptomatic": False,
    "detection.symptomatic": 0,
}
# Everybody is infected at hour 0, and has symptoms from the start of day 3.
COHORT = WELL_MIXED | {"contacts.per_day": 0, "disease.initial_share": 1}


def agrees(what, measured, expected, error):
    """Within four standard errors. `pytest -s` shows the figures."""
    print(f"\n{what}: {measured:.4f} against {expected:.4f}, standard error {error:.4f}")
    assert abs(measured - expected) <= 4 * error, what


def share_agrees(what, happened, chance):
    agrees(what, np.mean(happened), chance, np.sqrt(chance * (1 - chance) / len(happened)))


def count_agrees(what, count, trials, chance):
    agrees(what, count / trials, chance, np.sqrt(chance * (1 - chance) / trials))


def mean_agrees(what, sample, expected):
    agrees(what, np.mean(sample), expected, np.std(sample, ddof=1) / np.sqrt(len(sample)))


def outbreak(times, values):
    sizes = {"population.size": 20_000 * times, "disease.initial_cases": 40, "days": 200}
    return simulate(None, WELL_MIXED | sizes | values)


def final_size_agrees(what, infections, size, r, groups):
    """`groups` maps a relative susceptibility to its share of everybody. There are 40 first cases.

    The error is the central limit of the final size for a fixed infectious period.
    """
    levels, shares, first = np.array(list(groups)), np.array(list(groups.values())), 40 / size
    shares[levels.argmax()] -= first
    z = 1.0
    for _ in range(2000):
        z = first + shares @ -np.expm1(-r * levels * z)
    still_spreading = r * (shares * levels) @ np.exp(-r * levels * z)
    agrees(what, infections / size, z, np.sqrt(z * (1 - z) / size) / (1 - still_spreading))
