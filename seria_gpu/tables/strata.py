"""Values by stratum: labels down the side, across the top, in several columns, or nowhere."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from seria_gpu.errors import listed
from seria_gpu.tables.age_labels import AGE_WORD
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.numbers import is_number
from seria_gpu.tables.rows import chosen_rows, label_columns
from seria_gpu.tables.selection import Entry, add_up, long_entries, wide_entries
from seria_gpu.tables.stratum_labels import (
    Axis,
    are_labels,
    are_numbering,
    is_label,
    is_left_out,
    matched,
)
from seria_gpu.tables.table import Row, Table
from seria_gpu.tables.text import folded
from seria_gpu.tables.units import multiple_named, rate_base, rate_divisor
from seria_gpu.tables.words import choose_rows, is_total

_MET = re.compile(r"\b(contact|contacted|contactee|cnt|to)\b")
_ASKED = re.compile(r"\b(participant|part|respondent|from)\b|contactor")


def _texts(cells: Sequence[Cell]) -> list[str]:
    return [cell.text for cell in cells]


def _set_header(table: Table, header: Row | None, rows: list[Row]) -> None:
    table.has_header, table.rows = header is not None, rows
    table.all_rows = [header, *rows] if header else rows
    table.header = _texts(header) if header else [""] * len(rows[0])


def _settle_header(table: Table, axes: Sequence[Axis]) -> None:
    """Only the strata tell that "young, 600" is data, and that "0, 5, 10" is a header."""
    top, *below = table.all_rows
    texts = _texts(top)
    words = [text for text in texts if not is_number(text)]
    has_labels = all(any(is_label(text, axis) for axis in axes) for text in words)
    is_data = has_labels and is_number(texts[-1]) and all(texts)
    values_below = below and all(is_number(cell.text) for cell in below[0])
    if is_data and words and not values_below:
        _set_header(table, None, table.all_rows)
    elif not table.has_header and below and not are_labels(_texts(table.column(0)), axes[0]):
        expected = len(axes[0].labels) if len(axes) > 1 else 1
        numbered = are_numbering(texts) or any(are_labels(texts, axis) for axis in axes)
        if values_below and numbered and len(below) == expected:
            _set_header(table, top, below)


def _is_met(title: str) -> bool:
    return bool(_MET.search(folded(title))) and not _ASKED.search(folded(title))


def _side_columns(table: Table, axes: Sequence[Axis]) -> dict[int, int]:
    """The column that holds each axis's labels, where one does."""
    titles, sides = [folded(title) for title in table.header], dict[int, int]()
    for at, axis in enumerate(axes):
        own, ranks = [folded(each.index_name) for each in axes], {}
        for column, title in enumerate(titles):
            texts = _texts(table.column(column))
            named = title in (own[at], folded(axis.stratum)) or (
                axis.is_of_ages and column == 0 and bool(AGE_WORD.search(title))
            )
            # Numbers under a label, or at the end of a row, are values.
            may_label = column < len(titles) - 1 and not is_label(table.header[column], axis)
            if column not in sides.values() and (
                any(is_label(text, axis) for text in texts)
                or (may_label and (are_labels(texts, axis) or (named and not are_numbering(texts))))
            ):
                is_anothers = title in own and title != own[at]
                ranks[column] = title != own[at], is_anothers, _is_met(title), column
        if ranks:
            sides[at] = min(ranks, key=ranks.__getitem__)
    return sides


def _top_columns(table: Table, axis: Axis, others: list[int]) -> list[int]:
    """The columns whose titles are the axis's labels."""
    others = [c for c in others if table.header[c] and table.mostly(is_number, c)]
    if not are_labels([table.header[c] for c in others], axis):
        return []
    found = [c for c in others if is_label(table.header[c], axis) or is_number(table.header[c])]
    return [c for c in others if c >= found[0]]


def _refuse_unknown(table: Table, texts: list[str], axis: Axis) -> None:
    raise table.error(
        f"its labels ({listed(texts, 6)}) are not those of strata.{axis.stratum} "
        f"({listed(axis.labels, 6)}). Use the same in both, or remove them to go by order."
    )


