"""Keys and steps that a user has set, but that cannot act."""

import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from seria_gpu.errors import listed
from seria_gpu.scenario.files import Files
from seria_gpu.scenario.keys import flattened
from seria_gpu.scenario.scenario import Scenario

# A step so long before the start more likely has the wrong year than a long history.
LONG_BEFORE_DAYS = 180
_BOOKKEEPING = ("description", "sweep", "calibrate", "replicates", "checksums")
# What the transmission that gives disease.r0 is solved from.
_BEHIND_R0 = (
    "contacts.per_day", "contacts.mixing", "isolation", "population.household_sizes",
    "disease.symptoms", "disease.onset", "disease.infectious_period", "disease.infectiousness",
    "disease.strength", "disease.asymptomatic_infectiousness", "disease.susceptibility",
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
        yield (
            f"disease.r0 cancels the effect of {listed(cancelled)} on R: transmission is solved "
            "anew in each scenario, to give that same R. For a policy, use schedule.contact_rate "
            "or a trigger, or set disease.transmission_scale in place of disease.r0."
        )
    if any(is_within(key, ["contacts.mixing"]) for key in differing) and (
        "contacts.per_day" not in differing
    ):
        yield (
            "contacts.mixing changes only who meets whom: contacts.per_day was kept. To change "
            'their number too, as closing schools does, use schedule.mixing = [[0, "NAME"]].'
        )
