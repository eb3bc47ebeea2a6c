"""The wanted values of a table under their keys, whether its form is long or wide."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from seria_gpu.errors import InputError
from seria_gpu.tables.dates import is_date
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.numbers import MISSING, is_number
from seria_gpu.tables.rows import (
    chosen_rows,
    label_columns,
    one_population,
    same_label,
    several_values,
    values_of,
)
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded
from seria_gpu.tables.words import MEN, TOTALS, WOMEN, choose, is_unknown, is_year
from seria_gpu.tables.words import is_total as is_total

_ROW_NUMBERS = ("", "index", "unnamed 0", "row")


class Entry(NamedTuple):
    """Values under the same key add up; `part` tells rightful parts from repeated rows."""

    key: tuple[Cell, ...]
    value: Cell
    part: tuple[str, ...]


def _usual(table: Table, titles: dict[int, str], usual_names: Sequence[str]) -> list[int]:
    """The one column with a usual title, or those of men and women."""

    def among(names: Iterable[str]) -> list[int]:
        return [index for index, title in titles.items() if folded(title) in names]

    if len(titles) == 1:
        return list(titles)
    for name in usual_names:
        if len(found := among([name])) == 1:
            return found
    if "total" in usual_names:
        if len(among(TOTALS)) == 1:
            return among(TOTALS)
        if len(among(MEN)) == len(among(WOMEN)) == 1:
            return among(MEN) + among(WOMEN)
    raise table.error(f"several columns hold numbers. {choose('column', map(table.title, titles))}")


def _asked_for(table: Table, name: str, usual_names: Sequence[str]) -> list[int]:
    """A date finds its column in any spelling, and a year the columns that mention it."""
    if not table.named(folded(name)):
        titles = dict(enumerate(table.header))
        found = {index: "" for index, title in titles.items() if title and same_label(title, name)}
        if not found and (is_year(name) or is_date(name)):
            mention = re.compile(rf"(?<!\d){re.escape(name)}(?!\d)")
            found = {i: mention.sub("", text) for i, text in titles.items() if mention.search(text)}
        if found:
            return _usual(table, found, usual_names)
    return [table.find(name)]


def _no_numbers(table: Table, others: list[int]) -> InputError:
    """Points at a column in which marks such as * outnumber the numbers."""
    for index in others:
        cells = [cell for cell in table.column(index) if cell.text.lower() not in MISSING]
        marks = [cell for cell in cells if not is_number(cell.text)]
        if 0 < len(marks) < len(cells):
            return table.error(
                f"no column holds numbers to use: most of {table.title(index)} is text such as "
                f"{marks[0].text[:40]!r}. Replace each with a number, or empty its cell.",
                marks[0],
            )
    return table.error("no column holds numbers to use. Check its header and separator.")


def _value_columns(
    table: Table, others: list[int], numeric: list[int], usual_names: Sequence[str]
) -> list[int]:
    if (name := table.option("column")) is not None:
        return _asked_for(table, name, usual_names)
    if len(numeric) > 1 and table.has_header:
        numeric = [i for i in numeric if folded(table.header[i]) not in _ROW_NUMBERS] or numeric
    if not numeric:
        raise _no_numbers(table, others)
    return _usual(table, {index: table.header[index] for index in numeric}, usual_names)


def _show_taken(table: Table, description: str) -> None:
    table.columns_taken.append(description)
    table.show(column=", ".join(dict.fromkeys(table.columns_taken)))


def long_entries(
    table: Table, keys: Sequence[int], usual_names: Sequence[str] = (), ignored: Sequence[int] = ()
) -> tuple[list[Entry], str]:
    """Entries of a table with its keys down the side, and what their title says of them."""
    others = [i for i in range(len(table.header)) if i not in keys and i not in ignored]
    labels = label_columns(table, others)
    numeric = [index for index in others if index not in labels]
    region = table.option("region")
    as_column = [index for index in table.named(folded(region)) if index in numeric]
    if region is not None and as_column:
        # A place's name says nothing of its numbers, but a percent sign is no part of a name.
        columns, title = as_column[:1], "%" * ("%" in region)
        region = None
    else:
        columns = _value_columns(table, others, numeric, usual_names)
        title = table.header[columns[0]]
    if columns[0] in keys:
        fix = choose("column", map(table.title, numeric)) if numeric else "Add a column of values."
        raise table.error(f"{table.title(columns[0])} labels the rows. {fix}")
    _show_taken(table, " + ".join(map(table.title, columns)))
    labels = [index for index in labels if index not in columns]
    rows, summed = one_population(table, chosen_rows(table, labels, region), labels, keys, columns)
    entries = [
        Entry(tuple(row[k] for k in keys), row[c], (str(c), *(folded(row[s].text) for s in summed)))
        for row in rows
        for c in columns
    ]
    return entries, title


def wide_columns(table: Table, is_key: Callable[[str], object]) -> list[int]:
    """The columns whose titles are keys, if the keys run across the top."""
    found = [index for index, title in enumerate(table.header) if is_key(title)]
    return found if len(found) >= 3 else []


def wide_entries(table: Table, columns: list[int], keys: Sequence[int] = ()) -> list[Entry]:
    """Entries keyed by their cells under any `keys`, and then by their column's title."""
    others = [index for index in range(len(table.header)) if index not in {*columns, *keys}]
    for index in others:
        title = table.title(index)
        if columns[0] < index < columns[-1] and not is_total(title) and not is_unknown(title):
            raise table.error(
                f"the title {title!r} is not like those beside it. Correct it.",
                table.all_rows[0][index],
            )
    _show_taken(table, f"{table.title(columns[0])} to {table.title(columns[-1])}")
    labels = label_columns(table, others)
    rows = chosen_rows(table, labels, table.option("region") or table.option("column"))
    rows, summed = one_population(table, rows, labels, keys, columns)
    return [
        Entry(
            (*(row[k] for k in keys), table.all_rows[0][c]),
            row[c],
            tuple(folded(row[s].text) for s in summed),
        )
        for row in rows
        for c in columns
    ]