def _refuse_count(table: Table, count: int, what: str, axis: Axis) -> None:
    if count != len(axis.labels):
        raise table.error(
            f"it has {count} unlabelled {what}, but strata.{axis.stratum} has {len(axis.labels)} "
            "labels. Give one for each, or label them."
        )


def _label_top(table: Table, axis: Axis, order: list[str], others: list[int]) -> list[int]:
    """Gives the columns of numbers the titles that they lack."""
    columns = [c for c in others if c not in label_columns(table, others)]
    first = _texts(table.column(columns[0])) if columns else []
    if len(columns) == len(order) + 1 and len(first) > 1 and are_numbering(first):
        columns = columns[1:]
    titles = [table.header[c] for c in columns]
    if any(titles) and not are_numbering(titles):
        if 2 * sum(map(is_number, titles)) > len(titles):  # a first row with a bad value in it
            table.numbers([table.all_rows[0][c] for c in columns])
        _refuse_unknown(table, titles, axis)
    _refuse_count(table, len(columns), "columns", axis)
    title_of = dict(enumerate(table.header)) | dict(zip(columns, order, strict=True))
    _set_header(table, [Cell(title, 1) for title in title_of.values()], table.rows)
    return columns


def _label_side(table: Table, axis: Axis, order: list[str], top: list[int]) -> int:
    """Gives the rows the labels that they lack, in a new last column."""
    others = [c for c in range(len(table.header)) if c not in top]
    labels = label_columns(table, others)
    region = table.source.region
    rows = chosen_rows(table, labels, None if table.named(folded(region)) else region)
    # Lower ages that are not the stratum's look like one more column of values.
    ages = [int(row[0].text) if row[0].text.isdecimal() else -1 for row in rows]
    are_ages = len(others) > 1 and ages[0] == 0 and ages == sorted(set(ages))
    for column in others if top else [0] * are_ages + labels:
        texts = list(dict.fromkeys(row[column].text for row in rows))
        if len(texts) > 1 and not are_numbering(texts) and not is_total(table.header[column]):
            _refuse_unknown(table, texts, axis)
    _refuse_count(table, len(rows), "rows", axis)
    header = [Cell(title, 1) for title in [*table.header, axis.index_name]]
    rows = [[*row, Cell(label, row[0].line)] for row, label in zip(rows, order, strict=True)]
    _set_header(table, header, rows)
    return len(header) - 1


def _places(table: Table, axes: Sequence[Axis]) -> tuple[dict[int, int], list[int], dict[int, str]]:
    """Each axis's column; the columns of the one that runs across; and how each is matched."""
    sides = _side_columns(table, axes)
    how = {at: f"by label, down {table.title(column)}" for at, column in sides.items()}
    others = [c for c in range(len(table.header)) if c not in sides.values()]
    missing, top = [at for at in range(len(axes)) if at not in sides], list[int]()
    for at in reversed(missing):
        if top := _top_columns(table, axes[at], others):
            how[at] = "by label, across the top"
            break
    if len(axes) > 2 and len(how) < len(axes):
        lacking = next(axis for at, axis in enumerate(axes) if at not in how)
        raise table.error(f"no column has the labels of strata.{lacking.stratum}. Add one.")
    # A square with labels on one side has the other side in the same order.
    labelled = [table.header[c] for c in top] or [
        text for column in sides.values() for text in dict.fromkeys(_texts(table.column(column)))
    ]
    is_square = len(axes) == 2 and axes[0].stratum == axes[1].stratum and bool(labelled)
    for at in [at for at in reversed(missing) if at not in how]:
        axis = axes[at]
        order = [t for t in labelled if not is_left_out(t, axis)] if is_square else [*axis.labels]
        if len(order) != len(axis.labels):
            matched(table, [Cell(text, 1) for text in order], axis)
        if is_across := not top and (len(axes) == 2 or len(table.rows) == 1 < len(order)):
            top = _label_top(table, axis, order, others)
        else:
            sides[at] = _label_side(table, axis, order, top)
        which = "columns" if is_across else "rows"
        like = "its other side" if is_square else f"strata.{axis.stratum}"
        how[at] = f"by order, {'across the top' if is_across else 'down the side'}, as in {like}"
        table.note(f"its {which} have no labels, so they are taken in the order of {like}.")
    return sides, top, how


