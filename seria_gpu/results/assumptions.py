"""What a scenario assumes, and what differs between policies, in words."""

import datetime as dt
import re
from typing import Any, NamedTuple

import numpy as np

from seria_gpu.results.contents import Contents
from seria_gpu.results.key_words import key_in_words
from seria_gpu.results.prose import Estimate, date_in_words, joined, key_name, moment
from seria_gpu.results.stored_scenario import StoredScenario, scenarios_of
from seria_gpu.results.wording import TextTable
from seria_gpu.scenario.idle import is_within
from seria_gpu.scenario.keys import flattened

_DATE = re.compile(r"\d{4}-\d\d-\d\d")  # as JSON has it
_FROM_PYTHON = re.compile(r"python-\w*-[0-9a-f]{8}\.csv")  # as scenario/in_memory.py names it
_ITEMS_SHOWN = 8
_NUMBERS_SHOWN = 25
_MEASURES = {
    "screening": "regular screening", "tracing": "contact tracing", "prevention": "app warnings",
    "vaccination": "vaccination", "testing": "testing", "hospital": "its hospitals",
    "variants": "its variants", "places": "its places", "disease": "the disease",
}  # fmt: skip
_CHANGES_SAID = 3
# Shown even at their defaults.
_MAIN_KEYS = {
    "agents": (
        "days", "population.size", "population.ages", "contacts.per_day", "contacts.mixing",
        "disease.preset", "disease.initial_share", "disease.symptoms", "disease.fatality",
        "isolation", "detection.symptomatic",
    ),
    "compartments": ("duration", "time_unit"),
    "school": ("days", "start_date", "school", "disease", "isolation", "vaccination.coverage"),
}  # fmt: skip
_REPLACED_BY = {"disease.initial_share": "disease.initial_cases"}


def _distribution(given: dict[str, Any], scenario: StoredScenario) -> str:
    if given["distribution"] != "draws":
        rest = {name: value for name, value in given.items() if name != "distribution"}
        return f"uncertain ({given['distribution']}: {value_in_words('', rest, scenario)})"
    draws = given["values"]  # their interval is found as the posterior's own is
    if isinstance(draws[0], dt.date):
        days = np.quantile(
            [each.toordinal() for each in draws], [0.5, 0.025, 0.975], method="weibull"
        )
        middle, low, high = (date_in_words(dt.date.fromordinal(round(day))) for day in days)
        return f"{middle} ({low} to {high})"
    return Estimate(*np.quantile(draws, [0.5, 0.025, 0.975], method="weibull").tolist()).words()


def _step(step: list[Any], scenario: StoredScenario) -> str:
    when, value = step
    if isinstance(when, int | float):
        since = moment(when, scenario)
    else:
        since = value_in_words("", when, scenario)
    return f"{value_in_words('', value, scenario)} from {since}"


def _trigger(rule: dict[str, Any], scenario: StoredScenario) -> str:
    changes = (
        f"{key_name(key, scenario)} to {value_in_words(key, value, scenario)}"
        for key, value in flattened(rule.get("set", {})).items()
    )
    until = f", until {rule['until']}" if "until" in rule else ""
    return f"when {rule.get('when')}, set {joined(changes)}{until}"


def _item(key: str, item: Any, scenario: StoredScenario) -> str:
    is_pair = isinstance(item, list) and len(item) == 2
    if key == "triggers":
        return _trigger(item, scenario)
    if is_pair and "schedule" in key.split("."):
        return _step(item, scenario)
    if is_pair and key.endswith(("closures", "holidays")):
        return " to ".join(value_in_words(".start", end, scenario) for end in item)
    words = value_in_words("", item, scenario)
    return f"({words})" if isinstance(item, list) else words


def value_in_words(key: str, value: Any, scenario: StoredScenario) -> str:
    if value is None:
        return "not set"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, dt.date) or (isinstance(value, str) and _DATE.fullmatch(value)):
        return date_in_words(value)
    if isinstance(value, int | float):
        is_day = key.endswith((".start", ".end")) and scenario.model == "agents"
        return moment(value, scenario) if is_day else f"{value:,.12g}"
    if isinstance(value, dict):
        if "distribution" in value:
            return _distribution(value, scenario)
        items = [f"{k} = {value_in_words('', v, scenario)}" for k, v in value.items()]
    elif isinstance(value, list):
        if key.endswith("ages") and len(value) == 2:
            return " to ".join(value_in_words("", end, scenario) for end in value)
        items = [_item(key, each, scenario) for each in value]
    else:
        return "a table given from Python" if _FROM_PYTHON.fullmatch(str(value)) else str(value)
    is_numbers = isinstance(value, list) and all(isinstance(v, int | float) for v in value)
    if len(items) > (_NUMBERS_SHOWN if is_numbers else _ITEMS_SHOWN + 1):
        items[_ITEMS_SHOWN:] = [f"and {len(items) - _ITEMS_SHOWN:,} more"]
    return ("; " if key in ("triggers", "reactions") else ", ").join(items)


