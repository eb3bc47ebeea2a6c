"""Tables by age: populations, and rates such as symptoms and deaths."""

from typing import NamedTuple

import numpy as np

from seria_gpu.errors import listed
from seria_gpu.tables import words
from seria_gpu.tables.age_labels import (
    AGE_WORD,
    ASK_FOR_BANDS,
    age_columns,
    bands_of,
    best_age_column,
    has_words,
    in_sequence,
    is_age,
    is_all_ages,
    is_no_age,
    label_of,
)
from seria_gpu.tables.bands import OLDEST, Band, is_open_class, parse_band, subtotals
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.meanings import as_rates_wanted, warn_if_mistaken
from seria_gpu.tables.numbers import is_number
from seria_gpu.tables.rows import values_of
from seria_gpu.tables.selection import (
    Entry,
    add_up,
    amounts,
    long_entries,
    wide_columns,
    wide_entries,
)
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded
from seria_gpu.tables.units import rate_base, rate_divisor

MOST_RELATIVE = 100
_LOWER = ("age min", "min age", "age from", "age start", "lower age limit", "from", "lower")
_UPPER = ("age max", "max age", "age to", "age end", "upper age limit", "to", "upper")
_POPULATION = (
    "total", "population", "pop", "poblacion", "popolazione", "count", "value", "share",
    "populacao", "bevolkerung", "obs value",
)  # fmt: skip


class _ByAge(NamedTuple):
    entries: list[Entry]
    others: list[Entry]  # totals and people of unknown age
    age_title: str
    value_title: str


def _are_lower_ages(table: Table, lower: int, columns: list[int]) -> bool:
    """Beside a column of ages, "lower" and "upper" may be the ends of an interval estimate."""
    if lower in columns:
        return True
    pairs = [
        (parse_band(row[column].text), parse_band(row[lower].text))
        for column in columns
        if has_words(table, column)
        for row in table.rows
    ]
    agree = all(band.first == age.first for band, age in pairs if band and age)
    return agree and table.mostly(parse_band, lower)


def _key_columns(table: Table, columns: list[int]) -> list[int]:
    lower, upper = table.named(*_LOWER), table.named(*_UPPER)
    if lower and upper and (not columns or _are_lower_ages(table, lower[0], columns)):
        return [lower[0], upper[0]]
    if columns:
        return [best_age_column(table, columns)]
    if table.source.bands:
        titled = (i for i, title in enumerate(table.header) if AGE_WORD.search(folded(title)))
        return [next(titled, 0)]
    raise table.error(
        "no column holds ages such as 7, 0-4 or 80+. Name that column age, or if its rows are "
        f"bands give {ASK_FOR_BANDS}."
    )


def _select(table: Table, usual_names: tuple[str, ...]) -> _ByAge:
    if across := wide_columns(table, is_age):
        entries, titles = wide_entries(table, across), ("", "")
    else:
        columns = age_columns(table)
        keys = _key_columns(table, columns)
        table.show(ages=" to ".join(map(table.title, keys)))
        entries, title = long_entries(table, keys, usual_names, ignored=columns)
        titles = table.header[keys[0]], title
    ages = [entry for entry in entries if not is_no_age(entry.key[0].text)]
    if not ages:
        raise table.error("it has totals but no ages. Give a row for each age or band.")
    return _ByAge(ages, [entry for entry in entries if is_no_age(entry.key[0].text)], *titles)


def _refuse_gaps(table: Table, missing: list[Entry], bands: list[Band]) -> None:
    """A band may lack its value only if the bands that have one cover its ages."""
    covered = {age for band in bands for age in range(band.first, band.last + 1)}
    for entry in missing:
        label = label_of(entry.key)
        band = Band(OLDEST, OLDEST) if is_open_class(label) else parse_band(label)
        if band is None or not covered >= {*range(band.first, band.last + 1)}:
            raise table.error("a value is missing. Write a number, or 0 if none.", entry.value)


def _by_band(
    table: Table, found: _ByAge, values: np.ndarray
) -> tuple[dict[Band, float], dict[Band, float]]:
    """The values of bands that follow each other, and those of any subtotals."""
    labels = [label_of(entry.key) for entry in found.entries]
    given = {label for label, value in zip(labels, values, strict=True) if not np.isnan(value)}
    # Eurostat leaves empty the ages that a country counts in its open class.
    kept = [at for at, label in enumerate(labels) if label in given]
    entries = [found.entries[at] for at in kept]
    cells = {labels[at]: found.entries[at].key[0] for at in kept}
    bands = bands_of(table, cells, found.age_title) if cells else {}
    missing = [entry for entry, value in zip(found.entries, values, strict=True) if np.isnan(value)]
    in_part = [entry for entry in missing if label_of(entry.key) in given]
    _refuse_gaps(table, in_part or missing, [] if in_part else list(bands.values()))
    totals = add_up(table, entries, [bands[labels[at]] for at in kept], values[kept])
    _refuse_uneven_parts(table, entries, bands)
    dropped = {band: totals.pop(band) for band in subtotals(totals)}
    if dropped:
        table.note(f"ages {listed(dropped)} are left out, since finer bands cover them.")
    order = sorted(totals)
    sequence = in_sequence(table, order, {bands[label]: cell for label, cell in cells.items()})
    return {band: totals[label] for band, label in zip(sequence, order, strict=True)}, dropped


