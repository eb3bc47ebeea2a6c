"""The integer tables against which kernels compare their draws."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents import densities
from seria_gpu.models.agents.inputs import Place, rates_by_age
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings

P_SOC_UNIT = 2**15


def chance(probability: ArrayLike) -> Array:
    return np.rint(np.clip(probability, 0, 1) * C.CERTAIN).astype(np.uint32)


def cumulative(weights: Array) -> Array:
    running = np.cumsum(weights)
    return chance(running / running[-1])


def age_chances(places: list[Place]) -> Array:
    table = np.zeros((len(places), C.AGE_STRIDE), np.uint32)
    table[:, : C.AGES] = [chance(place.ages / place.ages.max()) for place in places]
    return table


def mixing_table(p_soc: Array) -> Array:
    table = np.zeros((C.AGE_STRIDE, C.AGE_STRIDE), np.uint16)
    table[: C.AGES, : C.AGES] = np.rint(p_soc * P_SOC_UNIT)
    return table


def disease_tables(scenario: Scenario) -> dict[str, Array]:
    """By their names in World."""
    disease = scenario.settings.disease
    durations = densities.period_weights(scenario, "infectious_period")
    strengths, strength_weights = densities.strength_weights(disease.strength)
    symptoms, fatality = rates_by_age(scenario, "symptoms"), rates_by_age(scenario, "fatality")
    miss = 1 - np.arange(1, C.SKIP_LEVELS + 1) / C.SKIP_LEVELS
    tables = {
        "latency_cdf": cumulative(densities.period_weights(scenario, "latency")),
        "duration_cdf": cumulative(durations),
        "strength_cdf": cumulative(strength_weights),
        "strength_value": strengths.astype(np.uint16),
        "no_hit": chance(np.vander(miss, C.SKIP_SPAN + 1, increasing=True)),
        "symptom_chance": chance(symptoms),
        # Only symptomatic cases die, so this realises the table's rate per infection.
        "death_chance": chance(fatality / np.maximum(symptoms, 1e-300)),
    }
    if disease.immunity_days:
        # Immune for 1, 2, ... days, with the given mean.
        still_immune = (1 - 1 / disease.immunity_days) ** np.arange(C.NEVER)
        tables["immunity_cdf"] = chance(np.append(1 - still_immune, 1))
    return tables


def profile_tables(scenario: Scenario, hours: int) -> dict[str, Array]:
    scale = scenario.settings.disease.transmission_scale
    profile = np.rint(densities.infectiousness(scenario, hours) * scale * 2**24).astype(np.uint32)
    peak = sliding_window_view(np.pad(profile, C.HOURS - 1), C.HOURS).max(axis=1)
    return {"profile": profile, "profile_peak": peak}


def protection_left(settings: AgentSettings) -> Array:
    waning_days = settings.vaccination.waning_days or np.inf
    return chance((1 - 1 / waning_days) ** np.arange(settings.days))