class Change(NamedTuple):
    key: str
    old: str
    new: str


def _without_shared(value: Any, other: Any) -> Any:
    """Two long lists, cut short, could look alike."""
    if isinstance(value, dict) and isinstance(other, dict) and len(value | other) > _ITEMS_SHOWN:
        return {name: each for name, each in value.items() if other.get(name) != each}
    are_lists = isinstance(value, list) and isinstance(other, list)
    if are_lists and max(len(value), len(other)) > _ITEMS_SHOWN:
        # The place of a bare number says what it is, so those stay.
        return [each for each in value if isinstance(each, int | float) or each not in other]
    return value


def _side(key: str, own: StoredScenario, other: StoredScenario) -> str:
    value = own.values.get(key)
    part = _without_shared(value, other.values.get(key))
    if part == value:
        return value_in_words(key, value, own)
    return f"{value_in_words(key, part, own)}, besides those in both" if part else "those in both"


def _change(key: str, base: StoredScenario, own: StoredScenario) -> Change:
    old, new = _side(key, base, own), _side(key, own, base)
    return Change(
        key, old, new.replace("a table given", "another table given") if old == new else new
    )


def changes_of(result: Contents) -> dict[str, list[Change]]:
    """From the baseline, for each other policy."""
    (_, base), *others = scenarios_of(result).items()
    found = {}
    for name, own in others:
        keys = [k for k in own.values | base.values if own.values.get(k) != base.values.get(k)]
        if chosen := result.summary.get("chosen_keys", {}).get(name):
            keys = [k for k in keys if any(is_within(k, [c]) or is_within(c, [k]) for c in chosen)]
        found[name] = [_change(key, base, own) for key in keys]
    return found


def changes_in_brief(changes: list[Change], scenario: StoredScenario) -> str:
    """With their values, if they are few and short."""
    said = [
        f"{key_name(key, scenario, with_unit=True)}: {new}"
        + f" instead of {old}" * (old != "not set")
        for key, old, new in changes
    ]
    if len(said) <= _CHANGES_SAID and sum(map(len, said)) < 200:
        return "; ".join(said)
    # Several keys of one measure are that measure.
    tables = [change.key.partition(".")[0] for change in changes]
    names = dict.fromkeys(
        _MEASURES[table]
        if table in _MEASURES and tables.count(table) > 1
        else key_name(change.key, scenario)
        for change, table in zip(changes, tables, strict=True)
    )
    return joined(names, _CHANGES_SAID + 2, "other settings")


def _is_shown(key: str, scenario: StoredScenario) -> bool:
    if not scenario.is_default(key):
        return True
    return is_within(key, _MAIN_KEYS[scenario.model]) and (
        _REPLACED_BY.get(key) not in scenario.values
    )


def difference_tables(result: Contents) -> list[TextTable]:
    scenarios, tables = scenarios_of(result), []
    baseline = next(iter(scenarios))
    for name, changes in changes_of(result).items():
        rows = [[key_in_words(k, scenarios[name].keys), old, new] for k, old, new in changes]
        title = f"{'What' if rows else 'Nothing'} differs in {name}"
        tables.append(TextTable(title, rows, ["", baseline, name]))
    return tables


def assumption_tables(result: Contents) -> list[TextTable]:
    baseline, base = next(iter(scenarios_of(result).items()))
    rows = [
        [key_in_words(key, base.keys), value_in_words(key, value, base)]
        for key, value in sorted(base.values.items(), key=lambda item: "places." in item[0])
        if _is_shown(key, base)
    ]
    title = f"What {baseline if result.kind == 'comparison' else 'the scenario'} assumes"
    fitted = " Fitted values are medians, with 95% intervals." * base.is_fitted
    note = f"These are the main settings, and all that are not at their defaults.{fitted}"
    return [TextTable(title, rows), TextTable(note, [])]
