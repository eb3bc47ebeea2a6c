"""Weeks or months beside a season such as 2020/21, in place of a year."""

import re
from collections.abc import Sequence
from itertools import pairwise

from seria_gpu.tables import titles
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.table import Table

_MIDYEAR = {"week": 27, "month": 7}


def first_year(text: str) -> int | None:
    match = re.fullmatch(r"(\d{4}) ?[-/_] ?(\d{4}|\d\d)", text)
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def season_columns(table: Table) -> list[int]:
    """2011-12 is also a month, so it needs a title."""
    return [
        index
        for index, title in enumerate(table.header)
        if table.mostly(first_year, index)
        and (
            titles.says(title, r"\w*season|\w*saison|temporada|stagione|epoca|winter|year")
            or not table.mostly(lambda text: text[4:] == "-12", index)
        )
    ]


def years_of(table: Table, seasons: Sequence[Cell], numbers: list[int], unit: str) -> list[int]:
    """The calendar year of each row. The order of the rows shows where a season begins."""
    years = []
    by_season: dict[int, dict[int, None]] = {}
    for cell, number in zip(seasons, numbers, strict=True):
        if (year := first_year(cell.text)) is None:
            raise table.error(f"{cell.text[:40]!r} is not a season. Write it as 2020/21.", cell)
        years.append(year)
        by_season[year] = by_season.get(year, {}) | {number: None}
    runs, start = [list(each) for each in by_season.values()], _MIDYEAR[unit]
    turning = [r for r in runs if sum(b < a for a, b in pairwise(r)) == 1 and r[-1] < r[0]]
    if turning:
        start = min(*(run[0] for run in turning), max(start, *(run[-1] + 1 for run in turning)))
    elif any({start - 1, start} <= set(run) for run in runs):
        raise table.error(
            f"its rows do not show in which {unit} a season begins. Add a column called year."
        )
    table.note(f"{unit}s from {start} on are read as in a season's first year.")
    return [year + (number < start) for year, number in zip(years, numbers, strict=True)]
