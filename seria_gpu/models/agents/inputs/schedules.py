"""A scenario's schedules and calendar, as a value for each day and region."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import suggest
from seria_gpu.models.agents.inputs.mixing import Mixing, read_mixing
from seria_gpu.scenario import Scenario, timeline
from seria_gpu.scenario.agent_places import MOST_DIAGNOSES, MOST_TRANSMISSION
from seria_gpu.scenario.agents import AgentSettings, Contacts, RegionSchedule, Schedule
from seria_gpu.scenario.fields import Drawn, is_real, to_source
from seria_gpu.scenario.messages import shown
from seria_gpu.tables.options import TableSource

Steps = list[tuple[float, Any]]
# The schedules that are by kind of place: the place's own key that each replaces, and its most.
OF_PLACES = {
    "attendance": ("attendance", 1), "place_transmission": ("transmission", MOST_TRANSMISSION),
    "send_home_after": ("send_home_after", MOST_DIAGNOSES), "days_a_week": (None, 7),
    "holiday": (None, 1),
}  # fmt: skip


@dataclass(frozen=True)
class Scheduled:
    """One key of [schedule]. It has a column for each region, unless regions cannot set it."""

    plain_key: str | None  # whose value holds before the first step
    plain: Any
    keys: tuple[str, ...]  # where each column's steps were given
    steps: tuple[Steps, ...]
    daily: Array  # [day, column]


@dataclass(frozen=True)
class Span:
    """From a section's start to its end, both included."""

    start: int
    end: int | None
    daily: Array


def steps_given(schedule: RegionSchedule, name: str) -> Any:
    """A name such as attendance.school is of a kind of place."""
    name, _, place = name.partition(".")
    return getattr(schedule, name).get(place) if place else getattr(schedule, name)


def given_for_regions(settings: AgentSettings, name: str) -> list[tuple[str, Any]]:
    """Each region's own key of this name and its value, or else the scenario's."""
    common = f"schedule.{name}", steps_given(settings.schedule, name)
    if name.partition(".")[0] not in RegionSchedule.model_fields or not settings.regions:
        return [common]
    own = {title: steps_given(region.schedule, name) for title, region in settings.regions.items()}
    return [common if v is None else (f"regions.{k}.schedule.{name}", v) for k, v in own.items()]


def _daily(scenario: Scenario, key: str, steps: Steps, before: float, most: float) -> Array:
    values = np.full(scenario.settings.days, float(before))
    is_whole = key.split(".")[-2] in ("send_home_after", "days_a_week", "holiday")
    for day, value in steps:
        is_sound = is_real(value) and 0 <= value <= most
        if is_whole and not (is_sound and (value % 1 == 0 or isinstance(value, Drawn))):
            raise scenario.error(
                f"{key}: the value {shown(value)} for day {day:g} must be a whole number from 0 "
                f"to {most:,}."
            )
        if not is_sound:
            percent = is_real(value) and most < value <= 100
            fix = f" For {value:g}% write {value / 100:g}." if percent else ""
            raise scenario.error(
                f"{key}: the value {shown(value)} for day {day:g} must be from 0 to {most:,}.{fix}"
            )
        values[max(int(np.ceil(day)), 0) :] = value
    return values


def _numbers(
    scenario: Scenario, name: str, plain_key: str | None, plain: float, most: float
) -> Scheduled:
    given = given_for_regions(scenario.settings, name)
    read = {key: timeline.steps_of(scenario, key, steps) for key, steps in dict(given).items()}
    daily = {key: _daily(scenario, key, steps, plain, most) for key, steps in read.items()}
    keys = tuple(key for key, _ in given)
    columns = np.stack([daily[key] for key in keys], axis=1)
    return Scheduled(plain_key, plain, keys, tuple(read[key] for key in keys), columns)


