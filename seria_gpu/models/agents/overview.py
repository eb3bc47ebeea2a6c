"""What a scenario means, worked out without running it."""

from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents import densities
from seria_gpu.models.agents.advice import Advice
from seria_gpu.models.agents.inputs import (
    YEARS,
    Place,
    household_ages,
    household_sizes,
    overall_ages,
    places_of,
    rates_by_age,
)
from seria_gpu.models.agents.memory import estimate
from seria_gpu.models.agents.plans import make_plans, mean_p_soc
from seria_gpu.models.agents.policy import policy_of, schedule_of
from seria_gpu.models.agents.reproduction import expected_r, expected_r_on_day_0
from seria_gpu.models.agents.thresholds import disease_tables, profile_tables
from seria_gpu.models.common import described_steps
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings, RegionSchedule, Schedule

_DECADES = {f"{age}-{age + 9}": slice(age, age + 10) for age in range(0, 80, 10)}
_DECADES["80+"] = slice(80, None)


def validate(scenario: Scenario) -> list[str]:
    """Raises for whatever would stop a run. Returns concerns that would not."""
    places = places_of(scenario)
    policy = policy_of(scenario, places)
    profile_tables(scenario, len(disease_tables(scenario)["duration_cdf"]))
    household_ages(scenario, len(household_sizes(scenario)))
    age_counts = np.array([place.ages * place.size for place in places])
    make_plans(scenario, policy, age_counts, np.arange(len(policy.mixings)), None, lambda _: 0)
    return Advice(scenario, places, policy).concerns()


def _schedules(scenario: Scenario, places: list[Place]) -> dict[str, Any]:
    names = [name for name in Schedule.model_fields if name != "lag"]
    given = dict(
        schedule_of(scenario, place if name in RegionSchedule.model_fields else None, name)
        for name in names
        for place in places
    )
    return {key: described_steps(scenario, key, steps) for key, steps in given.items() if steps}


def describe(scenario: Scenario) -> dict[str, Any]:
    settings: AgentSettings = scenario.settings
    places = places_of(scenario)
    ages, size = overall_ages(places), sum(place.size for place in places)
    policy = policy_of(scenario, places)
    mixing = policy.mixings[0]
    mean = mean_p_soc(mixing.p_soc, ages, ages)
    contacts = settings.contacts.per_day * (mixing.p_soc @ ages) / (mean or 1)
    households = household_sizes(scenario)
    latencies = densities.period_weights(scenario, "latency")
    memory = estimate(settings, table_in_memory=False)

    def by_decade(values: Array) -> dict[str, float]:
        return {
            name: float(np.average(values[years], weights=ages[years]))
            for name, years in _DECADES.items()
            if ages[years].any()
        }

    return {
        "population": size,
        **({"regions": {place.name: place.size for place in places}} if settings.regions else {}),
        "initial_cases": sum(place.initial_cases for place in places),
        "mean_age": float(ages @ (YEARS + 0.5)),
        "mean_household_size": float(households @ np.arange(1, len(households) + 1)),
        "household_sizes": {str(n): share for n, share in enumerate(households.tolist(), 1)},
        "contacts_per_day": settings.contacts.per_day,
        "contacts_per_day_in_matrix": mixing.level and mixing.level * mean,
        "by_age": {
            "share": {name: float(ages[years].sum()) for name, years in _DECADES.items()},
            "contacts_per_day": by_decade(contacts),
            "symptomatic": by_decade(rates_by_age(scenario, "symptoms")),
            "fatality": by_decade(rates_by_age(scenario, "fatality")),
        },
        "mean_latency_days": densities.mean_days("latency", latencies),
        "expected_r": expected_r(scenario, ages, contacts),
        "expected_r_on_day_0": expected_r_on_day_0(scenario, places, policy),
        "schedules": _schedules(scenario, places),
        "memory_bytes": memory.cpu,
        "gpu_memory_bytes": memory.gpu,
    }
