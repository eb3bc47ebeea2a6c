"""The tests on offer: for symptoms and contacts, and in each programme of screening."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import suggest
from seria_gpu.models.agents.inputs import densities
from seria_gpu.models.agents.inputs.course import Course
from seria_gpu.models.agents.inputs.places import weekdays_of
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.agent_testing import Screening, Testing
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.sensitivity import read_sensitivity


@dataclass(frozen=True)
class Test:
    sensitivity: Array  # by day since infection, from 0
    specificity: float
    delay: int


@dataclass(frozen=True)
class Programme:
    name: str
    keys: Screening
    test: Test
    place: int | None  # the number of its kind
    parts: Array  # by day: which of the `stride` parts is tested, or -1 for none
    stride: int


def diagnoses_by_test(settings: AgentSettings) -> bool:
    own = settings.testing
    return bool(own.symptomatic or own.other_illness or own.contacts)


def reports_tests(settings: AgentSettings) -> bool:
    """Also if only a trigger may bring them, so that every run of a study has the same figures."""
    triggered = any(each.set.keys() & {"testing", "screening"} for each in settings.triggers)
    return triggered or diagnoses_by_test(settings) or bool(settings.screening)


def _sensitivity(scenario: Scenario, key: str, given: Any, course: Course) -> Array:
    if isinstance(given, TableSource):
        return scenario.files.read(key, given, "sensitivity", read_sensitivity)
    if isinstance(given, list):
        return np.array(given, float)
    # One share holds on the days when the average case is infectious.
    first = densities.mean_days("latency", course.latency)
    last = first + densities.mean_days("infectious_period", course.infectious_period)
    return given * (np.arange(max(round(last), round(first) + 1)) >= round(first))


def read_test(scenario: Scenario, key: str, keys: Testing | Screening, course: Course) -> Test:
    sensitivity = _sensitivity(scenario, f"{key}.sensitivity", keys.sensitivity, course)
    return Test(sensitivity, keys.specificity, keys.delay)


def _parts(scenario: Scenario, key: str, own: Screening) -> tuple[Array, int]:
    days = np.arange(scenario.settings.days)
    start, end = (
        timeline.day_of(scenario, f"{key}.{k}", getattr(own, k)) for k in ("start", "end")
    )
    if end is not None and end < start:
        raise scenario.error(f"{key}.end is before {key}.start. Swap them.")
    due, turn = (
        (days >= start) & (days <= (len(days) if end is None else end)),
        (days - start) % own.every,
    )
    if own.weekdays is not None:
        due &= np.isin(
            weekdays_of(scenario), [timeline.WEEKDAYS.index(day) for day in own.weekdays]
        )
    elif own.staggered:
        return np.where(due, turn, -1), own.every
    else:
        due &= turn == 0
    return np.where(due, 0, -1), 1


def read_programmes(scenario: Scenario, course: Course) -> tuple[Programme, ...]:
    programmes, places = [], list(scenario.settings.places)
    for name, own in scenario.settings.screening.items():
        key = f"screening.{name}"
        if own.place is not None and own.place not in places:
            hint = suggest(own.place, places) if places else "Add it."
            raise scenario.error(f"{key}.place: there is no [places.{own.place}]. {hint}")
        place = None if own.place is None else places.index(own.place)
        test = read_test(scenario, key, own, course)
        programmes.append(Programme(name, own, test, place, *_parts(scenario, key, own)))
    return tuple(programmes)
