"""Epidemics in places against the two-level mixing formula, and against the cohort school model."""

from math import comb

import numpy as np
import pytest
from helpers import simulate
from sampling_error import assert_mean
from scipy.linalg import solve_triangular

SCALES = [(1, 6), pytest.param(8, 20, marks=pytest.mark.validation)]


def plain_disease(chance, days):
    """Everybody lives alone, and is infectious alike for whole days from the next midnight."""
    return {
        "population.household_sizes": [1],
        "contacts.mixing": "uniform",
        "disease": {
            "initial_share": 0.01, "transmission_scale": 1, "symptoms": 0, "fatality": 0,
            "latency": 0.05, "infectious_period": days, "infectiousness": {"shape": "flat"},
            "strength": {"shape": "fixed", "value": chance},
        },
    }  # fmt: skip


def two_level_final_size(size, spares, global_r, seeded):
    """Ball, Mollison and Scalia-Tomba (1997). One case spares j given others with spares(j)."""
    final_size, counts = 1, range(size + 1)
    ways = np.array([[comb(size - k, j - k) if k <= j else 0 for k in counts] for j in counts])
    ways = ways / np.array([[spares(size - j) ** k for k in counts] for j in counts])
    for _ in range(300):
        escape = (1 - seeded) * np.exp(-global_r * final_size)
        totals = [comb(size, j) * escape ** (size - j) for j in counts]
        final_size = solve_triangular(ways, totals, lower=True) @ counts / size
    return final_size


@pytest.mark.parametrize(("size", "transmission", "scale", "runs"), [
    (5, 1, 1, 6),
    pytest.param(2, 1, 10, 20, marks=pytest.mark.validation),
    pytest.param(5, 0.5, 10, 20, marks=pytest.mark.validation),
    pytest.param(12, 1.5, 10, 20, marks=pytest.mark.validation),
])  # fmt: skip
def test_final_sizes_follow_the_two_level_mixing_formula(size, transmission, scale, runs):
    values = plain_disease(0.04, 5) | {"population.size": 12_000 * scale, "days": 150}
    values |= {"places.teams": {"size": size, "per_day": 4, "transmission": transmission}}
    values |= {"contacts.per_day": 5}
    # Five days of eight rounds, each of which is a contact half of the time.
    hit = 0.04 * transmission / 2 / (size - 1)
    expected = two_level_final_size(size, lambda j: (1 - j * hit) ** 40, 5 * 5 * 0.04, 0.01)
    seen = [simulate(None, values | {"seed": seed}).summary["final_size"] for seed in range(runs)]
    assert_mean(seen, expected)


@pytest.mark.parametrize(("scale", "runs"), SCALES)
def test_a_school_of_agents_follows_the_cohort_model(scale, runs, tmp_path):
    size, dated = 2000 * scale, {"start_date": "2020-01-06", "days": 200}
    holidays = [["2020-02-17", "2020-02-23"]]
    classes = {"size": size, "unit_size": 6 * size, "per_day": 6, "in_unit": 0.8}
    classes |= {"weekdays_only": True, "holidays": holidays}
    agents = plain_disease(0.04, 10) | dated | {"places.classes": classes}
    agents |= {"population.size": 6 * size, "contacts.per_day": 0}

    between = 0.04 * 6 * 0.8 / (6 * size - 1)  # for a pair, a day
    within = between + 0.04 * 6 * 0.2 / (size - 1)
    profile = tmp_path / "profile.csv"
    profile.write_text("day,shedding,fever\n" + "".join(f"{d},1,0\n" for d in range(1, 11)))
    cohorts = dated | {
        "model": "school",
        "school": {"cohorts": 6, "cohort_size": size, "closures": holidays},
        "contacts": {
            "between_cohorts": between / within, "weekend": 0, "closed": 0, "seasonality": 0,
        },
        "disease": {
            "profile": str(profile), "transmission": within, "symptomatic": 0,
            "initial_cases": 0.06 * size,
        },
    }  # fmt: skip
    daily = simulate(None, cohorts).series["new_infections"] / (6 * size)
    expected, left = daily.cumsum(), 1 - daily.cumsum() + daily
    # The cohort model infects a share f where agents infect 1 - exp(-f). This is what the
    # difference adds to the final size, to first order.
    extra, r = ((daily / left)[1:] ** 2).sum() / 2, -np.log(left[-1] / 0.99) / expected[-1]
    allowance = extra * left[-1] / (1 - r * left[-1])
    seen = [simulate(None, agents | {"seed": k}).series["new_infections"] for k in range(runs)]
    for day in (20, 60, 199):
        assert_mean(np.cumsum(seen, axis=1)[:, day] / (6 * size), expected[day], allowance)