def _repeated(table: Table, entries: list[Entry], first: Entry, second: Entry) -> InputError:
    """Names the column that tells two rows with one key apart, if it looks like a label."""
    taken = {id(cell) for entry in entries for cell in (*entry.key, entry.value)}
    rows = {row[0].line: row for row in table.rows if any(id(cell) in taken for cell in row)}
    one, other = rows.get(first.value.line, []), rows.get(second.value.line, [])
    label = " ".join(cell.text for cell in second.key)
    if one is other:
        return table.error(f"{label} heads two columns. Remove one.", second.key[-1])
    is_wide = second.key[-1].line != second.value.line
    ranks = {}
    for column, (cell, beside) in enumerate(zip(one, other, strict=False)):
        if cell.text != beside.text and id(cell) not in taken:
            count = len(values_of(rows.values(), column))
            if is_wide or 2 * count <= len(rows):
                ranks[column] = not is_year(cell.text), count
    if ranks:
        return several_values(table, list(rows.values()), min(ranks, key=ranks.__getitem__))
    return table.error(
        f"{label} is in row {first.value.line} too. Remove one, or choose rows with `where`.",
        second.value,
    )


def add_up(
    table: Table, entries: list[Entry], keys: Sequence[object], values: Iterable[float]
) -> dict:
    """The sum of the values under each key. A key may not repeat within one part."""
    totals: dict = {}
    seen: dict[tuple[object, tuple[str, ...]], Entry] = {}
    for entry, key, value in zip(entries, keys, values, strict=True):
        if earlier := seen.get((key, entry.part)):
            raise _repeated(table, entries, earlier, entry)
        seen[key, entry.part] = entry
        totals[key] = totals.get(key, 0.0) + value
    return totals


def amounts(table: Table, cells: Sequence[Cell], **how: bool) -> np.ndarray:
    """Numbers of 0 or more. The keywords are those of `Table.numbers`."""
    values = table.numbers(cells, **how)
    for cell, value in zip(cells, values, strict=True):
        if value < 0:
            raise table.error(f"{cell.text} is negative. Write 0 or more.", cell)
    return values
