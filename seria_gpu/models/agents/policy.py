"""A scenario's policy and calendar as one value for each day and region."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.inputs import Mixing, Place, overall_ages, read_mixing
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.agents import MAX_POPULATION, AgentSettings, Contacts
from seria_gpu.scenario.fields import is_real, to_source
from seria_gpu.scenario.messages import shown
from seria_gpu.tables.options import TableSource

MAX_CONTACT_RATE = 10


@dataclass(frozen=True)
class Policy:
    """Arrays are [day, region], or [day] if they apply to everybody."""

    contact_rate: Array  # relative to contacts.per_day, after the lag
    rate_at_dawn: Array  # the lag's state, with a last row for the end of the last day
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


def schedule_of(scenario: Scenario, place: Place | None, name: str) -> tuple[str, Any]:
    if place and getattr(place.schedule, name) is not None:
        return f"regions.{place.name}.schedule.{name}", getattr(place.schedule, name)
    return f"schedule.{name}", getattr(scenario.settings.schedule, name)


def _followed(target: Array, lag: float, level: float) -> tuple[Array, Array]:
    """Each day's mean and last value of x, where dx/dt = (target - x) / lag, from `level`."""
    if not lag:
        return target, target
    decay, (means, ends) = np.exp(-1 / lag), np.empty((2, len(target)))
    for day, aim in enumerate(target.tolist()):
        means[day] = aim + (level - aim) * lag * (1 - decay)
        ends[day] = level = aim + (level - aim) * decay
    return means, ends


def _level_on_day_0(steps: list[tuple[float, Any]], lag: float) -> float:
    """Contacts have been following the steps that came before it."""
    level, earlier = 1.0, [(np.ceil(day), aim) for day, aim in steps if np.ceil(day) < 0]
    for (day, aim), (until, _) in pairwise([*earlier, (0, 0)]):
        level = aim + (level - aim) * (np.exp((day - until) / lag) if lag else 0)
    return level


def _contact_rates(scenario: Scenario, place: Place, past: Array) -> tuple[Array, Array]:
    """Each day's mean rate and its rate at dawn. `past` has the latter up to today, if begun."""
    key, steps = schedule_of(scenario, place, "contact_rate")
    rate = _daily(scenario, key, steps, 1, MAX_CONTACT_RATE)
    lag = schedule_of(scenario, place, "lag")[1]
    if len(past) < 2:
        past = np.array([_level_on_day_0(timeline.steps_of(scenario, key, steps), lag)])
    today = len(past) - 1
    rate[today:], ends = _followed(rate[today:], lag, past[-1])
    return rate, np.append(past, ends)


def calendar_rate(scenario: Scenario, contacts: Contacts) -> Array:
    days = np.arange(scenario.settings.days)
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
        key, steps = schedule_of(scenario, place, "mixing")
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


def policy_of(scenario: Scenario, places: list[Place], past_dawns: Array | None = None) -> Policy:
    """`past_dawns` is `rate_at_dawn` up to today, for a run that has begun."""
    settings: AgentSettings = scenario.settings

    def by_region(name: str, before: float, most: float) -> Array:
        columns = [_daily(scenario, *schedule_of(scenario, p, name), before, most) for p in places]
        return np.stack(columns, axis=1)

    past = np.empty((0, len(places))) if past_dawns is None else past_dawns
    rates = [_contact_rates(scenario, place, past[:, at]) for at, place in enumerate(places)]
    contact_rate, rate_at_dawn = (np.stack(each, axis=1) for each in zip(*rates, strict=True))
    imports = by_region("imports_per_day", settings.disease.imports_per_day, MAX_POPULATION)
    for column, place in enumerate(places):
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
        rate_at_dawn,
        calendar_rate(scenario, settings.contacts),
        *_mixings(scenario, places),
        adoption=by_region("adoption", settings.app.adoption, 1),
        detection_symptomatic=by_region("detection_symptomatic", detection.symptomatic, 1),
        detection_asymptomatic=by_region("detection_asymptomatic", detection.asymptomatic, 1),
        imports=imports,
        doses=doses * span(scenario, "vaccination"),
        tracing=span(scenario, "tracing") & (tracing.manual or tracing.digital),
        prevention=span(scenario, "prevention") & settings.prevention.enabled,
    )
