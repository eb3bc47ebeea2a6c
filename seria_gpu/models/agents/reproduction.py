"""How many people a first case is expected to infect, worked out without running anything."""

import numpy as np

from seria_gpu.models.agents.features.contact_balance import contacts_at
from seria_gpu.models.agents.features.contact_rates import lagged_rates, usual_contacts
from seria_gpu.models.agents.features.vaccination import protection_on_day_0
from seria_gpu.models.agents.inputs import Inputs, transmissibility
from seria_gpu.models.agents.inputs.mixing import mean_p_soc


def expected_r(inputs: Inputs) -> float:
    """Of a random case among susceptibles, with self-isolation and no policy."""
    return transmissibility.expected_r(inputs.course, inputs.exposures, inputs.transmission_scale)


def expected_r_on_day_0(inputs: Inputs) -> float:
    """The same if day 0's contacts, detection and protection held, over the first week's calendar.

    Tracing and warnings are left out: they depend on the epidemic.
    """
    age_counts, course, settings = inputs.expected_age_counts, inputs.course, inputs.settings
    level = usual_contacts(inputs, age_counts)[0] * lagged_rates(inputs)[0]
    contacts = contacts_at(inputs, age_counts, level)[0] * inputs.calendar_rate[:7].mean()
    protected, efficacy = protection_on_day_0(inputs)
    detection = [
        inputs.schedules[f"detection_{k}"].daily[0] for k in ("symptomatic", "asymptomatic")
    ]
    open_to = [
        (level * (1 - blocked), share * (1 - inputs.immune) * (course.susceptibility == level))
        for blocked, share in ((0, 1 - protected), (efficacy, protected))
        for level in np.unique(course.susceptibility)
    ]
    total = np.zeros(len(inputs.regions))
    for at, region in enumerate(inputs.regions):
        ages, p_soc = region.ages, inputs.mixings[inputs.schedules["mixing"].daily[0, at]].p_soc
        social = contacts[at] * p_soc * ages / (mean_p_soc(p_soc, ages, ages) or 1)
        met, cases = (social, inputs.cohabitants(ages)), ages * (1 - inputs.immune)
        detected = detection[0][at], detection[1][at]
        for day, strength, share in transmissibility.kinds_of_case(settings, course, detected):
            weights, chances = transmissibility.hourly_chances(
                course, inputs.transmission_scale * strength, day, settings.isolation.leak
            )
            for taking, targets in open_to:
                if any(exposed := [cases * share @ each @ targets for each in met]):
                    per_contact = transmissibility.per_contact(course, weights, chances * taking)
                    total[at] += per_contact @ exposed / cases.sum()
    first_cases = [region.initial_cases for region in inputs.regions]
    return float(np.average(total, weights=first_cases if any(first_cases) else inputs.sizes))
