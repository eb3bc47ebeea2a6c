"""A scenario's triggers, read and checked, and the scenario that some of them put in force."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from seria_gpu.errors import InputError, nearest, suggest
from seria_gpu.models.agents.inputs.conditions import Condition, Name, parse_condition
from seria_gpu.models.agents.inputs.people import in_people
from seria_gpu.models.agents.inputs.schedules import OF_PLACES
from seria_gpu.models.agents.inputs.series import OF_EVERYBODY, absent_counts, count_names
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.idle import is_within
from seria_gpu.scenario.implied import held
from seria_gpu.scenario.keys import ANY_NAME, all_keys, laid_over, nested, with_value
from seria_gpu.scenario.messages import shown

BRANCH = "branch"  # the cause of a change of policy that no trigger made
DAY, POPULATION, DAYS_IN_FORCE = "day", "population", "days_in_force"
_RESERVED = (BRANCH, DAY, POPULATION, DAYS_IN_FORCE, "r_e", "date", "region", "replicate", "policy")
_NEVER_SET = (
    "days", "triggers", "output", "description", "replicates", "sweep", "calibrate", "checksums",
)  # fmt: skip
_SHARE_POSITIVE = re.compile(r"""((?:\w+|'[^']*'|"[^"]*")\.)?\bshare_positive\b""")
_USUAL_WORDS = {
    "cases": "diagnoses or new_infections", "new_cases": "diagnoses or new_infections",
    "infections": "new_infections", "infectious": "I + A", "infected": "E + I + A",
    "icu": "in_critical_care", "hospitalised": "in_hospital", "hospitalized": "in_hospital",
}  # fmt: skip


@dataclass(frozen=True)
class Rule:
    """One trigger."""

    name: str
    when: Condition
    until: Condition | None
    average_days: int
    values: dict[str, Any]  # its `set`, by dotted key

    @property
    def conditions(self) -> list[Condition]:
        return [self.when, *filter(None, [self.until])]


def _by_key(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as dotted keys. A table that is one key's value stays whole."""
    known = [key.replace(ANY_NAME, "*") for key in all_keys(AgentSettings)]
    values: dict[str, Any] = {}
    for name, value in tree.items():
        is_by_place = prefix.endswith("schedule.") and name in OF_PLACES
        if (
            isinstance(value, dict)
            and value
            and (is_by_place or not is_within(prefix + name, known))
        ):
            values |= _by_key(value, f"{prefix}{name}.")
        else:
            values[prefix + name] = value
    return values


def trigger_names(settings: AgentSettings) -> list[str]:
    return [
        f"trigger_{number}" if each.name is None else each.name
        for number, each in enumerate(settings.triggers, 1)
    ]


def _check_name(name: str, settings: AgentSettings) -> None:
    if not re.fullmatch(r"\w([\w -]{0,58}\w)?", name):
        raise InputError("its name may have up to 60 letters, digits, spaces, _ and -. Rename it.")
    if name in (*_RESERVED, "share_positive", *count_names(settings), *absent_counts(settings)):
        raise InputError("results use that name for something else. Rename it.")
    if trigger_names(settings).count(name) > 1:
        raise InputError("two triggers have that name. Rename one.")


def _check_series(name: Name, settings: AgentSettings) -> None:
    series, region = name
    counts, absent = count_names(settings), absent_counts(settings)
    overall = [*OF_EVERYBODY, DAY, DAYS_IN_FORCE, *trigger_names(settings)]
    quoted = [each for each in settings.regions if not each.isidentifier()]
    quotes = f" Put such a name in quotes: '{quoted[0]}'.diagnoses." if quoted else ""
    if region is not None and region not in settings.regions:
        hint = suggest(region, settings.regions)
        raise InputError(f"there is no region {region}. {hint}{quotes}")
    if series == "r_e":
        raise InputError(
            "r_e counts those whom a day's cases go on to infect, so it is not known until weeks "
            "later. Use a count, such as new_infections or diagnoses."
        )
    if series in absent:
        raise InputError(f"there is no series {series} unless {absent[series]} is set. Set it.")
    if series not in (known := [*counts, POPULATION, *overall]):
        meant = _USUAL_WORDS.get(series.lower()) or nearest(series, [*known, *absent])
        hint = f"Did you mean {meant}?" if meant else suggest(series, known)
        raise InputError(f"there is no series {series}. {hint}{quotes}")
    if region is not None and series in overall:
        raise InputError(f"{series} is not kept by region. Write {series} alone.")


def _condition(key: str, text: str, settings: AgentSettings) -> Condition:
    try:
        condition = parse_condition(text)
        if any(name.series == "share_positive" for name in condition.names):
            # Over several days it is the share of all their tests, not a mean of shares.
            ratio = _SHARE_POSITIVE.sub(r"(\1positive_tests / \1tests)", condition.text)
            condition = parse_condition(ratio)._replace(text=condition.text)
        for name in condition.names:
            _check_series(name, settings)
    except InputError as error:
        raise InputError(f"{key} = {shown(text)}: {error}") from None
    return condition


def about(name: str, problem: object) -> str:
    return "\n".join(f'trigger "{name}": {line}' for line in str(problem).splitlines())


@lru_cache(4)
def read_triggers(scenario: Scenario) -> tuple[Rule, ...]:
    settings, rules = scenario.settings, []
    for name, each in zip(trigger_names(settings), settings.triggers, strict=True):
        try:
            _check_name(name, settings)
            when = _condition("when", each.when, settings)
            until = None if each.until is None else _condition("until", each.until, settings)
            values = _by_key(each.set)
            if key := next((key for key in values if is_within(key, _NEVER_SET)), None):
                raise InputError(f"a trigger cannot set {key}. Set it in the scenario itself.")
        except InputError as error:
            raise scenario.error(about(name, error)) from None
        rules.append(Rule(name, when, until, each.average_days, values))
    return tuple(rules)


def populations(settings: AgentSettings) -> dict[Name, float]:
    """The names in conditions whose values never change."""
    sizes = {None: settings.size} | {name: each.size for name, each in settings.regions.items()}
    return {Name(POPULATION, name): in_people(settings, size) for name, size in sizes.items()}


def overruled(rule: Rule, later: Iterable[Rule]) -> list[str]:
    """Its keys that these triggers give other values."""
    values = {key: value for each in later for key, value in each.values.items()}
    return [key for key, value in rule.values.items() if values.get(key, value) != value]


def displaced(values: Mapping[str, Any]) -> dict[str, None]:
    """Keys that a change of policy unsets, because they would overrule its values."""
    scaled = values.get("disease.transmission_scale") is not None and "disease.r0" not in values
    return {"disease.r0": None} if scaled else {}


@lru_cache(4)
def in_force(base: Scenario, names: tuple[str, ...]) -> Scenario:
    """With the `set` of each of these triggers. Those later in the scenario win."""
    written = laid_over(nested(held(base)), base.written)
    for at, rule in enumerate(read_triggers(base)):
        if rule.name in names:
            written = laid_over(written, base.written["triggers"][at]["set"])
            for key in displaced(rule.values):
                written = with_value(written, key.split("."), None, key)
    return Scenario(base.name, written, base.files) if names else base


def first_fixed(keys: Iterable[str], fixed: Iterable[str]) -> str | None:
    """The first of the keys that cannot change during a run, given the features' `fixed`."""
    tables = ["model", "seed", "start_date", *fixed]
    free = (key for key in keys if not (key.startswith("regions.") and ".schedule." in key))
    return next((key for key in free if is_within(key, tables)), None)
