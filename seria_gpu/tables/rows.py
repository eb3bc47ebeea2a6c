"""Which rows of a table are wanted, and which of them add up."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from seria_gpu.errors import InputError, listed, suggest
from seria_gpu.tables import words
from seria_gpu.tables.dates import is_date, parse_date
from seria_gpu.tables.numbers import is_number, is_suppressed, parse_number
from seria_gpu.tables.table import Row, Table
from seria_gpu.tables.text import folded

# Numeric columns that label rows.
_CODES = ("code", "id", "locid", "country code", "fips", *words.YEAR_TITLES, *words.SEX_TITLES)
_SEXES = words.MEN | words.WOMEN | words.TOTALS | words.UNKNOWN


def same_label(text: str, wanted: object) -> bool:
    """2020 is also 2020.0, and 2020-12-31 is also 31.12.2020."""
    if folded(text.removesuffix(".0")) == folded(wanted) or folded(text) == folded(wanted):
        return True
    date = parse_date(str(wanted), "dmy") if str(wanted)[:4].isdigit() else None
    return date is not None and date == (parse_date(text, "dmy") or parse_date(text, "mdy"))


def values_of(rows: Iterable[Row], column: int) -> dict[str, str]:
    return {folded(text): text for text in dict.fromkeys(row[column].text for row in rows)}


def _keep(rows: list[Row], column: int, wanted: Iterable[str]) -> list[Row]:
    kept = set(wanted)
    return [row for row in rows if folded(row[column].text) in kept]


def _record(table: Table, fact: str, column: int, value: object) -> None:
    table.show(**{fact: table.reading.facts.get(fact, {}) | {table.title(column): value}})


def _where_column(table: Table, name: str) -> int:
    """`year` also finds the one column of years, whatever its title."""
    if folded(name) in words.YEAR_TITLES and not table.named(folded(name)):
        years = [title for title in table.header if words.is_year(title) or is_date(title)]
        if years and "ages" in table.reading.facts:  # in a series, they are its times
            raise table.error(f"its years run across the top. {words.choose('column', years)}")
        found = [i for i in range(len(table.header)) if table.mostly(words.is_year, i)]
        if len(found) == 1:
            table.note(f"{name} is taken to be the column {table.title(found[0])}.")
            return found[0]
    return table.find(name)


def _where_columns(table: Table) -> list[int]:
    return [_where_column(table, name) for name in table.source.where or {}]


def label_columns(table: Table, others: Iterable[int]) -> list[int]:
    codes = table.named(*_CODES) + _where_columns(table)
    return [
        index
        for index in others
        if index in codes or not table.mostly(lambda t: is_number(t) or is_suppressed(t), index)
    ]


def chosen_rows(table: Table, labels: list[int], region: str | None) -> list[Row]:
    """The rows that `where` and this region leave."""
    rows = table.rows
    for name, wanted in (table.option("where") or {}).items():
        column = _where_column(table, name)
        present, kept = values_of(rows, column).values(), []
        for choice in wanted if isinstance(wanted, list) else [wanted]:
            found = [text for text in present if same_label(text, choice)]
            if not found:
                hint = suggest(choice, present) if isinstance(choice, str) else ""
                hint = hint or words.choose_rows(name, present)
                raise table.error(f"no row has {name} = {choice!r}. {hint}")
            kept += found
        if not kept:
            raise table.error(f"where lists no {name}. {words.choose_rows(name, present)}")
        rows = _keep(rows, column, map(folded, kept))
        _record(table, "rows", column, ", ".join(kept))
    if region is None:
        return rows
    holding = [column for column in labels if folded(region) in values_of(rows, column)]
    if not holding:
        known = [text for column in labels for text in values_of(rows, column).values() if text]
        known = known or [title for title in table.header[1:] if title]
        raise table.error(f"no row or column is for {region!r}. {suggest(region, known)}")
    column = min(holding, key=lambda index: folded(table.header[index]) in words.PARTS)
    _record(table, "rows", column, values_of(rows, column)[folded(region)])
    return _keep(rows, column, [folded(region)])


def several_values(table: Table, rows: list[Row], column: int) -> InputError:
    title, values = table.title(column), list(values_of(rows, column).values())
    names = [text for text in values if text]
    by_name = table.source.region is None and not any(text[0].isdigit() for text in names)
    fix = words.choose("region", names) if by_name else words.choose_rows(title, values)
    return table.error(f"it holds several values of {title}. {fix}")


def _splits(rows: list[Row], column: int, keys: Sequence[int]) -> bool:
    """False for a constant or a remark, which never tells two rows with one key apart."""
    seen: dict[tuple[str, ...], str] = {}
    for row in rows:
        text = row[column].text.lower()
        if seen.setdefault(tuple(row[key].text for key in keys), text) != text:
            return True
    return False


def _sum_of_the_others(
    rows: list[Row], column: int, keys: Sequence[int], values: Sequence[int]
) -> str | None:
    """The part, if any, that is the total of two or more others under every key."""
    parts = {part: index for index, part in enumerate(values_of(rows, column))}
    for decimal in ".," if len(parts) > 2 else "":
        by_key: dict[object, np.ndarray] = defaultdict(lambda: np.zeros(len(parts)))
        for row in rows:
            key, part = tuple(row[k].text for k in keys), parts[folded(row[column].text)]
            for value in values:
                by_key[key, value][part] += parse_number(row[value].text, decimal) or 0
        grid = np.array(list(by_key.values()))
        largest = int(grid.sum(axis=0).argmax())
        total, name = grid[:, largest], list(parts)[largest]
        is_named_part = name in words.MEN | words.WOMEN | words.SETTINGS
        telling = grid.any(axis=0).sum() > 2 and np.count_nonzero(total) > 1 and not is_named_part
        # Published parts are rounded.
        if telling and np.abs(grid.sum(axis=1) - 2 * total).sum() <= 0.002 * total.sum():
            return name
    return None


def one_population(
    table: Table, rows: list[Row], labels: list[int], keys: Sequence[int], values: Sequence[int]
) -> tuple[list[Row], list[int]]:
    """The rows of one population, and the label columns over which they add up."""
    titled = table.named(*words.SEX_TITLES)
    sexes = [c for c in labels if c in titled or values_of(rows, c).keys() <= _SEXES]
    parts, chosen = table.named(*words.PARTS), _where_columns(table)
    summed: list[int] = []
    for column in sorted(labels, key=lambda index: (index in parts, index in sexes)):
        apart = [c for c in summed if c in sexes] if column in sexes else sexes
        if not _splits(rows, column, [*keys, *apart]):
            continue
        if column not in sexes + parts + chosen:
            raise several_values(table, rows, column)
        present = values_of(rows, column)
        totals = [name for name in present if name in words.TOTALS]
        if not totals and (total := _sum_of_the_others(rows, column, keys, values)) is not None:
            label = f"{table.title(column)} {present[total]!r}"
            table.note(f"{label} is the sum of the others, so it is read as their total.")
            totals = [total]
        if totals:
            rows = _keep(rows, column, totals)
            _record(table, "rows", column, present[totals[0]])
            continue
        unclear = column in titled and len(present) > 2 and not present.keys() <= _SEXES
        if unclear and column not in chosen:
            raise several_values(table, rows, column)
        summed.append(column)
        _record(table, "added_up", column, list(present.values()))
        if not present.keys() <= _SEXES:
            names = listed(filter(None, present.values()))
            table.note(f"added up over {table.title(column)} ({names}); `where` picks some.")
    return rows, summed
