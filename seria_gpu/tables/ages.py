"""Tables by age: populations, and rates such as symptoms and deaths."""

import re
from itertools import pairwise

import numpy as np

from seria_gpu.tables.bands import OLDEST, Band, parse_band, tiled
from seria_gpu.tables.dates import is_date
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.selection import (
    MEN,
    WOMEN,
    Entry,
    add_up,
    is_total,
    long_entries,
    wide_columns,
    wide_entries,
)
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded

_AGE_WORD = re.compile(r"\b(age|edad|eta\b|idade|alter)")
_LOWER = ("age min", "min age", "age from", "age start", "lower age limit", "from", "lower")
_UPPER = ("age max", "max age", "age to", "age end", "upper age limit", "to", "upper")
_UNKNOWN = frozenset({"unknown", "not stated", "unspecified", "ignorado", "not reported"})
_POPULATION = ("total", "population", "pop", "poblacion", "popolazione", "count", "value", "share")


def age_columns(table: Table) -> list[int]:
    """Columns of age labels: those named so, then those with labels that are not plain numbers."""
    columns = [index for index in range(len(table.header)) if table.mostly(parse_band, index)]
    named = [index for index in columns if _AGE_WORD.search(folded(table.header[index]))]
    banded = [
        index
        for index in columns
        if table.mostly(lambda text: not text.replace(" ", "").isdigit(), index)
        and any(
            band.first != band.last for c in table.column(index) if (band := parse_band(c.text))
        )
    ]
    return list(dict.fromkeys(named + banded)) or [index for index in columns if index == 0]


def band_of(table: Table, *cells: Cell) -> Band:
    label = "-".join(re.sub(r"[.,]0$", "", cell.text) for cell in cells)
    band = parse_band(label)
    if band is None:
        fix = "Write it as 7, 0-4, [0,5) or 80+."
        if is_date(label) or re.fullmatch(r"\d+-[a-z]{3}|[a-z]{3}-\d+", label.lower()):
            fix = "A spreadsheet seems to have made a date of it: format the column as text."
        raise table.error(f"{label[:40]!r} is not an age or a band of ages. {fix}", cells[0])
    return band


def in_sequence(table: Table, labels: list[Band], cells: dict[Band, Cell]) -> list[Band]:
    """The sorted labels as bands, which must neither overlap nor leave a gap."""
    bands = tiled(labels)
    for (before, after), label in zip(pairwise(bands), labels[1:], strict=True):
        if after.first <= before.last:
            raise table.error(f"ages {after} overlap {before}. Give each age once.", cells[label])
        if after.first > before.last + 1:
            gap = Band(before.last + 1, after.first - 1)
            raise table.error(f"ages {gap} are missing. Add them, with 0 if none.", cells[label])
    return bands


def _entries(table: Table, usual_names: tuple[str, ...]) -> tuple[list[Entry], str]:
    if across := wide_columns(table, parse_band):
        return wide_entries(table, across), ""
    lower, upper = table.named(*_LOWER), table.named(*_UPPER)
    columns = age_columns(table)
    keys = lower[:1] + upper[:1] if lower and upper else columns[:1]
    if not keys:
        raise table.error("no column holds ages such as 7, 0-4 or 80+. Name that column age.")
    return long_entries(table, keys, usual_names, ignored=columns)


def _by_band(table: Table, entries: list[Entry], values: np.ndarray) -> dict[Band, float]:
    for entry, value in zip(entries, values, strict=True):
        if value < 0:
            raise table.error(f"{entry.value.text} is negative. Write 0 or more.", entry.value)
    keys = [band_of(table, *entry.key) for entry in entries]
    totals = add_up(table, entries, keys, values)
    labels = sorted(totals)
    cells = {key: entry.key[0] for key, entry in zip(keys, entries, strict=True)}
    bands = in_sequence(table, labels, cells)
    return {band: totals[label] for band, label in zip(bands, labels, strict=True)}


def _is_age(entry: Entry) -> bool:
    return not is_total(entry.key[0].text) and folded(entry.key[0].text) not in _UNKNOWN


def read_population(table: Table, tail: np.ndarray) -> np.ndarray:
    """Shares by single year. An open band is spread in proportion to `tail`, others evenly."""
    everything, title = _entries(table, _POPULATION)
    one_column = len({entry.part for entry in everything}) == 1
    if one_column and folded(title) in MEN | WOMEN and table.source.column is None:
        table.warn(f"it has numbers for one sex only ({title}), which stand for everybody.")
    entries = [entry for entry in everything if _is_age(entry)]
    if not entries:
        raise table.error("it has totals but no ages. Give a row for each age or band.")
    values = table.numbers([entry.value for entry in entries], counts=True, scale_free=True)
    people = np.zeros(OLDEST + 1)
    by_band = _by_band(table, entries, values)
    for band, count in by_band.items():
        years = slice(min(band.first, OLDEST), band.last + 1)
        weights = tail[years] if band.last >= OLDEST else np.ones_like(people[years])
        people[years] += count * weights / weights.sum()
    if not people.sum() > 0:
        raise table.error("every age has 0 people. Check the column.")
    if youngest := min(by_band).first:
        table.warn(f"it starts at age {youngest}, so nobody younger is simulated.")
    _check_total(table, [e for e in everything if is_total(e.key[0].text)], entries)
    return people / people.sum()


def _check_total(table: Table, totals: list[Entry], entries: list[Entry]) -> None:
    cells = [entry.value for entry in totals if entry.value.text[:1].isdigit()]
    if cells:
        every = [entry.value for entry in entries] + cells
        values = table.numbers(every, counts=True, scale_free=True)
        found, stated = values[: len(entries)].sum(), values[len(entries) :].sum()
        if abs(found - stated) > 0.02 * stated:
            table.warn(
                f"the total in row {cells[0].line} is {stated:,.6g} but the ages add "
                f"up to {found:,.6g}. Check that no row is missing."
            )


def read_rates(table: Table) -> np.ndarray:
    """A probability for each single year, constant within a band and beyond the ends."""
    everything, title = _entries(table, ())
    entries = [entry for entry in everything if _is_age(entry)]
    if len({entry.part for entry in entries}) != 1:
        raise table.error("rates cannot be added up. Choose one set of rows with `where`.")
    values = table.numbers([entry.value for entry in entries])
    says_percent = re.search(r"%|percent|per cent|\bpct\b", folded(title))
    unit = table.unit("share", "percent")
    if unit == "percent" or (says_percent and unit is None):
        values /= [1 if entry.value.text.endswith("%") else 100 for entry in entries]
    if values.max() > 1:
        cell = entries[int(values.argmax())].value
        raise table.error(
            f'{cell.text} is above 1. If the column is in percent, add unit = "percent".', cell
        )
    rates = np.empty(OLDEST + 1)
    for number, (band, rate) in enumerate(_by_band(table, entries, values).items()):
        rates[band.first if number else 0 :] = rate
    return rates