def read_numbers(scenario: Scenario) -> dict[str, Scheduled]:
    found = {"contact_rate": _numbers(scenario, "contact_rate", None, 1, timeline.MAX_CONTACT_RATE)}
    for name, field in Schedule.model_fields.items():
        about: Any = field.json_schema_extra
        if about:
            plain: Any = reduce(getattr, about["of"].split("."), scenario.settings)
            plain = np.inf if plain is None else plain
            found[name] = _numbers(scenario, name, about["of"], plain, about["most"])
    return found | _of_places(scenario)


def _of_places(scenario: Scenario) -> dict[str, Scheduled]:
    settings, found = scenario.settings, {}
    tables = {"schedule": settings.schedule}
    tables |= {f"regions.{name}.schedule": each.schedule for name, each in settings.regions.items()}
    for name, (plain_name, most) in OF_PLACES.items():
        for table, schedule in tables.items():
            for unknown in getattr(schedule, name).keys() - settings.places.keys():
                hint = suggest(unknown, settings.places) if settings.places else ""
                raise scenario.error(
                    f"{table}.{name}.{unknown}: there is no [places.{unknown}]. {hint or 'Add it.'}"
                )
        for kind, place in settings.places.items():
            working = 7 - len(set(settings.contacts.weekend_days)) * place.weekdays_only
            plain = getattr(place, plain_name) if plain_name else working * (name == "days_a_week")
            plain_key = plain_name and f"places.{kind}.{plain_name}"
            found[f"{name}.{kind}"] = _numbers(scenario, f"{name}.{kind}", plain_key, plain, most)
    return found


def read_mixings(scenario: Scenario, ages: Array) -> tuple[tuple[Mixing, ...], Scheduled]:
    """The tables, of which the first is contacts.mixing, and the number of the one in force.

    A last column is for contacts across regions.
    """
    settings: AgentSettings = scenario.settings
    sources = [settings.contacts.mixing]
    mixings = [read_mixing(scenario, "contacts.mixing", sources[0], ages)]
    given = [*given_for_regions(settings, "mixing"), ("schedule.mixing", settings.schedule.mixing)]
    numbers, read = np.zeros((settings.days, len(given)), np.int64), []
    for column, (key, steps) in enumerate(given):
        fix = f'{key} must list presets or files by day, such as [[60, "schools-open"]].'
        if isinstance(steps, TableSource):
            raise scenario.error(fix)
        read.append(timeline.steps_of(scenario, key, steps))
        for day, table in read[-1]:
            try:
                source = to_source(table)
            except ValueError:
                raise scenario.error(fix) from None
            if source not in sources:
                sources.append(source)
                mixings.append(read_mixing(scenario, key, source, ages))
            numbers[max(int(np.ceil(day)), 0) :, column] = sources.index(source)
    options = sources[0].model_dump(exclude_none=True)
    plain = options if len(options) > 1 else sources[0].file
    return tuple(mixings), Scheduled(None, plain, tuple(k for k, _ in given), tuple(read), numbers)


def calendar_rate(scenario: Scenario, contacts: Contacts) -> Array:
    days = np.arange(scenario.settings.days)
    if contacts.weekend == 1 and not contacts.seasonality:
        return np.ones(len(days))
    key = "contacts.seasonality" if contacts.seasonality else "contacts.weekend"
    dates = timeline.dates(timeline.start_date(scenario, key), days)
    weekend = [timeline.WEEKDAYS.index(day) for day in contacts.weekend_days]
    by_weekday = np.where(np.isin(timeline.weekdays(dates), weekend), contacts.weekend, 1)
    return by_weekday * timeline.season(dates, contacts.seasonality, contacts.season_peak)


def read_spans(scenario: Scenario) -> dict[str, Span]:
    """Of every section that has a start."""
    spans, days = {}, np.arange(scenario.settings.days)
    for name, section in scenario.settings:
        if "start" in getattr(type(section), "model_fields", ()):
            start = timeline.day_of(scenario, f"{name}.start", section.start)
            end = timeline.day_of(scenario, f"{name}.end", dict(section).get("end"))
            if end is not None and end < start:
                raise scenario.error(f"{name}.end is before {name}.start. Swap them.")
            within = (days >= start) & (days <= (len(days) if end is None else end))
            spans[name] = Span(start, end, within)
    return spans
