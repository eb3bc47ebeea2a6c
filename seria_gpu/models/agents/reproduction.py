"""How many people a first case is expected to infect, worked out without running anything."""

from functools import cache, partial

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.features.contact_balance import contacts_at
from seria_gpu.models.agents.features.contact_rates import lagged_rates, usual_contacts
from seria_gpu.models.agents.features.households import cohabitants_by_class
from seria_gpu.models.agents.features.vaccination import protection_on_day_0
from seria_gpu.models.agents.inputs import Inputs, densities
from seria_gpu.models.agents.inputs.mixing import mean_p_soc
from seria_gpu.models.agents.inputs.population import YEARS


def _per_contact(inputs: Inputs, isolated_from: float, blocked: float) -> Array:
    """A case's infections per daily social contact, and per cohabitant."""
    settings = inputs.settings
    durations = inputs.course.infectious_period
    hours = np.arange(len(durations))
    profile = inputs.course.infectiousness * settings.disease.transmission_scale
    strengths, weights = inputs.course.strengths, inputs.course.strength_weights
    chance = np.minimum(np.outer(strengths / densities.STRENGTH_UNIT, profile), 1) * (1 - blocked)
    chance *= np.where(hours < isolated_from * C.HOURS, 1, settings.isolation.leak)
    # The sum over each possible length of the infectious period, in days of exposure.
    social = (np.cumsum(chance, axis=1) - chance) / C.HOURS
    escape = np.log1p(-np.minimum(chance, 1 - 1e-12))
    at_home = 1 - np.exp((np.cumsum(escape, axis=1) - escape) / C.HOURS)
    return np.array([weights @ each @ durations for each in (social, at_home)])


def _cases_by_isolation(inputs: Inputs, detected: tuple[float, float]) -> dict[float, Array]:
    """Shares of the cases of each age, by the day of being infectious from which they isolate."""
    settings = inputs.settings
    symptoms = inputs.course.symptoms
    at_onset = symptoms * settings.isolation.symptomatic
    diagnosed = (symptoms - at_onset) * detected[0] + (1 - symptoms) * detected[1]
    onset = settings.disease.onset
    shares = {np.inf: 1 - at_onset - diagnosed, onset + settings.detection.delay: diagnosed}
    return shares | {onset: shares.get(onset, 0) + at_onset}


def expected_r(inputs: Inputs, contacts: Array) -> float:
    """Of a random case among susceptibles, with self-isolation and no policy."""
    shares, ages = inputs.household_sizes, inputs.ages
    sizes = np.arange(1, len(shares) + 1)
    cohabitants = np.average(sizes - 1, weights=shares * sizes)
    return float(
        sum(
            _per_contact(inputs, day, 0) @ [ages * cases @ contacts, ages @ cases * cohabitants]
            for day, cases in _cases_by_isolation(inputs, (0, 0)).items()
            if cases.any()
        )
    )


def _met_on_day_0(inputs: Inputs, region: int, contacts: float) -> tuple[Array, Array]:
    """[age, other's age]: a person's social contacts a day, and cohabitants."""
    ages, population = inputs.regions[region].ages, inputs.settings.population
    p_soc = inputs.mixings[inputs.schedules["mixing"].daily[0, region]].p_soc
    age_class = np.searchsorted([population.oldest_child, population.oldest_adult], YEARS)
    in_class = np.bincount(age_class, ages, C.AGE_CLASSES)
    at_home = cohabitants_by_class(inputs, in_class)[np.ix_(age_class, age_class)]
    return (
        contacts * p_soc * ages / (mean_p_soc(p_soc, ages, ages) or 1),
        at_home * ages / np.maximum(in_class[age_class], 1e-300),
    )


def expected_r_on_day_0(inputs: Inputs) -> float:
    """The same if day 0's contacts, detection and protection held, over the first week's calendar.

    Tracing and warnings are left out: they depend on the epidemic.
    """
    age_counts, per_contact = inputs.expected_age_counts, cache(partial(_per_contact, inputs))
    level = usual_contacts(inputs, age_counts)[0] * lagged_rates(inputs)[0]
    contacts = contacts_at(inputs, age_counts, level)[0] * inputs.calendar_rate[:7].mean()
    protected, efficacy = protection_on_day_0(inputs)
    detection = [
        inputs.schedules[f"detection_{k}"].daily[0] for k in ("symptomatic", "asymptomatic")
    ]
    total = np.zeros(len(inputs.regions))
    for at, region in enumerate(inputs.regions):
        met = _met_on_day_0(inputs, at, contacts[at])
        for day, share in _cases_by_isolation(inputs, (detection[0][at], detection[1][at])).items():
            for blocked, targets in ((0, 1 - protected), (efficacy, protected)):
                if any(exposed := [region.ages * share @ each @ targets for each in met]):
                    total[at] += per_contact(day, blocked) @ exposed
    cases = [region.initial_cases for region in inputs.regions]
    return float(np.average(total, weights=cases if any(cases) else inputs.sizes))
