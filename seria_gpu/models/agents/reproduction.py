"""How many people a first case is expected to infect, worked out without running anything."""

from typing import NamedTuple

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.features.contact_balance import contacts_at
from seria_gpu.models.agents.features.contact_rates import lagged_rates, usual_contacts
from seria_gpu.models.agents.features.vaccination import protection_on_day_0
from seria_gpu.models.agents.inputs import Inputs, transmissibility
from seria_gpu.models.agents.inputs.mixing import mean_p_soc


class Surroundings(NamedTuple):
    """What an early case meets."""

    ages: Array  # shares by single year
    social: Array  # contacts a day, by [age, other's age]
    at_home: Array  # cohabitants, likewise
    detected: tuple[float, float]  # of cases with symptoms, and without
    open_to: list[tuple[float, Array]]  # a susceptibility, and the share of each age that has it


def _open_to(inputs: Inputs, groups: list[tuple[float, Array]]) -> list[tuple[float, Array]]:
    """`groups` has the share of exposures that is blocked, and the share of each age with that."""
    susceptibility = inputs.course.susceptibility
    return [
        (level * (1 - blocked), targets)
        for blocked, share in groups
        for level in np.unique(susceptibility)
        if (targets := share * (susceptibility == level)).any()
    ]


def without_policy(inputs: Inputs) -> Surroundings:
    """Nobody is immune either."""
    ages, open_to = inputs.ages, _open_to(inputs, [(0, np.ones_like(inputs.ages))])
    return Surroundings(ages, inputs.social_contacts, inputs.cohabitants(ages), (0, 0), open_to)


def on_day_0(inputs: Inputs, region: int, variant: int = 0) -> Surroundings:
    """Day 0's contacts, detection and protection, over the first week's calendar."""
    age_counts, ages = inputs.expected_age_counts, inputs.regions[region].ages
    level = usual_contacts(inputs, age_counts)[0] * lagged_rates(inputs)[0]
    contacts = contacts_at(inputs, age_counts, level)[0][region] * inputs.calendar_rate[:7].mean()
    p_soc = inputs.mixings[inputs.schedules["mixing"].daily[0, region]].p_soc
    social = contacts * p_soc * ages / (mean_p_soc(p_soc, ages, ages) or 1)
    with_symptoms, without = (
        inputs.schedules[f"detection_{k}"].daily[0, region] for k in ("symptomatic", "asymptomatic")
    )
    protected, efficacy = protection_on_day_0(inputs)
    kept = 1 - inputs.variants.vaccine_escape[variant]
    if inputs.settings.vaccination.action == "leaky":
        efficacy *= kept
    else:
        protected = protected * kept
    not_immune = 1 - inputs.immune * (1 - inputs.variants.escape[variant])
    groups = [(0, (1 - protected) * not_immune), (efficacy, protected * not_immune)]
    detected = with_symptoms, without
    return Surroundings(ages, social, inputs.cohabitants(ages), detected, _open_to(inputs, groups))


def scale_of(inputs: Inputs, variant: int) -> float:
    return inputs.transmission_scale * float(inputs.variants.transmission[variant])


def expected_r(inputs: Inputs, variant: int = 0) -> float:
    """Of a random case among susceptibles, with self-isolation and no policy."""
    return transmissibility.expected_r(inputs.course, inputs.exposures, scale_of(inputs, variant))


def _in_places(inputs: Inputs, region: int, around: Surroundings, cases: Array) -> float:
    """Infections for each head of the population, of which `cases` is the share of each age."""
    course, settings, total = inputs.course, inputs.settings, 0.0
    for layout in inputs.layouts:
        attending, gain, days, holiday = (
            inputs.schedules[f"{key}.{layout.kind.name}"].daily[0, region]
            for key in ("attendance", "place_transmission", "days_a_week", "holiday")
        )
        if holiday >= 0.5 or layout.kind.holidays[0]:
            continue
        for day, strength, share in transmissibility.kinds_of_case(
            settings, course, around.detected
        ):
            weights, chances = transmissibility.hourly_chances(
                course, inputs.transmission_scale * strength * gain, day, settings.isolation.leak
            )
            for taking, targets in around.open_to:
                rates, others = transmissibility.met_in(
                    layout, cases * share, targets, np.full(len(cases), taking)
                )
                infected = transmissibility.per_pair(course, weights, chances, rates * days / 7)
                total += attending**2 * (infected @ others)
    return total


def expected_r_on_day_0(inputs: Inputs) -> float:
    """The same if day 0's contacts, detection and protection held, over the first week's calendar.

    Tracing and warnings are left out: they depend on the epidemic.
    """
    course, settings = inputs.course, inputs.settings
    total = np.zeros(len(inputs.regions))
    for at in range(len(total)):
        around = on_day_0(inputs, at)
        met, cases = (around.social, around.at_home), around.ages * (1 - inputs.immune)
        for day, strength, share in transmissibility.kinds_of_case(
            settings, course, around.detected
        ):
            weights, chances = transmissibility.hourly_chances(
                course, inputs.transmission_scale * strength, day, settings.isolation.leak
            )
            for taking, targets in around.open_to:
                if any(exposed := [cases * share @ each @ targets for each in met]):
                    per_contact = transmissibility.per_contact(course, weights, chances * taking)
                    total[at] += per_contact @ exposed / cases.sum()
        if cases.any():
            total[at] += _in_places(inputs, at, around, 1 - inputs.immune) / cases.sum()
    first_cases = [region.initial_cases for region in inputs.regions]
    return float(np.average(total, weights=first_cases if any(first_cases) else inputs.sizes))
