"""What a scenario means, worked out without running it."""

from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents import densities
from seria_gpu.models.agents.advice import concerns
from seria_gpu.models.agents.inputs import (
    YEARS,
    household_ages,
    household_sizes,
    overall_ages,
    places_of,
    rates_by_age,
)
from seria_gpu.models.agents.memory import estimate
from seria_gpu.models.agents.plans import make_plans, mean_p_soc
from seria_gpu.models.agents.policy import policy_of
from seria_gpu.models.agents.thresholds import disease_tables, profile_tables
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings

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
    return list(concerns(scenario, places, policy))


def expected_r(scenario: Scenario, ages: Array, contacts: Array) -> float:
    """Mean infections by a random case among susceptibles, with self-isolation and no policy."""
    settings: AgentSettings = scenario.settings
    durations = densities.period_weights(scenario, "infectious_period")
    hours = np.arange(len(durations))
    profile = densities.infectiousness(scenario, len(hours)) * settings.disease.transmission_scale
    strengths, weights = densities.strength_weights(settings.disease.strength)
    shares = household_sizes(scenario)
    sizes = np.arange(1, len(shares) + 1)
    cohabitants = np.average(sizes - 1, weights=shares * sizes)
    symptoms = rates_by_age(scenario, "symptoms") * settings.isolation.symptomatic
    isolated = np.where(hours < settings.disease.onset * C.HOURS, 1, settings.isolation.leak)
    total = 0.0
    for by_age, factor in ((ages * (1 - symptoms), 1), (ages * symptoms, isolated)):
        per_contact = np.minimum(np.outer(strengths / densities.STRENGTH_UNIT, profile), 1) * factor
        # The sum over each possible length of the infectious period, in days of exposure.
        exposure = (np.cumsum(per_contact, axis=1) - per_contact) / C.HOURS
        total += (by_age * contacts).sum() * (weights @ exposure @ durations)
        escape = np.log1p(-np.minimum(per_contact, 1 - 1e-12))
        at_home = 1 - np.exp((np.cumsum(escape, axis=1) - escape) / C.HOURS)
        total += by_age.sum() * cohabitants * (weights @ at_home @ durations)
    return float(total)


def describe(scenario: Scenario) -> dict[str, Any]:
    settings: AgentSettings = scenario.settings
    places = places_of(scenario)
    ages, size = overall_ages(places), sum(place.size for place in places)
    mixing = policy_of(scenario, places).mixings[0]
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
        "mean_latency_days": float(latencies @ (np.arange(len(latencies)) - 0.5) / C.HOURS),
        "expected_r": expected_r(scenario, ages, contacts),
        "memory_bytes": memory.cpu,
        "gpu_memory_bytes": memory.gpu,
    }
