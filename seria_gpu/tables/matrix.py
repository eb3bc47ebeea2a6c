"""Contact matrices: labelled, headerless or long."""

import re
from dataclasses import dataclass

import numpy as np

from seria_gpu.tables.ages import age_columns, band_of, in_sequence
from seria_gpu.tables.bands import OLDEST, Band, from_lower_bounds, parse_band
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.numbers import is_number
from seria_gpu.tables.selection import Entry, add_up, is_total, long_entries, wide_columns
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded

_VALUES = ("mean contacts", "mean number of contacts", "contacts", "value", "mean", "rate")
_CONTACTED = re.compile(r"\b(contact|contactee|cotactee|cnt|to|alter)\b")


@dataclass(frozen=True)
class Matrix:
    """values[i, j] is for a person in band i and their contacts in band j."""

    bands: list[Band]
    values: np.ndarray


def _labelled(table: Table, entries: list[Entry]) -> Matrix:
    entries = [entry for entry in entries if not any(is_total(cell.text) for cell in entry.key)]
    keys = [tuple(band_of(table, cell) for cell in entry.key) for entry in entries]
    totals = add_up(table, entries, keys, _amounts(table, [entry.value for entry in entries]))
    cells = {band: e.value for key, e in zip(keys, entries, strict=True) for band in key}
    labels = sorted(cells)
    bands = in_sequence(table, labels, cells)
    for row in labels:
        for column in labels:
            if (row, column) not in totals:
                raise table.error(
                    f"there is no value for ages {row} with ages {column}. "
                    "Give every pair of bands, with 0 if none."
                )
    return Matrix(bands, np.array([[totals[row, column] for column in labels] for row in labels]))


def _amounts(table: Table, cells: list[Cell]) -> np.ndarray:
    values = table.numbers(cells)
    if (values < 0).any():
        cell = cells[int(values.argmin())]
        raise table.error(f"{cell.text} is negative. Write 0 or more.", cell)
    return values


def read_square(table: Table) -> np.ndarray | None:
    """The numbers of a square table, less any titles or row names. None if it is not square."""
    rows = table.all_rows
    numbers = [cell for cell in rows[0] if is_number(cell.text)]
    if 2 * len(numbers) <= len(rows[0]) or _counts_up(numbers):
        rows = rows[1:]
    if rows and len(rows[0]) == len(rows) + 1:
        names = [row[0] for row in rows]
        if _counts_up(names) or 2 * sum(is_number(cell.text) for cell in names) < len(names):
            rows = [row[1:] for row in rows]
    if not rows or len(rows[0]) != len(rows):
        return None
    return _amounts(table, [cell for row in rows for cell in row]).reshape(len(rows), -1)


def _counts_up(cells: list[Cell]) -> bool:
    texts = [cell.text for cell in cells]
    return len(texts) > 2 and any(
        texts == [str(start + step) for step in range(len(texts))] for start in (0, 1)
    )


def _assumed_bands(table: Table, count: int) -> list[Band]:
    firsts = table.option("bands")
    if firsts is None and (15 <= count <= 21 or 80 <= count <= OLDEST + 1):
        width = 5 if count <= 21 else 1
        firsts = list(range(0, count * width, width))
        table.note(f"no age labels: read as {width}-year bands up to {firsts[-1]}+.")
    if firsts is None or len(firsts) != count or firsts != sorted(set(firsts)) or firsts[0] < 0:
        raise table.error(
            f"its {count} bands have no age labels. Give the lower age of each, in order: "
            "bands = [0, 5, 18, ...]."
        )
    return from_lower_bounds(firsts)


def read_matrix(table: Table) -> Matrix:
    table.unit("contacts", "p_soc")  # for the model, which makes P_soc of the values
    top = table.all_rows[0]
    across = wide_columns(table, parse_band) or [
        index for index, title in enumerate(table.header) if parse_band(title) and index
    ]
    numbered = _counts_up([top[index] for index in across]) and len(across) < 80
    if len(across) > 1 and not numbered and table.source.bands is None:
        side = [c for c in range(len(top)) if c not in across and table.mostly(parse_band, c)]
        if not side and len(across) != len(table.rows):
            raise table.error(f"it has {len(across)} bands across but {len(table.rows)} rows.")
        # With no labels down the side, the rows are in the order of the columns.
        labels = table.column(side[-1]) if side else [top[column] for column in across]
        entries = [
            Entry((label, top[column]), row[column], ())
            for label, row in zip(labels, table.rows, strict=True)
            for column in across
        ]
        return _labelled(table, entries)
    keys = age_columns(table)[:2] if table.has_header else []
    if len(keys) == 2 and len(table.rows) > len(table.header):
        contacted = [bool(_CONTACTED.search(folded(table.header[key]))) for key in keys]
        keys = keys[::-1] if contacted == [True, False] else keys
        return _labelled(table, long_entries(table, keys, _VALUES)[0])
    values = read_square(table)
    if values is None:
        raise table.error(
            f"with {len(table.rows)} rows and {len(top)} columns it is not a contact matrix. Give "
            "a square table, or the columns participant_age, contact_age and mean_contacts."
        )
    return Matrix(_assumed_bands(table, len(values)), values)