def _refuse_uneven_parts(table: Table, entries: list[Entry], bands: dict[str, Band]) -> None:
    """Parts with bands of their own would be taken for subtotals of each other."""
    by_part: dict[tuple[str, ...], set[Band]] = {}
    for entry in entries:
        by_part.setdefault(entry.part, set()).add(bands[label_of(entry.key)])
    coarse = set(subtotals(set(bands.values())))
    for own in by_part.values():
        if lone := (own & coarse) - set(subtotals(own)):
            raise table.error(
                f"ages {min(lone)} are one band in some rows and several in others. "
                "Use the same bands throughout."
            )


def _check_sum(table: Table, what: str, stated: float, found: float) -> None:
    if abs(found - stated) > 0.02 * stated:
        table.warn(
            f"{what} is {stated:,.6g} but its ages add up to {found:,.6g}. "
            "Check that no row is missing."
        )


def _check_total(table: Table, found: _ByAge, people: float) -> None:
    others = [entry for entry in found.others if is_number(entry.value.text)]
    cells = [entry.value for entry in others + found.entries]
    values = table.numbers(cells, counts=True, scale_free=True, gaps=True)
    pairs = list(zip(others, values, strict=False))
    if unknown := sum(value for entry, value in pairs if words.is_unknown(entry.key[0].text)):
        table.note(f"{unknown / (people + unknown):.2%} are of unknown age, and are left out.")
    if totals := {e.part: value for e, value in pairs if is_all_ages(e.key[0].text)}:
        _check_sum(table, "the total", sum(totals.values()), people + unknown)


def _check_both_sexes(table: Table, found: _ByAge) -> None:
    if len({entry.part for entry in found.entries}) > 1:
        return
    names = [] if table.source.column else [found.value_title]
    for column in table.named(*words.SEX_TITLES):
        present = list(values_of(table.rows, column).values())
        names += present if len(present) == 1 else []
    for name in names:
        if folded(name) in words.MEN | words.WOMEN:
            table.warn(f"it has numbers for one sex only ({name}), which stand for everybody.")


def read_population(table: Table, tail: np.ndarray) -> np.ndarray:
    """Shares by single year. An open band is spread in proportion to `tail`, others evenly."""
    found = _select(table, _POPULATION)
    _check_both_sexes(table, found)
    cells = [entry.value for entry in found.entries]
    values = amounts(table, cells, counts=True, scale_free=True, gaps=True)
    by_band, dropped = _by_band(table, found, values)
    people = np.zeros(OLDEST + 1)
    for band, count in by_band.items():
        years = slice(min(band.first, OLDEST), band.last + 1)
        weights = tail[years] if band.last >= OLDEST else np.ones_like(people[years])
        people[years] += count * weights / weights.sum()
    if not people.sum() > 0:
        raise table.error("every age has 0 people. Check the column.")
    if youngest := min(by_band).first:
        table.warn(f"it starts at age {youngest}, so nobody younger is simulated.")
    if (oldest := max(by_band).last) < 60:
        table.warn(f"it ends at age {oldest}, so nobody older is simulated.")
    for band, stated in dropped.items():
        _check_sum(table, f"the band {band}", stated, people[band.first : band.last + 1].sum())
    _check_total(table, found, people.sum())
    return people / people.sum()


def _select_rates(table: Table) -> tuple[_ByAge, list[Cell], np.ndarray]:
    found = _select(table, ())
    for title, parts in table.reading.facts.get("added_up", {}).items():
        raise table.error(f"rates cannot be added up. {words.choose_rows(title, parts)}")
    cells = [entry.value for entry in found.entries]
    return found, cells, amounts(table, cells, gaps=True)


def _by_year(table: Table, found: _ByAge, values: np.ndarray) -> np.ndarray:
    by_band, _ = _by_band(table, found, values)
    rates = np.empty(OLDEST + 1)
    for number, (band, rate) in enumerate(by_band.items()):
        rates[band.first if number else 0 :] = rate
    if min(by_band).first or max(by_band).last < OLDEST:
        ends = f"{min(by_band).first} to {max(by_band).last}"
        table.note(f"ages outside {ends} take the rate of the nearest band.")
    return rates


def read_rates(table: Table) -> np.ndarray:
    """A probability for each single year, constant within a band and beyond the ends."""
    found, cells, values = _select_rates(table)
    divisor = rate_divisor(table, found.value_title, cells, values)
    values /= [1 if cell.text.endswith("%") else divisor for cell in cells]
    for cell, value in zip(cells, values, strict=True):
        if value > 1:
            fix = 'If the column is in percent, add unit = "percent".'
            problem = f"is above 1. {fix}" if divisor == 1 else "is over 100%. Check the column."
            raise table.error(f"{cell.text} {problem}", cell)
    return as_rates_wanted(table, found.value_title, _by_year(table, found, values))


def read_relative(table: Table) -> np.ndarray:
    """Likewise a factor, which may be above 1."""
    found, cells, values = _select_rates(table)
    for cell, value in zip(cells, values, strict=True):
        if value > MOST_RELATIVE:
            raise table.error(f"{cell.text} is above {MOST_RELATIVE}. Write 1 for no change.", cell)
    if rate_base(found.value_title) and not all(cell.text.endswith("%") for cell in cells):
        table.warn(f"{found.value_title} is read as factors, not percent: write 0.5 for half.")
    warn_if_mistaken(table, found.value_title)
    return _by_year(table, found, values)
