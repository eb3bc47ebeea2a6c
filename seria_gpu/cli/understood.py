"""What `seria check` has understood, as tables."""

import itertools
import textwrap
from typing import Any

import numpy as np

from seria_gpu.results.wording import TextTable, figure, label, nested

_STEPS_SHOWN = 20
_MOST_VALUES_SHOWN = 500
_APART = ("tables", "schedules", "implied", "by_stratum")


def _implied(implied: dict[str, dict[str, Any]]) -> TextTable:
    """Each source goes under its key, where it has the room."""
    rows = []
    for key, found in implied.items():
        value = figure(found["value"])
        value = f"{{ {value} }}" if isinstance(found["value"], dict) else value
        rows += [[f"{key} = {value}"], [f"    {found['source']}"]]
    return TextTable("Values that follow from other keys, and their sources", rows)


def _by_stratum(key: str, found: dict[str, Any]) -> TextTable:
    indices, labels, values = found["indices"], found["labels"], np.array(found["values"], object)
    if values.size > _MOST_VALUES_SHOWN:
        return TextTable(f"{key}: {values.size:,} values, which --json gives", [])
    if len(indices) == 1:
        rows = [[own, figure(value)] for own, value in zip(labels[0], values, strict=True)]
        return TextTable(f"{key}, by {indices[0]}", rows)
    down = map(", ".join, itertools.product(*labels[:-1]))
    lines = zip(down, values.reshape(-1, len(labels[-1])), strict=True)
    title = f"{key}: {', '.join(indices[:-1])} down, {indices[-1]} across"
    return TextTable(title, [[own, *map(figure, line)] for own, line in lines], ["", *labels[-1]])


def _reading(key: str, facts: dict[str, Any]) -> TextTable:
    rows = []
    for fact, value in facts.items():
        parts = value if fact == "matched" else {fact: value}
        rows += [[label(k), textwrap.shorten(figure(v), 200)] for k, v in parts.items()]
    return TextTable(f"{key}, as read", rows)


def _schedule(key: str, steps: list[dict[str, Any]]) -> TextTable:
    rows = [[figure(value) for value in step.values()] for step in steps]
    if len(rows) > _STEPS_SHOWN:
        rows[_STEPS_SHOWN - 3 : -2] = [["..."] * len(rows[0])]
    header = [label(column) for step in steps[:1] for column in step]
    return TextTable(f"{key}: {len(steps):,} steps, each held until the next", rows, header)


def as_tables(name: str, understood: dict[str, Any]) -> list[TextTable]:
    tables = nested(f"{name} is valid", {k: v for k, v in understood.items() if k not in _APART})
    if implied := understood.get("implied"):
        tables.append(_implied(implied))
    tables += itertools.starmap(_by_stratum, understood.get("by_stratum", {}).items())
    tables += itertools.starmap(_reading, understood["tables"].items())
    tables += itertools.starmap(_schedule, understood.get("schedules", {}).items())
    return tables
