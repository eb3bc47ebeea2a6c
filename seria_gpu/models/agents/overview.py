"""What a scenario means, worked out without running it."""

import math
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents import group_overview, growth, offspring
from seria_gpu.models.agents.advice import concerns
from seria_gpu.models.agents.features.base import Review
from seria_gpu.models.agents.inputs import Inputs, densities, read_inputs
from seria_gpu.models.agents.inputs.by_age import by_age
from seria_gpu.models.agents.inputs.mixing import mean_p_soc
from seria_gpu.models.agents.inputs.people import in_people
from seria_gpu.models.agents.inputs.population import YEARS
from seria_gpu.models.agents.memory import estimate
from seria_gpu.models.agents.reproduction import expected_r, expected_r_on_day_0
from seria_gpu.models.common import described_steps
from seria_gpu.scenario import Scenario, implied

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
    if (susceptibility := inputs.settings.disease.susceptibility) != 1:
        columns["susceptibility"] = by_age(
            inputs.scenario, "disease.susceptibility", susceptibility
        )
    if inputs.immune.any():
        columns["immune"] = inputs.immune
    if inputs.care and inputs.care.admission.any():
        columns["admission"] = inputs.care.admission[0]
        if inputs.care.critical.any():
            columns["critical"] = inputs.care.critical
    lived = {name: years for name, years in _DECADES.items() if ages[years].any()}
    return {"share": {name: float(ages[years].sum()) for name, years in _DECADES.items()}} | {
        title: {
            k: float(np.average(values[years], weights=ages[years])) for k, years in lived.items()
        }
        for title, values in columns.items()
    }


def _counts(inputs: Inputs) -> dict[str, Any]:
    settings = inputs.settings
    counts = {"population": in_people(settings, settings.size)}
    if settings.population.represents:
        counts |= {"agents": settings.size, "people_per_agent": settings.people_per_agent}
    if settings.regions:
        counts["regions"] = {r.name: in_people(settings, r.size) for r in inputs.regions}
    cases = sum(region.initial_cases for region in inputs.regions)
    return counts | {"initial_cases": in_people(settings, cases)}


def _doubling(inputs: Inputs, variant: int = 0) -> dict[str, float | None]:
    rate = growth.daily_rate(inputs, variant)
    if rate and rate < 0:
        return {"doubling_time_days": None, "halving_time_days": math.log(2) / -rate}
    return {"doubling_time_days": math.log(2) / rate if rate else None}


def _spread(inputs: Inputs) -> dict[str, Any]:
    figures: dict[str, Any] = {
        "transmission_scale": inputs.transmission_scale,
        "expected_r": expected_r(inputs),
        "expected_r_on_day_0": expected_r_on_day_0(inputs),
    }
    if not inputs.places:
        figures |= {
            "dominant_r": growth.dominant_r(inputs),
            "generation_time_days": growth.generation_days(inputs),
            **_doubling(inputs),
        }
        if inputs.settings.disease.dispersion:
            figures["offspring_dispersion"] = offspring.dispersion(inputs)
    if inputs.settings.variants:
        figures["variants"] = {
            name: {"expected_r": expected_r(inputs, at)}
            | ({} if inputs.places else _doubling(inputs, at))
            for at, name in enumerate(inputs.variants.names[1:], 1)
        }
    return figures


def _mean_periods(inputs: Inputs) -> dict[str, float]:
    """Of those that somebody goes through."""
    if not (care := inputs.care):
        return {}
    admits = care.admission.any()
    critical = admits and care.critical.any()
    periods = {
        "mean_admission_delay_days": ("hospital.delay", admits),
        "mean_stay_days": ("hospital.stay", admits),
        "mean_critical_delay_days": ("hospital.critical_delay", critical),
        "mean_critical_stay_days": ("hospital.critical_stay", critical),
        "mean_death_delay_days": ("disease.death_delay", inputs.settings.disease.death_delay),
    }
    return {
        name: densities.mean_days(key, care.periods[key])
        for name, (key, used) in periods.items()
        if used
    }


def _doses(inputs: Inputs) -> dict[str, Any]:
    """Each with what it keeps from the one before."""
    own = inputs.settings.vaccination
    if not (own.coverage or own.later_doses or inputs.schedules["doses_per_day"].daily.any()):
        return {}
    kept = ("efficacy", "severe_efficacy", "waning_days", "severe_waning_days")
    doses = {
        dose.name or "first dose": {
            "after_days": dose.after or None,
            "uptake": float(inputs.ages @ dose.uptake),
            **{name: getattr(dose, name) for name in kept},
        }
        for dose in inputs.doses
    }
    return {"doses": doses}


def describe(scenario: Scenario) -> dict[str, Any]:
    inputs = read_inputs(scenario)
    settings, ages, households = inputs.settings, inputs.ages, inputs.household_sizes
    mixing, memory = inputs.mixings[0], estimate(settings, table_in_memory=False)
    mean = mean_p_soc(mixing.p_soc, ages, ages)
    contacts = inputs.social_contacts.sum(axis=1)
    return {
        **_counts(inputs),
        "mean_age": float(ages @ (YEARS + 0.5)),
        "mean_household_size": float(households @ np.arange(1, len(households) + 1)),
        "household_sizes": {str(n): share for n, share in enumerate(households.tolist(), 1)},
        "contacts_per_day": settings.contacts.per_day,
        "contacts_per_day_in_matrix": mixing.level and mixing.level * mean,
        "by_age": _by_age(inputs, contacts),
        "mean_latency_days": densities.mean_days("latency", inputs.course.latency),
        **_mean_periods(inputs),
        **_spread(inputs),
        **_doses(inputs),
        **group_overview.describe(inputs),
        "implied": implied.described(scenario),
        "schedules": {
            key: described_steps(scenario, steps)
            for each in inputs.schedules.values()
            for key, steps in zip(each.keys, each.steps, strict=True)
            if steps
        },
        "memory_bytes": memory.cpu,
        "gpu_memory_bytes": memory.gpu,
    }
