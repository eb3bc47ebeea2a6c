"""The changes of policy that a scenario plans: its schedules' steps, its starts and its ends."""

import datetime as dt
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from seria_gpu.plots.series import Clock
from seria_gpu.results.key_phrases import SCHEDULED
from seria_gpu.results.wording import figure
from seria_gpu.scenario.timeline import days_per_unit

Keys = dict[str, Any]


class Change(NamedTuple):
    subject: str
    moment: Any  # None if the scenario does not tell: it is drawn for each run, or is in a file
    words: str
    unit: str = ""


def _day_after(moment: Any) -> Any:
    if isinstance(moment, dt.date):
        return moment + dt.timedelta(1)
    return moment + 1 if isinstance(moment, int | float) else moment


def _steps(subject: str, steps: Any, unit: str = "") -> Iterator[Change]:
    if not isinstance(steps, list):
        yield Change(subject, None, "")
        return
    for moment, value in steps:
        yield Change(subject, moment, "" if isinstance(value, dict | list) else figure(value), unit)


def _scheduled(schedule: Keys, is_agents: bool) -> Iterator[Change]:
    for name, steps in schedule.items():
        if not is_agents:
            yield from _steps(name, steps)
        elif name in SCHEDULED and "{}" in (subject := SCHEDULED[name][0]):
            for kind, own in steps.items():
                yield from _steps(subject.format(kind), own, SCHEDULED[name][1])
        elif name in SCHEDULED:
            yield from _steps(subject, steps, SCHEDULED[name][1])


def _programmes(keys: Keys) -> Iterator[tuple[str, Keys]]:
    """Those that are switched on."""
    tracing, warnings, vaccines = (
        keys.get(k, {}) for k in ("tracing", "prevention", "vaccination")
    )
    if tracing.get("manual") or tracing.get("digital"):
        yield "tracing", tracing
    if warnings.get("enabled"):
        yield "app warnings", warnings
    if vaccines.get("doses_per_day") or keys.get("schedule", {}).get("doses_per_day"):
        yield "vaccination", vaccines
        yield from ((f"{name} doses", own) for name, own in vaccines.get("later_doses", {}).items())
    yield from ((f"{name} screening", own) for name, own in keys.get("screening", {}).items())


def _as_written(keys: Keys) -> Iterator[Change]:
    is_agents = keys.get("model", "agents") == "agents"
    yield from _scheduled(keys.get("schedule", {}), is_agents)
    for region, own in keys.get("regions", {}).items():
        for change in _scheduled(own.get("schedule", {}), is_agents):
            yield change._replace(subject=f"{change.subject} in {region}")
    for subject, own in _programmes(keys):
        for key, words in (("start", "starts"), ("end", "ends")):
            if key in own:
                yield Change(subject, _day_after(own[key]) if key == "end" else own[key], words)
    shut = {f"{kind} holidays": own.get("holidays") for kind, own in keys.get("places", {}).items()}
    shut["school closures"] = keys.get("school", {}).get("closures")
    for subject, spans in shut.items():
        for first, last in spans if isinstance(spans, list) else ():
            yield from (Change(subject, first, "shut"), Change(subject, _day_after(last), "open"))


def _on_clock(moment: Any, keys: Keys, time: Clock) -> Any:
    start, unit = keys.get("start_date"), days_per_unit(keys.get("time_unit", "day"))
    if isinstance(moment, dt.date) and time.label == "Date":
        return np.datetime64(moment, "h")
    if isinstance(moment, int | float) and time.label != "Date":
        return moment
    if not (isinstance(start, dt.date) and unit):
        return None
    if isinstance(moment, dt.date):
        return (moment - start).days / unit
    if isinstance(moment, int | float):
        return np.datetime64(start, "h") + np.timedelta64(round(24 * unit * moment), "h")
    return None


def planned_changes(keys: Keys, time: Clock) -> list[Change]:
    """With moments on the clock. What holds from the start, or changes nothing, is left out."""
    written = [
        each._replace(moment=_on_clock(each.moment, keys, time)) for each in _as_written(keys)
    ]
    changes, before = [], dict[str, str]()
    for change in sorted((c for c in written if c.moment is not None), key=lambda c: c.moment):
        is_same = change.words and before.get(change.subject) == change.words
        if time.x[0] < change.moment <= time.x[-1] and not is_same:
            changes.append(change)
        before[change.subject] = change.words
    return changes + [change for change in written if change.moment is None]
