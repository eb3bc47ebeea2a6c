"""Who needs a hospital, and the delays on the way there and to death."""

from dataclasses import dataclass

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.inputs import densities
from seria_gpu.models.agents.inputs.by_age import ages_named, by_age
from seria_gpu.models.agents.inputs.course import Course
from seria_gpu.models.agents.inputs.variants import Variants
from seria_gpu.scenario import Scenario

# In the order of the kernels' tables.
PERIODS = (
    "hospital.delay", "hospital.stay", "hospital.critical_delay", "hospital.critical_stay",
    "disease.death_delay",
)  # fmt: skip
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Care:
    """The rates are per infection, by variant and single year of age."""

    admission: Array
    deaths_outside: Array
    critical: Array  # of admissions, by age
    periods: dict[str, Array]  # weights by hour. The last is empty if it is not set


def fatality_by_variant(course: Course, variants: Variants) -> Array:
    return np.minimum(np.outer(variants.severity, course.fatality), course.symptoms)


def _refuse_if_above(scenario: Scenario, rates: Array, course: Course, what: str, fix: str) -> None:
    if (over := rates > course.symptoms + _ROUNDING).any():
        age = over.argmax()
        raise scenario.error(
            f"{what} {rates[age]:.3g} of infections at age {ages_named(over)}, but "
            f"disease.symptoms is {course.symptoms[age]:.3g}, and only cases with symptoms are "
            f"admitted or die. Lower {fix}, or raise disease.symptoms."
        )


def read_care(scenario: Scenario, course: Course, variants: Variants) -> Care | None:
    """None if there is neither a hospital nor a delay to death."""
    hospital, death_delay = scenario.settings.hospital, scenario.settings.disease.death_delay
    if hospital.admission is None and death_delay is None:
        return None
    if (
        None not in (hospital.beds, hospital.critical_beds)
        and hospital.critical_beds > hospital.beds
    ):
        raise scenario.error(
            "hospital.critical_beds exceeds hospital.beds, which counts all beds, critical ones "
            "too. Raise hospital.beds."
        )
    original = by_age(scenario, "hospital.admission", hospital.admission or 0)
    admission = np.outer(variants.severity, original)
    fatality = fatality_by_variant(course, variants)
    outside = np.maximum(fatality * hospital.deaths_outside, fatality - admission)
    for at, name in enumerate(variants.names):
        key = f"variants.{name}.severity" if at else "hospital.admission"
        _refuse_if_above(scenario, admission[at], course, f"{key} admits", "it")
        what = "hospital.admission and hospital.deaths_outside come to"
        _refuse_if_above(scenario, admission[at] + outside[at], course, what, "either")
    periods = {
        key: densities.period_weights(scenario, key)
        if death_delay or key != PERIODS[-1]
        else np.empty(0)
        for key in PERIODS
    }
    return Care(
        admission, outside, by_age(scenario, "hospital.critical", hospital.critical), periods
    )
