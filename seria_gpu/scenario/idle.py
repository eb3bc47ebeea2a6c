"""Keys and steps that a user has set, but that cannot act."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from seria_gpu.errors import listed
from seria_gpu.scenario.files import Files
from seria_gpu.scenario.keys import ANY_NAME, all_keys, flattened
from seria_gpu.scenario.scenario import SCHEMAS, Scenario, as_plain

# A step so long before the start more likely has the wrong year than a long history.
LONG_BEFORE_DAYS = 180
_BOOKKEEPING = ("description", "sweep", "calibrate", "replicates", "checksums")
# What the transmission that gives disease.r0 is solved from.
_BEHIND_R0 = (
    "contacts.per_day", "contacts.mixing", "isolation", "population.household_sizes",
    "disease.symptoms", "disease.onset", "disease.infectious_period", "disease.infectiousness",
    "disease.strength", "disease.asymptomatic_infectiousness", "disease.susceptibility",
    *(f"places.*.{name}" for name in (
        "ages", "share", "size", "same_age", "staff", "staff_ages", "unit_size", "unit_starts",
        "exclusive", "per_day", "in_unit", "transmission", "weekdays_only",
    )),
)  # fmt: skip


class Idle(NamedTuple):
    """These keys, or the keys in these tables, have no effect."""

    keys: Iterable[str]
    reason: str


@cache
def _defaults(model: str) -> Scenario:
    return Scenario("defaults", {"model": model}, Files(Path()))


def is_within(key: str, tables: Iterable[str]) -> bool:
    """A part of a table's name may be *, for any name."""
    return any(
        key == table or key.startswith(f"{table}.") or ("*" in table and _fits(key, table))
        for table in tables
    )


def _fits(key: str, pattern: str) -> bool:
    return bool(re.match(re.escape(pattern).replace(r"\*", "[^.]+") + r"(\.|$)", key))


@lru_cache(4)
def _flat(scenario: Scenario) -> dict[str, object]:
    return flattened(scenario.resolved()) | scenario.uncertain


def changed_keys(scenario: Scenario, before: Scenario | None = None) -> list[str]:
    """Those that differ from another scenario's, or else from the defaults."""
    old, new = _flat(before or _defaults(scenario.model)), _flat(scenario)
    keys = [key for key in new | old if old.get(key, {}) != new.get(key, {})]
    return [key for key in keys if not is_within(key, _BOOKKEEPING)]


def varied_keys(scenario: Scenario) -> list[str]:
    """Those that a sweep, a fit or a draw gives other values than the scenario's own."""
    settings = scenario.settings
    tables = flattened(settings.sweep), flattened(settings.calibrate.fit), scenario.uncertain
    return [key for table in tables for key in table]


def swept_keys(first: Scenario, axes: Mapping[str, Sequence[Any]]) -> list[str]:
    """Those that differ between a sweep's points: a country's mixing brings its own per_day."""
    keys = [key for key, values in axes.items() if len(values) > 1]
    if "contacts.mixing" in keys and "contacts.per_day" not in keys:
        points = (first.with_values({"contacts.mixing": each}) for each in axes["contacts.mixing"])
        keys += ["contacts.per_day"] * (len({each["contacts.per_day"] for each in points}) > 1)
    return keys


@cache
def _named_defaults(model: str) -> list[tuple[re.Pattern[str], Any]]:
    """Of the keys in named tables. A pattern's group is the table."""
    plain = {key: as_plain(field.default) for key, field in all_keys(SCHEMAS[model]).items()}
    parts = ((*key.partition(ANY_NAME), value) for key, value in flattened(plain).items())
    return [
        (re.compile(rf"({re.escape(table)}[^.]+){re.escape(rest)}"), value)
        for table, name, rest, value in parts
        if name
    ]


def chosen_keys(scenario: Scenario, before: Scenario | None = None) -> list[str]:
    """The changed keys, less the defaults that a new named table brings with it.

    A table that has only defaults is named itself.
    """
    old, new = _flat(before or _defaults(scenario.model)), _flat(scenario)
    defaults = _named_defaults(scenario.model)
    chosen, tables = [], []
    for key in changed_keys(scenario, before):
        same = (each.fullmatch(key) for each, value in defaults if new.get(key) == value)
        if key not in old and (match := next(filter(None, same), None)):
            tables.append(match[1])
        else:
            chosen.append(key)
    bare = [t for t in dict.fromkeys(tables) if not any(is_within(key, [t]) for key in chosen)]
    return chosen + bare


def explain_idle(changed: list[str], rules: Iterable[Idle]) -> list[str]:
    """A sentence for each rule that covers a changed key. A key is named once."""
    waiting, sentences = changed, []
    for tables, reason in rules:
        if named := [key for key in waiting if is_within(key, tables)]:
            verb = "has" if len(named) == 1 else "have"
            sentences.append(f"{listed(named)} {verb} no effect: {reason}.")
            waiting = [key for key in waiting if key not in named]
    return sentences


def idle_steps(
    key: str,
    steps: list[tuple[float, Any]],
    span: tuple[float, float],
    unit: str = "day",
    long_before: float = LONG_BEFORE_DAYS,
) -> Iterator[str]:
    """Of a schedule, in a run that covers the times from span[0] up to but not span[1]."""

    def named(times: list[float]) -> str:
        steps = "the step for" if len(times) == 1 else "the steps for"
        return f"{key}: {steps} {unit} {listed((f'{time:g}' for time in times), 4)}"

    first, end = span
    times = [time for time, _ in steps]
    if late := [time for time in times if time >= end]:
        yield f"{named(late)} cannot act: the run ends before then. Check the dates, or raise days."
    if times and times[0] < min(first, 0) - long_before:
        yield f"{named(times[:1])} comes long before the start. Check its year, and start_date."
    elif replaced := [time for time, after in pairwise(times) if after <= max(time, first)]:
        yield f"{named(replaced)} cannot act: another replaces it first."


def solves_for_r0(scenario: Scenario) -> bool:
    return scenario.model == "agents" and scenario.settings.disease.r0 is not None


def caveats(differing: list[str], same_r0: bool = False) -> Iterator[str]:
    """Of setting two scenarios side by side that differ in these keys."""
    if cancelled := [key for key in differing if same_r0 and is_within(key, _BEHIND_R0)]:
        policy = "schedule.contact_rate"
        if any(key.startswith("places.") for key in cancelled):
            policy = "schedule.place_transmission, schedule.attendance, schedule.days_a_week"
        yield (
            f"disease.r0 cancels the effect of {listed(cancelled)} on R: transmission is solved "
            f"anew in each scenario, to give that same R. For a policy, use {policy} "
            "or a trigger, or set disease.transmission_scale in place of disease.r0."
        )
    if any(is_within(key, ["contacts.mixing"]) for key in differing) and (
        "contacts.per_day" not in differing
    ):
        yield (
            "contacts.mixing changes only who meets whom: contacts.per_day was kept. To change "
            'their number too, as closing schools does, use schedule.mixing = [[0, "NAME"]].'
        )
