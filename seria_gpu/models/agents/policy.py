"""A scenario's policy and calendar as one value for each day and region."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.inputs import Mixing, Place, overall_ages, read_mixing
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.agents import MAX_POPULATION, AgentSettings
from seria_gpu.scenario.fields import is_real, to_source
from seria_gpu.scenario.messages import shown
from seria_gpu.tables.options import TableSource

MAX_CONTACT_RATE = 10


@dataclass(frozen=True)
class Policy:
    """Arrays are [day, region], or [day] if they apply to everybody."""

    contact_rate: Array  # relative to contacts.per_day, after the lag
    calendar_rate: Array  # weekends and seasons
    mixings: list[Mixing]  # the first is contacts.mixing
    mixing: Array  # with a last column for contacts across regions
    adoption: Array
    detection_symptomatic: Array
    detection_asymptomatic: Array
    imports: Array
    doses: Array
    tracing: Array
    prevention: Array


def _daily(scenario: Scenario, key: str, steps: Any, before: float, most: float) -> Array:
    values = np.full(scenario.settings.days, float(before))
    for day, value in timeline.steps_of(scenario, key, steps):
        if not is_real(value) or not 0 <= value <= most:
            percent = is_real(value) and most < value <= 100
            fix = f" For {value:g}% write {value / 100:g}." if percent else ""
            raise scenario.error(
                f"{key}: the value {shown(value)} for day {day:g} must be from 0 to {most:,}.{fix}"
            )
        values[max(int(np.ceil(day)), 0) :] = value
    return values


def _schedule_of(scenario: Scenario, place: Place | None, name: str) -> tuple[str, Any]:
    if place and getattr(place.schedule, name) is not None:
        return f"regions.{place.name}.schedule.{name}", getattr(place.schedule, name)
    return f"schedule.{name}", getattr(scenario.settings.schedule, name)


def lagged(target: Array, lag: float) -> Array:
    """Daily means of x, where dx/dt = (target - x) / lag and x starts at 1."""
    decay = np.exp(-1 / lag)
    means, level = np.empty_like(target), 1.0
    for day, aim in enumerate(target.tolist()):
        means[day] = aim + (level - aim) * lag * (1 - decay)
        level = aim + (level - aim) * decay
    return means


def _calendar_rate(scenario: Scenario) -> Array:
    contacts, days = scenario.settings.contacts, np.arange(scenario.settings.days)
    if contacts.weekend == 1 and not contacts.seasonality:
        return np.ones(len(days))
    key = "contacts.seasonality" if contacts.seasonality else "contacts.weekend"
    dates = timeline.dates(timeline.start_date(scenario, key), days)
    weekend = [timeline.WEEKDAYS.index(day) for day in contacts.weekend_days]
    by_weekday = np.where(np.isin(timeline.weekdays(dates), weekend), contacts.weekend, 1)
    return by_weekday * timeline.season(dates, contacts.seasonality, contacts.season_peak)


def span(scenario: Scenario, section: str) -> Array:
    """True from the section's start to its end, both included."""
    settings, days = getattr(scenario.settings, section), np.arange(scenario.settings.days)
    start = timeline.day_of(scenario, f"{section}.start", settings.start)
    end = timeline.day_of(scenario, f"{section}.end", getattr(settings, "end", None))
    if end is not None and end < start:
        raise scenario.error(f"{section}.end is before {section}.start. Swap them.")
    return (days >= start) & (days <= (len(days) if end is None else end))


def _mixings(scenario: Scenario, places: list[Place]) -> tuple[list[Mixing], Array]:
    sources = [scenario.settings.contacts.mixing]
    ages = overall_ages(places)
    mixings = [read_mixing(scenario, "contacts.mixing", sources[0], ages)]
    index = np.zeros((scenario.settings.days, len(places) + 1), np.int64)
    for column, place in enumerate([*places, None]):
        key, steps = _schedule_of(scenario, place, "mixing")
        fix = f'{key} must list presets or files by day, such as [[60, "schools-open"]].'
        if isinstance(steps, TableSource):
            raise scenario.error(fix)
        for day, table in timeline.steps_of(scenario, key, steps):
            try:
                source = to_source(table)
            except ValueError:
                raise scenario.error(fix) from None
            if source not in sources:
                sources.append(source)
                mixings.append(read_mixing(scenario, key, source, ages))
            index[max(int(np.ceil(day)), 0) :, column] = sources.index(source)
    return mixings, index


def policy_of(scenario: Scenario, places: list[Place]) -> Policy:
    settings: AgentSettings = scenario.settings

    def by_region(name: str, before: float, most: float) -> Array:
        columns = [_daily(scenario, *_schedule_of(scenario, p, name), before, most) for p in places]
        return np.stack(columns, axis=1)

    contact_rate = by_region("contact_rate", 1, MAX_CONTACT_RATE)
    imports = by_region("imports_per_day", settings.disease.imports_per_day, MAX_POPULATION)
    for column, place in enumerate(places):
        if lag := _schedule_of(scenario, place, "lag")[1]:
            contact_rate[:, column] = lagged(contact_rate[:, column], lag)
        if place.schedule.imports_per_day is None:  # the scenario's figure is for everybody
            imports[:, column] *= place.size / sum(each.size for each in places)
    doses = _daily(
        scenario,
        "schedule.doses_per_day",
        settings.schedule.doses_per_day,
        settings.vaccination.doses_per_day,
        MAX_POPULATION,
    )
    detection, tracing = settings.detection, settings.tracing
    return Policy(
        contact_rate,
        _calendar_rate(scenario),
        *_mixings(scenario, places),
        adoption=by_region("adoption", settings.app.adoption, 1),
        detection_symptomatic=by_region("detection_symptomatic", detection.symptomatic, 1),
        detection_asymptomatic=by_region("detection_asymptomatic", detection.asymptomatic, 1),
        imports=imports,
        doses=doses * span(scenario, "vaccination"),
        tracing=span(scenario, "tracing") & (tracing.manual or tracing.digital),
        prevention=span(scenario, "prevention") & settings.prevention.enabled,
    )