def _entries(table: Table, axes: Sequence[Axis], name: str) -> tuple[list[Entry], str]:
    """With their keys in the order of the axes; and the title of their values."""
    sides, top, how = _places(table, axes)
    order = sorted(sides) + [at for at in range(len(axes)) if at not in sides]
    keys = [sides[at] for at in sorted(sides)]
    if top:
        entries, title = wide_entries(table, top, keys), ""
    else:
        entries, title = long_entries(table, keys, (folded(name),))
    indices = [axis.index_name for axis in axes]
    table.show(matched={f"index {at + 1} ({indices[at]})": how[at] for at in sorted(how)})
    if order != sorted(order):
        table.note(f"{indices[order[-1]]} runs across the top, as its labels show.")
    elif keys != sorted(keys) and not top:
        table.note(f"its columns are taken in the order {listed(map(table.title, keys))}.")
    elif top and len(keys) == 1 and axes[0].stratum == axes[1].stratum:
        corner = table.header[keys[0]]
        if _is_met(corner) or folded(corner) == folded(indices[1]) != folded(indices[0]):
            table.warn(
                f"its rows are read as the first index of {name}, but are titled {corner!r}. "
                f"If they are the second, swap the indices where {name} is used."
            )
    return [
        entry._replace(key=tuple(entry.key[order.index(at)] for at in range(len(axes))))
        for entry in entries
    ], title


def _values(table: Table, cells: list[Cell], title: str) -> np.ndarray:
    values = table.numbers(cells)
    if table.unit("share", "percent") or rate_base(title):
        if (divisor := rate_divisor(table, title, cells, values)) != 1:
            table.note(f"its values are divided by {divisor:,}, as their unit says.")
        return values / [1 if cell.text.endswith("%") else divisor for cell in cells]
    heading = f"{table.caption} {title}".strip()
    signed = [cell.text.endswith("%") for cell, value in zip(cells, values, strict=True) if value]
    if multiple_named(heading) > 1 or (rate_base(heading) and not all(signed)):
        table.warn(f"its numbers are used as written, though it says {heading[:60]!r}.")
    elif any(signed) and not all(signed):
        table.warn("only some of its numbers have a percent sign. The others are used as written.")
    return values


def read_by_stratum(table: Table, axes: tuple[Axis, ...], name: str) -> np.ndarray:
    """An array over the axes. Of several columns, the one called `name` is the default."""
    _settle_header(table, axes)
    found, title = _entries(table, axes, name)
    chosen = set(map(folded, table.source.where or ()))
    for column, parts in table.reading.facts.get("added_up", {}).items():
        if folded(column) not in chosen:  # they may be rates
            raise table.error(
                f"it has rows for each {column}. {choose_rows(column, parts)} "
                "To add several up, list them there."
            )
    totals = {
        cell.text
        for entry in found
        for cell, axis in zip(entry.key, axes, strict=True)
        if is_left_out(cell.text, axis)
    }
    if totals:
        table.note(f"{listed(sorted(totals))} is left out, as no stratum has that label.")
    entries = [entry for entry in found if totals.isdisjoint(_texts(entry.key))]
    labels = [matched(table, [e.key[at] for e in entries], axis) for at, axis in enumerate(axes)]
    for axis, own in zip(axes, labels, strict=True):
        if tuple(dict.fromkeys(own.values())) != axis.labels:
            table.note(f"it is put in the order of strata.{axis.stratum}, by its labels.")
    if respelt := {text: label for own in labels for text, label in own.items() if text != label}:
        table.show(labels=listed((f"{text} is {label}" for text, label in respelt.items()), 4))
    keys = [tuple(own[c.text] for own, c in zip(labels, e.key, strict=True)) for e in entries]
    by_key = add_up(table, entries, keys, _values(table, [e.value for e in entries], title))
    wanted = list(itertools.product(*(axis.labels for axis in axes)))
    if lacking := next((key for key in wanted if key not in by_key), None):
        raise table.error(f"there is no value for {', '.join(lacking)}. Add it, 0 if none.")
    return np.array([by_key[key] for key in wanted]).reshape([len(a.labels) for a in axes])
