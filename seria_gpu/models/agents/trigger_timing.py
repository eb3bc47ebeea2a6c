"""Triggers that would flip daily, be overruled, or act at another time than meant."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from seria_gpu.errors import listed
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.conditions import Condition, Name
from seria_gpu.models.agents.inputs.series import count_names
from seria_gpu.models.agents.inputs.triggers import (
    DAY,
    DAYS_IN_FORCE,
    POPULATION,
    Rule,
    overruled,
    populations,
)
from seria_gpu.scenario.fields import is_real
from seria_gpu.scenario.idle import is_within

_DAY, _IN_FORCE = Name(DAY), Name(DAYS_IN_FORCE)
_LEVELS_TRIED = 60  # between 1 and the population, besides those around the thresholds
# By section: the keys that wait for its start, and series that cannot rise before then.
_WAITING = {
    "vaccination": (("*.doses_per_day",), ("vaccinated", "doses")),
    "tracing": (("tracing",), ("quarantined", "backlog")),
    "prevention": (("prevention",), ("warned",)),
}  # fmt: skip
Case = dict[Name, float]


def _cases(inputs: Inputs, rule: Rule, conditions: list[Condition]) -> list[Case]:
    """Days and levels on each side of every threshold, in order of day.

    There are none if the conditions read several series: only a run shows which go together.
    """
    settings, known = inputs.settings, populations(inputs.settings)
    read = {name for each in conditions for name in each.names} - {_DAY, _IN_FORCE, *known}
    if len(read) > 1 or any(name.series not in count_names(settings) for name in read):
        return []
    marks = [mark for each in conditions for mark in each.thresholds(known) if np.isfinite(mark[1])]
    days = {0, *(int(at) + step for name, at in marks if name == _DAY for step in (-1, 0, 1))}
    unit = settings.people_per_agent / rule.average_days  # a mean of counts moves in such steps
    near = [at + step * unit for name, at in marks if name in read for step in (-1, 0, 1)]
    spread = np.geomspace(1, settings.size * settings.people_per_agent, _LEVELS_TRIED)
    levels = np.unique(np.rint(np.array([0, *near, *spread]).clip(0) / unit)) * unit
    return [
        known | dict.fromkeys(read, level) | {_DAY: day, _IN_FORCE: 0}
        for day, level in product(sorted(days), levels.tolist() if read else [0])
        if 0 <= day < settings.days
    ]


def _series(condition: Condition) -> list[Name]:
    return [name for name in condition.names if name.series not in (DAY, DAYS_IN_FORCE, POPULATION)]


def _flipping(inputs: Inputs, rule: Rule) -> Iterator[str]:
    if not rule.until or _series(rule.when) != _series(rule.until):
        return
    for case in _cases(inputs, rule, rule.conditions):
        day = case[_DAY]
        if (
            day + 3 < inputs.settings.days
            and rule.when.holds(case)
            and rule.until.holds(case | {_DAY: day + 1, _IN_FORCE: 1})
            and rule.when.holds(case | {_DAY: day + 2})
        ):
            where = [f"{name} is {case[name]:,.6g}" for name in _series(rule.when)]
            where += [f"day is {day}"] * bool(day or not where)
            yield (
                f"when and until both hold if {listed(where)}, so it would then go on and off "
                "daily. Write them so that they cannot hold together."
            )
            return


def _overruled(inputs: Inputs, rule: Rule, later: tuple[Rule, ...]) -> Iterator[str]:
    for other in later:
        alike = other.average_days == rule.average_days or not _series(other.when)
        if not (alike and (keys := overruled(rule, [other]))):
            continue
        firing = [c for c in _cases(inputs, rule, [rule.when, other.when]) if rule.when.holds(c)]
        if firing and all(other.when.holds(case) for case in firing):
            yield (
                f'whenever it fires, "{other.name}" is in force too, and overrules its '
                f"{listed(keys)}, because the later trigger wins. Put this one after it."
            )


def _waiting(inputs: Inputs, rule: Rule) -> Iterator[str]:
    """`inputs` has the trigger in force."""
    cases = _cases(inputs, rule, [rule.when])
    earliest = next((case[_DAY] for case in cases if rule.when.holds(case)), 0) + 1
    for section, (tables, series) in _WAITING.items():
        keys, start = [k for k in rule.values if is_within(k, tables)], inputs.spans[section].start
        follows = any(name.series.startswith(series) for name in rule.when.names)
        if keys and earliest < start and not follows and f"{section}.start" not in rule.values:
            yield (
                f"{listed(keys)} cannot act before {section}.start, on day {start}, however early "
                f'it fires. To act at once, add "{section}.start" = 0 to its set.'
            )


def _days_named(key: str, value: Any) -> list[Any]:
    if "schedule" in key.split(".") and isinstance(value, list):
        return [step[0] for step in value if isinstance(step, list | tuple) and step]
    return [value] if key.endswith((".start", ".end")) else []


def _of_the_calendar(rule: Rule) -> Iterator[str]:
    """A date cannot be taken for days since the firing."""
    for key, value in rule.values.items():
        if days := [day for day in _days_named(key, value) if is_real(day) and day > 0]:
            yield (
                f"{key}: day {days[0]:g} counts from the start of the run, not from the firing. "
                f"For a later change, add a trigger with average_days = {max(round(days[0]), 1)} "
                f"and when = \"'{rule.name}' == 1\". If the run's day is meant, write a date."
            )
        if is_within(key, ["schedule.lag", "regions.*.schedule.lag"]) and rule.until:
            yield (
                f"{key} goes back as the trigger ends, so it does not shape the return of "
                "contacts. For the same lag both ways, set it in the scenario itself."
            )


def concerns(inputs: Inputs, triggered: Inputs, rule: Rule, later: tuple[Rule, ...]) -> list[str]:
    return [
        *_flipping(inputs, rule),
        *_overruled(inputs, rule, later),
        *_waiting(triggered, rule),
        *_of_the_calendar(rule),
    ]
