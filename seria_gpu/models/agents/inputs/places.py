"""The kinds of place: who belongs, the sizes of their groups, and the days on which they open."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.inputs.by_age import by_age
from seria_gpu.models.agents.inputs.population import YEARS
from seria_gpu.results.infections import SETTINGS
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.agent_places import Place, size_range
from seria_gpu.tables.group_sizes import read_group_sizes
from seria_gpu.tables.options import TableSource

Sizes = float | Array  # one size for all, or the shares of groups with 1, 2, ... members


@dataclass(frozen=True)
class PlaceKind:
    name: str
    keys: Place
    share: Array  # who are members, by single year of age
    size: Sizes
    unit_size: Sizes | None
    holidays: Array  # by day
    days_a_week: int  # with no policy


def within(ages: list[int]) -> Array:
    """By single year."""
    return (ages[0] <= YEARS) & (ages[1] >= YEARS)


def weekdays_of(scenario: Scenario) -> Array:
    """By day, with 0 for Monday. An undated run begins on one."""
    start = scenario.settings.start_date
    return (np.arange(scenario.settings.days) + (start.weekday() if start else 0)) % 7


def days_into_week(scenario: Scenario) -> Array:
    """By day, from 0 for the first after the weekend. The weekend's days come last."""
    weekend = {timeline.WEEKDAYS.index(day) for day in scenario.settings.contacts.weekend_days}
    first = next((d for d in range(7) if d not in weekend and (d - 1) % 7 in weekend), 0)
    order = sorted(range(7), key=lambda day: (day in weekend, (day - first) % 7))
    return np.argsort(order)[weekdays_of(scenario)]


def _sizes(scenario: Scenario, key: str, given: Any) -> Sizes:
    if isinstance(given, TableSource):
        return scenario.files.read(key, given, "sizes", read_group_sizes)
    if isinstance(given, dict):
        ranges = [size_range(label) or (1, 1) for label in given]
        shares = np.zeros(max(high for _, high in ranges))
        for (low, high), share in zip(ranges, given.values(), strict=True):
            shares[low - 1 : high] += share / (high - low + 1)
        return shares / shares.sum()
    return np.array(given) / sum(given) if isinstance(given, list) else float(given)


def _holidays(scenario: Scenario, key: str, spans: list[list[Any]]) -> Array:
    days, shut = np.arange(scenario.settings.days), np.zeros(scenario.settings.days, bool)
    for span in spans:
        first, last = (timeline.day_of(scenario, key, end) for end in span)
        if last < first:
            raise scenario.error(f"{key}: {span[1]} is before {span[0]}. Swap them.")
        shut |= (first <= days) & (days <= last)
    return shut


def read_places(scenario: Scenario) -> tuple[PlaceKind, ...]:
    kinds = []
    for name, place in scenario.settings.places.items():
        key = f"places.{name}"
        if not name.isidentifier() or name in SETTINGS:
            raise scenario.error(
                f"{key}: it names series and a setting, so use only letters, digits and _, and "
                f"none of {', '.join(SETTINGS)}."
            )
        unit = (
            None
            if place.unit_size is None
            else _sizes(scenario, f"{key}.unit_size", place.unit_size)
        )
        share = by_age(scenario, f"{key}.share", place.share) * within(place.ages)
        size = _sizes(scenario, f"{key}.size", place.size)
        holidays = _holidays(scenario, f"{key}.holidays", place.holidays)
        days = 7 - len(set(scenario.settings.contacts.weekend_days)) * place.weekdays_only
        kinds.append(PlaceKind(name, place, share, size, unit, holidays, days))
    return tuple(kinds)
