"""What `seria check` has understood, as tables that fit 80 columns."""

import itertools
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from seria_gpu.results.wording import TextTable, figure, label, nested

_WIDTH = 78  # after the indent
_GAP = 2
_STEPS_SHOWN = 20
_MOST_VALUES_SHOWN = 500
_APART = ("tables", "schedules", "implied", "by_stratum")


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, max(1, width), break_long_words=False, break_on_hyphens=False) or [
        ""
    ]


def _widths(rows: list[list[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*rows, strict=True)]


def _span(widths: list[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _lines(row: list[str], widths: list[int]) -> list[list[str]]:
    cells = itertools.starmap(_wrapped, zip(row, widths, strict=True))
    return [list(line) for line in itertools.zip_longest(*cells, fillvalue="")]


def _fitted(table: TextTable) -> Iterator[TextTable]:
    """Words are wrapped, and columns that still do not fit go into further tables."""
    title, header = "\n".join(_wrapped(table.title, _WIDTH + 2)), table.header
    if not table.rows or _span(_widths([*table.rows, *filter(None, [header])])) <= _WIDTH:
        yield TextTable(title, table.rows, header)
    elif not header:
        *widths, _ = _widths(table.rows)
        widths.append(max(30, _WIDTH - _span(widths) - _GAP))
        yield TextTable(title, [line for row in table.rows for line in _lines(row, widths)])
    else:
        rows = [*_lines(header, [max(8, each) for each in _widths(table.rows)]), *table.rows]
        widths, blocks = _widths(rows), [[0]]
        for column in range(1, len(widths)):
            if blocks[-1][1:] and _span([widths[c] for c in (*blocks[-1], column)]) > _WIDTH:
                blocks.append([0])
            blocks[-1].append(column)
        for block in blocks:
            top, *rest = ([row[column] for column in block] for row in rows)
            yield TextTable(title if block is blocks[0] else f"{title}, continued", rest, top)


def _implied(implied: dict[str, dict[str, Any]]) -> TextTable:
    """Each source goes under its key, where it has the room."""
    rows = []
    for key, found in implied.items():
        value = figure(found["value"])
        value = f"{{ {value} }}" if isinstance(found["value"], dict) else value
        rows += [
            [line] for line in textwrap.wrap(f"{key} = {value}", _WIDTH, subsequent_indent="  ")
        ]
        rows += [[f"    {line}"] for line in _wrapped(found["source"], _WIDTH - 4)]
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
    return [part for table in tables for part in _fitted(table)]
