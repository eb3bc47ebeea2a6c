"""What a scenario means, worked out without running it."""

from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.advice import concerns
from seria_gpu.models.agents.features.base import Review
from seria_gpu.models.agents.inputs import Inputs, densities, read_inputs
from seria_gpu.models.agents.inputs.mixing import mean_p_soc
from seria_gpu.models.agents.inputs.population import YEARS
from seria_gpu.models.agents.memory import estimate
from seria_gpu.models.agents.reproduction import expected_r, expected_r_on_day_0
from seria_gpu.models.common import described_steps
from seria_gpu.scenario import Scenario

_DECADES = {f"{age}-{age + 9}": slice(age, age + 10) for age in range(0, 80, 10)}
_DECADES["80+"] = slice(80, None)


def validate(scenario: Scenario) -> list[str]:
    """Raises for whatever would stop a run. Returns concerns that would not."""
    return concerns(Review(read_inputs(scenario)))


def _by_age(inputs: Inputs, contacts: Array) -> dict[str, dict[str, float]]:
    ages, course = inputs.ages, inputs.course
    columns = {
        "contacts_per_day": contacts,
        "symptomatic": course.symptoms,
        "fatality": course.fatality,
    }
    lived = {name: years for name, years in _DECADES.items() if ages[years].any()}
    return {"share": {name: float(ages[years].sum()) for name, years in _DECADES.items()}} | {
        title: {
            k: float(np.average(values[years], weights=ages[years])) for k, years in lived.items()
        }
        for title, values in columns.items()
    }


def describe(scenario: Scenario) -> dict[str, Any]:
    inputs = read_inputs(scenario)
    settings, ages, households = inputs.settings, inputs.ages, inputs.household_sizes
    mixing, memory = inputs.mixings[0], estimate(settings, table_in_memory=False)
    mean = mean_p_soc(mixing.p_soc, ages, ages)
    contacts = inputs.social_contacts.sum(axis=1)
    return {
        "population": settings.size,
        **({"regions": {r.name: r.size for r in inputs.regions}} if settings.regions else {}),
        "initial_cases": sum(region.initial_cases for region in inputs.regions),
        "mean_age": float(ages @ (YEARS + 0.5)),
        "mean_household_size": float(households @ np.arange(1, len(households) + 1)),
        "household_sizes": {str(n): share for n, share in enumerate(households.tolist(), 1)},
        "contacts_per_day": settings.contacts.per_day,
        "contacts_per_day_in_matrix": mixing.level and mixing.level * mean,
        "by_age": _by_age(inputs, contacts),
        "mean_latency_days": densities.mean_days("latency", inputs.course.latency),
        "expected_r": expected_r(inputs),
        "expected_r_on_day_0": expected_r_on_day_0(inputs),
        "schedules": {
            key: described_steps(scenario, steps)
            for each in inputs.schedules.values()
            for key, steps in zip(each.keys, each.steps, strict=True)
            if steps
        },
        "memory_bytes": memory.cpu,
        "gpu_memory_bytes": memory.gpu,
    }
