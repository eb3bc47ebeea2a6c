"""Cells that do not hold just their own value: joined, flagged or merged ones."""

import re
from collections.abc import Callable
from itertools import pairwise

from seria_gpu.tables.bands import parse_band
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.numbers import is_number
from seria_gpu.tables.text import folded
from seria_gpu.tables.words import PARTS, is_total

Row = list[Cell]
_BULK_TITLE = re.compile(r"(\w+(?:,\w+)+)\\\w+")  # Eurostat's unit,sex,age,geo\time
_BULK_FLAG = re.compile(r"(-?[\d.]+|:) ?[a-z@]{1,4}")
# Elsewhere a letter may be a unit, as in 5 m. These say estimated and provisional.
_FLAG = re.compile(r"(-?\d[\d., ]*?|:) ?(?: [ep]|\([bep]{1,3}\))")


def without_flags(rows: list[Row], note: Callable[[str], None]) -> list[Row]:
    """100 for "100 p". The first column of Eurostat's bulk files is split as well."""
    bulk = _BULK_TITLE.fullmatch(rows[0][0].text) if rows else None
    flag = _BULK_FLAG if bulk else _FLAG
    for row in rows:
        for index, cell in enumerate(row):
            if index and not cell.text[-1:].isdigit() and (match := flag.fullmatch(cell.text)):
                row[index] = cell._replace(text=match[1])
                note("letters that flag a number, such as p for provisional, are left out.")
    if not bulk:
        return rows
    rows[0][0] = rows[0][0]._replace(text=bulk[1])
    return [[Cell(text, row[0].line) for text in row[0].text.split(",")] + row[1:] for row in rows]


def spread_total(rows: list[Row]) -> None:
    """A last row that says Total in its first cell says so for the empty labels beside it."""
    last = rows[-1]
    if len(rows) > 2 and folded(last[0].text).startswith("total") and is_total(last[0].text):
        for index, cell in enumerate(last[1:], 1):
            if cell.text:
                break
            if parse_band(rows[-2][index].text) and index < len(last) - 1:
                last[index] = last[0]


def _is_merged(rows: list[Row], column: int, title: str) -> bool:
    """Whether each label heads a block of rows, and another column restarts in every block."""
    starts = [at for at, row in enumerate(rows) if row[column].text]
    if starts[:1] != [0] or len(starts) == len(rows):
        return False
    if len(starts) == 1:
        return column == 0 and folded(title) not in PARTS
    blocks = [rows[start:end] for start, end in pairwise([*starts, len(rows)])]
    blocks = [block for block in blocks if len(block) > 1 or not is_total(block[0][column].text)]
    for other in range(column + 1, len(rows[0])):
        openings = {tuple(row[other].text for row in block[:2]) for block in blocks}
        if len(openings) == 1 and len(set(*openings)) == 2:
            return True
    return False


def fill_merged(header: list[str], rows: list[Row]) -> list[int]:
    """Copies each label down the cells that were merged with it, and returns those columns."""
    merged: list[int] = []
    for column, title in enumerate(header):
        if is_number(rows[0][column].text) and len(merged) < column:
            continue  # values, among which an empty cell is a missing one
        if _is_merged(rows, column, title):
            merged.append(column)
            for above, row in pairwise(rows):
                if not row[column].text:
                    row[column] = above[column]._replace(line=row[column].line)
    return merged
