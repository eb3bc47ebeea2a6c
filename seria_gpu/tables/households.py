"""Tables by household size."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from seria_gpu.errors import listed
from seria_gpu.tables.bands import OLDEST, Band, in_brief, subtotals
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.meanings import counts_persons
from seria_gpu.tables.numbers import is_number
from seria_gpu.tables.selection import (
    Entry,
    add_up,
    amounts,
    long_entries,
    wide_columns,
    wide_entries,
)
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded, unaccented
from seria_gpu.tables.words import AVERAGE, is_total, is_unknown

MAX_HOUSEHOLD = 100
OPEN_CLASS_ENDS = 20  # or at twice its lower size
_NUMBER_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_SIZE = re.compile(
    r"(?:(?P<from>>=|≥|ge)|(?P<above>>|more than|over|mas de|piu di|mais de|plus de|mehr als)|"
    r"from|de|da|size)? ?(?P<first>\d{1,3})(?:\.0)?"
    r"(?: ?(?:-|to|a|bis|or|ou?) ?(?P<last>\d{1,3}))?(?P<words>[-+ ][^\d]*)?"
)
_OR_MORE = re.compile(r"\+|\b(more|over|above|plus|mas|piu|oltre|mais|mehr)\b")
_SIZE_TITLE = re.compile(r"size|members|persons|people|tamano|tamanho|taille|componenti|grosse")


def _parse_size(label: str) -> Band | None:
    """3, "2-3 members" or "6 or more". An open class ends at OLDEST, as an open age band does."""
    text = unaccented(label).replace("_", " ")
    for number, word in enumerate(_NUMBER_WORDS, 1):
        text = re.sub(rf"\b{word}\b", str(number), text)
    match = _SIZE.fullmatch(text)
    if not match:
        return None
    first = int(match["first"]) + bool(match["above"])
    last = int(match["last"] or first)
    if not 1 <= first <= last <= MAX_HOUSEHOLD:
        return None
    is_open = match["from"] or match["above"] or _OR_MORE.search(match["words"] or "")
    return Band(first, OLDEST if is_open else last)


def _is_average(text: str) -> bool:
    return bool(AVERAGE.search(folded(text))) and "median" not in folded(text)


def _select(table: Table, usual_names: Sequence[str]) -> tuple[list[Entry], list[Cell], str]:
    """The entries of the size classes, the cells that state an average size, and their title."""
    averages = [index for index, title in enumerate(table.header) if _is_average(title)]
    if across := wide_columns(table, _parse_size):
        entries, title = wide_entries(table, across), ""
    else:
        titled = [i for i, title in enumerate(table.header) if _SIZE_TITLE.search(folded(title))]
        others = [index for index in range(len(table.header)) if index not in averages]
        sized = [i for i in titled + others if i in others and table.mostly(_parse_size, i)]
        entries, title = long_entries(table, (sized or titled or [0])[:1], usual_names, averages)
    lines = {entry.value.line for entry in entries}
    stated = [entry.value for entry in entries if _is_average(entry.key[0].text)]
    for index in averages:
        if _SIZE_TITLE.search(folded(table.header[index])):
            stated += [row[index] for row in table.rows if row[index].line in lines]
    classes = [
        entry
        for entry in entries
        if not any(test(entry.key[0].text) for test in (is_total, is_unknown, _is_average))
    ]
    return classes, [cell for cell in stated if is_number(cell.text)], title


def _by_class(table: Table, entries: list[Entry]) -> dict[Band, float]:
    values = amounts(table, [entry.value for entry in entries], counts=True, scale_free=True)
    classes = []
    for entry in entries:
        if (sizes := _parse_size(entry.key[0].text)) is None:
            problem = f"{entry.key[0].text[:40]!r} is not a household size"
            raise table.error(f"{problem}. Write one from 1 to {MAX_HOUSEHOLD}.", entry.value)
        classes.append(sizes)
    totals = add_up(table, entries, classes, values)
    if dropped := subtotals(totals):
        table.note(f"sizes {listed(dropped)} are left out, since finer classes cover them.")
    kept = sorted(totals.keys() - dropped)
    if not kept:
        raise table.error("it has totals but no sizes. Give a row for each size.")
    for before, after in pairwise(kept):
        if after.first <= before.last:
            cell = entries[classes.index(after)].value
            raise table.error(f"sizes {after} overlap {before}. Give each size once.", cell)
    table.show(sizes=in_brief(kept))
    return {sizes: totals[sizes] for sizes in kept}


def spread(by_class: dict[Band, float], ratio: float | None = None) -> np.ndarray:
    """Within a class, each size has `ratio` times the households of the one before.

    With no ratio a closed class is spread evenly, and an open one is all of its lower size.
    """
    values = np.zeros(MAX_HOUSEHOLD)
    for (first, last), value in by_class.items():
        if last == OLDEST:
            last = min(max(OPEN_CLASS_ENDS, 2 * first), MAX_HOUSEHOLD) if ratio else first
        weights = (ratio or 1.0) ** np.arange(last - first + 1)
        values[first - 1 : last] = value * weights / weights.sum()
    return values[:last]


def ratio_for(by_class: dict[Band, float], average: float) -> float | None:
    """The ratio that gives this average size, by bisection. None if none does."""

    def mean(ratio: float) -> float:
        values = spread(by_class, ratio)
        return float(np.average(np.arange(1, len(values) + 1), weights=values))

    low, high = 0.01, 100.0
    if not any(by_class.values()) or not mean(low) <= average <= mean(high):
        return None
    for _ in range(50):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if mean(middle) < average else (low, middle)
    return round(low, 9)  # so that the last bits of a power cannot differ between machines


def read_by_size(table: Table, usual_names: Sequence[str]) -> np.ndarray:
    """A value for each size from 1 to the largest. A missing size counts as 0."""
    entries, stated, title = _select(table, usual_names)
    if table.columns_taken[-1] in table.columns_taken[:-1]:
        raise table.error(
            f"{table.columns_taken[-1]} cannot stand for {usual_names[0]} as well. Title a column "
            f"{usual_names[0]}, and choose none with `column` or `region`."
        )
    by_class = _by_class(table, entries)
    if "households" in usual_names and counts_persons(table, title):
        for sizes in by_class:
            by_class[sizes] /= sizes.first if sizes.last == OLDEST else sum(sizes) / 2
    ranges = [sizes for sizes in by_class if sizes.first < sizes.last < OLDEST]
    if ranges and len({cell.text for cell in stated}) == 1:
        average = float(table.numbers(stated[:1])[0])
        if ratio := ratio_for(by_class, average):
            table.note(
                f"within a class, each size has {ratio:.2f} times the households of the one "
                f"before, which gives the stated average of {average:g}."
            )
            return spread(by_class, ratio)
        table.warn(f"its classes cannot have the stated average size of {average:g}. Check them.")
    if ranges:
        table.note(f"sizes {listed(ranges)} are each spread evenly.")
    if (largest := max(by_class)).last == OLDEST:
        table.note(f"{largest} counts as {largest.first}.")
    return spread(by_class)
