"""Which column of a table holds ages, and which band each of its labels stands for."""

import re
from collections.abc import Sequence
from itertools import pairwise

from seria_gpu.tables.bands import (
    OLDEST,
    Band,
    from_lower_bounds,
    in_brief,
    is_open_class,
    parse_band,
    tiled,
)
from seria_gpu.tables.dates import is_date
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.numbers import is_number
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded
from seria_gpu.tables.words import AGE_TITLES, AVERAGE, is_total, is_unknown

AGE_WORD = re.compile(r"\b(age|edad|eta\b|idade|alter|etari)")
MOST_NUMBERED_BANDS = 25
ASK_FOR_BANDS = "the lower age of each, in order: bands = [0, 5, 10, ...]"


def is_all_ages(text: str) -> bool:
    return is_total(text) or text in ("999", "999.0")  # the US Census Bureau's code


def is_no_age(text: str) -> bool:
    """A total, an average, or people of unknown age."""
    return is_all_ages(text) or is_unknown(text) or bool(AVERAGE.search(folded(text)))


def is_age(text: str) -> bool:
    return parse_band(text) is not None or is_open_class(text)


def _labels(table: Table, column: int) -> list[str]:
    texts = dict.fromkeys(row[column].text for row in table.rows)
    return [text for text in texts if not is_no_age(text)]


def _holds_ages(table: Table, column: int) -> bool:
    mostly = table.mostly(lambda text: is_age(text) or is_no_age(text), column)
    return mostly and any(map(is_age, _labels(table, column)))


def has_words(table: Table, column: int) -> bool:
    """Whether its ages are more than plain numbers."""
    return any(is_age(text) and not is_number(text) for text in _labels(table, column))


def age_columns(table: Table) -> list[int]:
    """Columns of age labels: those named so, then those with labels that are not plain numbers."""
    columns = [index for index in range(len(table.header)) if _holds_ages(table, index)]
    named = [index for index in columns if AGE_WORD.search(folded(table.header[index]))]
    worded = [
        index
        for index in columns
        if has_words(table, index) and (index == 0 or not table.mostly(is_number, index))
    ]
    return list(dict.fromkeys(named + worded)) or [index for index in columns if index == 0]


def _explains(table: Table, labels: int, numbers: int) -> bool:
    """Whether one column labels the bands that another only numbers."""
    pairs = {(parse_band(row[numbers].text), parse_band(row[labels].text)) for row in table.rows}
    known = [(number, label) for number, label in pairs if number and label]
    bands = tiled(sorted({label for _, label in known}))
    follow = all(after.first == before.last + 1 for before, after in pairwise(bands))
    return (
        len(known) == len(bands)
        and (follow or bool(AGE_WORD.search(folded(table.header[labels]))))
        and any(number.first != label.first for number, label in known)
    )


def best_age_column(table: Table, columns: list[int]) -> int:
    """The first, unless it holds band numbers or codes and another holds their labels."""
    first, worded = columns[0], [index for index in columns if has_words(table, index)]
    if first not in worded:
        return next((index for index in worded if _explains(table, index, first)), first)
    return next((index for index in worded if all(map(is_age, _labels(table, index)))), first)


def given_bands(table: Table, count: int) -> list[Band]:
    """The `bands` option, for so many bands that have no labels."""
    firsts = table.option("bands")
    if firsts is None:
        raise table.error(f"its {count} bands have no age labels. Give {ASK_FOR_BANDS}.")
    if len(firsts) != count:
        raise table.error(f"it has {count} bands, not {len(firsts)}. Give {ASK_FOR_BANDS}.")
    if firsts != sorted(set(firsts)) or not 0 <= firsts[0] <= firsts[-1] <= 130:
        raise table.error(f"its bands must rise, from 0 to 130 at most. Give {ASK_FOR_BANDS}.")
    return from_lower_bounds(firsts)


def _unlabelled(table: Table, labels: list[str], title: str) -> dict[str, Band]:
    """Bands from the option, if the labels are not ages. Empty if they are."""
    given = table.source.bands
    if not any(map(is_age, labels)):
        return dict(zip(labels, given_bands(table, len(labels)), strict=True)) if given else {}
    numbers = {
        text: band.first for text in labels if is_number(text) and (band := parse_band(text))
    }
    if len(numbers) < len(labels):
        return {}
    ages = sorted(set(numbers.values()))
    counts_up = ages[0] <= 1 and ages[-1] - ages[0] + 1 == len(ages) <= MOST_NUMBERED_BANDS
    if (given and len(given) == len(ages)) or (
        counts_up and (given or folded(title) not in AGE_TITLES)
    ):
        if not given:
            raise table.error(
                f"{ages[0]} to {ages[-1]} may number bands rather than years of age. Give "
                f"{ASK_FOR_BANDS}. If they are years, title their column age."
            )
        bands = dict(zip(ages, given_bands(table, len(ages)), strict=True))
        return {text: bands[number] for text, number in numbers.items()}
    if counts_up:
        table.warn(
            f"its ages {ages[0]} to {ages[-1]} are read as single years. If they number bands, "
            f"give {ASK_FOR_BANDS}."
        )
    elif len(ages) > 2 and ages[0] > 1 and abs(2 * ages[0] - (ages[1] - ages[0])) <= 2:
        table.warn(
            f"its ages {ages[0]}, {ages[1]}, ... are read as the lower ends of bands. If they are "
            f"midpoints, give {ASK_FOR_BANDS}."
        )
    return {}


def label_of(cells: Sequence[Cell]) -> str:
    """One label, also from the cells of a lower and an upper age."""
    return "-".join(re.sub(r"[.,]0$", "", cell.text) for cell in cells)


def bands_of(table: Table, cells: dict[str, Cell], title: str) -> dict[str, Band]:
    """The band of each label. `title` is that of their column."""
    if bands := _unlabelled(table, list(cells), title):
        return bands
    for label, cell in cells.items():
        if band := parse_band(label):
            bands[label] = band
        elif not is_open_class(label):
            fix = "Write it as 7, 0-4, [0,5) or 80+."
            if is_date(label) or re.fullmatch(r"\d+-[a-z]{3}|[a-z]{3}-\d+", label.lower()):
                fix = "A spreadsheet seems to have made a date of it: format the column as text."
            raise table.error(f"{label[:40]!r} is not an age or a band of ages. {fix}", cell)
    closed = [band.last for band in bands.values() if band.last < OLDEST]
    beyond = Band(max(closed, default=-1) + 1, OLDEST)
    for label in cells:
        # "Over 80" after 75-79 includes 80.
        over = bands.get(label) == (beyond.first + 1, OLDEST) and str(beyond.first) in label
        if label not in bands or (over and beyond not in bands.values()):
            bands[label] = beyond
            table.note(f"{label!r} is read as {beyond}.")
    return bands


def in_sequence(table: Table, labels: list[Band], cells: dict[Band, Cell]) -> list[Band]:
    """The sorted labels as bands, which must neither overlap nor leave a gap."""
    bands = tiled(labels)
    for (before, after), label in zip(pairwise(bands), labels[1:], strict=True):
        if after.first <= before.last:
            raise table.error(f"ages {after} overlap {before}. Give each age once.", cells[label])
        if after.first > before.last + 1:
            gap = Band(before.last + 1, after.first - 1)
            raise table.error(f"ages {gap} are missing. Add them, with 0 if none.", cells[label])
    table.show(bands=in_brief(bands))
    return bands
