"""How many people a first case is expected to infect, worked out without running anything."""

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents import densities
from seria_gpu.models.agents.forgone import contacts_at
from seria_gpu.models.agents.households import cohabitants_by_class
from seria_gpu.models.agents.inputs import YEARS, Place, household_sizes, overall_ages, rates_by_age
from seria_gpu.models.agents.plans import mean_p_soc, usual_contacts
from seria_gpu.models.agents.policy import Policy
from seria_gpu.models.agents.vaccination import share_vaccinated
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings


def _per_contact(scenario: Scenario, isolated_from: float, blocked: float) -> Array:
    """A case's infections per daily social contact, and per cohabitant."""
    settings: AgentSettings = scenario.settings
    durations = densities.period_weights(scenario, "infectious_period")
    hours = np.arange(len(durations))
    profile = densities.infectiousness(scenario, len(hours)) * settings.disease.transmission_scale
    strengths, weights = densities.strength_weights(settings.disease.strength)
    chance = np.minimum(np.outer(strengths / densities.STRENGTH_UNIT, profile), 1) * (1 - blocked)
    chance *= np.where(hours < isolated_from * C.HOURS, 1, settings.isolation.leak)
    # The sum over each possible length of the infectious period, in days of exposure.
    social = (np.cumsum(chance, axis=1) - chance) / C.HOURS
    escape = np.log1p(-np.minimum(chance, 1 - 1e-12))
    at_home = 1 - np.exp((np.cumsum(escape, axis=1) - escape) / C.HOURS)
    return np.array([weights @ each @ durations for each in (social, at_home)])


def _cases_by_isolation(scenario: Scenario, detected: tuple[float, float]) -> dict[float, Array]:
    """Shares of the cases of each age, by the day of being infectious from which they isolate."""
    settings: AgentSettings = scenario.settings
    symptoms = rates_by_age(scenario, "symptoms")
    at_onset = symptoms * settings.isolation.symptomatic
    diagnosed = (symptoms - at_onset) * detected[0] + (1 - symptoms) * detected[1]
    onset = settings.disease.onset
    shares = {np.inf: 1 - at_onset - diagnosed, onset + settings.detection.delay: diagnosed}
    return shares | {onset: shares.get(onset, 0) + at_onset}


def expected_r(scenario: Scenario, ages: Array, contacts: Array) -> float:
    """Of a random case among susceptibles, with self-isolation and no policy."""
    shares = household_sizes(scenario)
    sizes = np.arange(1, len(shares) + 1)
    cohabitants = np.average(sizes - 1, weights=shares * sizes)
    return float(
        sum(
            _per_contact(scenario, day, 0) @ [ages * cases @ contacts, ages @ cases * cohabitants]
            for day, cases in _cases_by_isolation(scenario, (0, 0)).items()
            if cases.any()
        )
    )


def expected_r_on_day_0(scenario: Scenario, places: list[Place], policy: Policy) -> float:
    """The same if day 0's contacts, detection and doses held, over the first week's calendar.

    Tracing and warnings are left out: they depend on the epidemic.
    """
    settings: AgentSettings = scenario.settings
    age_counts = np.array([place.ages * place.size for place in places])
    level = usual_contacts(scenario, policy, age_counts)[0] * policy.contact_rate
    contacts = contacts_at(scenario, policy, age_counts, level)[0] * policy.calendar_rate[:7].mean()
    doses = settings.vaccination.coverage + policy.doses[0] / settings.size
    dosed = share_vaccinated(settings.vaccination.priority, overall_ages(places), doses)
    cases = np.array([place.initial_cases for place in places])
    weights = cases if cases.any() else age_counts.sum(axis=1)
    population = settings.population
    age_class = np.searchsorted([population.oldest_child, population.oldest_adult], YEARS)
    known: dict[tuple[float, float], Array] = {}
    total = np.zeros(len(places))
    for at, place in enumerate(places):
        ages, p_soc = place.ages, policy.mixings[policy.mixing[0, at]].p_soc
        social = contacts[at] * p_soc * ages / (mean_p_soc(p_soc, ages, ages) or 1)
        in_class = np.bincount(age_class, ages, C.AGE_CLASSES)
        at_home = cohabitants_by_class(scenario, in_class)[np.ix_(age_class, age_class)]
        at_home = at_home * ages / np.maximum(in_class[age_class], 1e-300)
        detected = policy.detection_symptomatic[0, at], policy.detection_asymptomatic[0, at]
        for day, share in _cases_by_isolation(scenario, detected).items():
            for blocked, targets in ((0, 1 - dosed), (settings.vaccination.efficacy, dosed)):
                met = [ages * share @ each @ targets for each in (social, at_home)]
                if any(met):
                    if (day, blocked) not in known:
                        known[day, blocked] = _per_contact(scenario, day, blocked)
                    total[at] += known[day, blocked] @ met
    return float(np.average(total, weights=weights))
