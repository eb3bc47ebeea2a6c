"""Which columns of a table tell the time, and the first and last day of each row."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seria_gpu.errors import listed
from seria_gpu.tables import seasons, titles
from seria_gpu.tables.dates import is_date
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.numbers import is_number
from seria_gpu.tables.periods import DAYS_IN, Label, is_year, month_named, parse_label, span_of
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded

_DATE_TITLES = ("date", "data", "fecha", "datum")
_DAY_TITLE = re.compile(r"(days?|dia|giorno|time|t)\b")
Keys = Sequence[tuple[Cell, ...]]


class TimeColumns(NamedTuple):
    """`form` is how they are written:

    dates: one column, or a start and an end. labels: such as 2020-W10. parts: a year, and then a
    week, a quarter, a month, or a month and a day; a season may stand for the year. numbers:
    counted from the run's start.
    """

    form: str
    columns: list[int]
    title: str
    unit: str | None = None


class Times(NamedTuple):
    """Ordinals if `has_dates`. `period` is empty unless each row names a span of days."""

    firsts: np.ndarray
    lasts: np.ndarray
    has_dates: bool = True
    period: str = ""


def is_time_title(title: str) -> bool:
    return bool(_DAY_TITLE.match(folded(title)) or titles.unit_named(title))


def date_columns(table: Table) -> list[int]:
    return [index for index in range(len(table.header)) if table.mostly(is_date, index)]


def _is_serial(text: str) -> bool:
    return text.isdecimal() and len(text) == 5 and 20_000 < int(text) < 80_000


def _holds_labels(table: Table, index: int) -> bool:
    """202010 and 2020.5 are also plain numbers, so they need a title that names a period."""
    title = table.header[index]
    is_named = titles.unit_named(title) not in (None, "day") or titles.says(
        title, "|".join([*_DATE_TITLES, "period"])
    )
    return table.mostly(lambda text: parse_label(text) and (is_named or not is_number(text)), index)


def _of(table: Table, form: str, columns: list[int], unit: str | None = None) -> TimeColumns:
    return TimeColumns(form, columns, " + ".join(table.title(i) for i in columns), unit)


def _among_dates(table: Table, dated: list[int], labelled: list[int]) -> TimeColumns:
    def distinct(index: int) -> int:
        return len({cell.text for cell in table.column(index)})

    ends = [[i for i in dated if titles.end_named(table.header[i]) == e] for e in ("start", "end")]
    named = [index for index in table.named(*_DATE_TITLES) if index in dated]
    if len(ends[0]) == len(ends[1]) == 1 and not named:
        return _of(table, "dates", ends[0] + ends[1])
    chosen = (named or dated)[0]
    if labelled and distinct(labelled[0]) == distinct(chosen) > 1:  # the label says more
        return _of(table, "labels", labelled[:1])
    return _of(table, "dates", [chosen])


def _in_parts(table: Table, columns: list[int]) -> TimeColumns | None:
    units = {titles.unit_named(table.header[index]): index for index in reversed(columns)}
    years = [i for i, title in enumerate(table.header) if titles.unit_named(title) == "year"]
    if not years or not table.mostly(is_year, years[0]):
        for unit in ("week", "month"):
            if unit in units and (found := seasons.season_columns(table)):
                return _of(table, "parts", [found[0], units[unit]], unit)
        if "month" in units and "day" in units:
            days = [cell.text for cell in table.column(units["day"]) if cell.text.isdecimal()]
            if max(map(float, days), default=0) <= 31 and days != sorted(days, key=float):
                raise table.error("it has a month and a day but no year. Add a column called year.")
        return None
    for parts in (("month", "day"), ("day",), ("week",), ("month",), ("quarter",), ("year",)):
        if parts == ("day",) and "day" in units:
            return None  # day numbers, beside which the year is a remark
        if units.keys() >= set(parts):
            found = [units[part] for part in parts if part != "year"]
            return _of(table, "parts", [years[0], *found], parts[-1])
    return None


def find_time_columns(table: Table) -> TimeColumns:
    asked = table.option("time")
    columns = [table.find(asked)] if asked else list(range(len(table.header)))
    dated = [index for index in columns if table.mostly(is_date, index)]
    others = dated + seasons.season_columns(table)
    labelled = [i for i in columns if i not in others and _holds_labels(table, i)]
    named = [i for i in columns if asked or titles.says(table.header[i], "|".join(_DATE_TITLES))]
    if dated := dated or [index for index in named if table.mostly(_is_serial, index)]:
        return _among_dates(table, dated, labelled)
    if labelled:
        return _of(table, "labels", labelled[:1])
    if parts := _in_parts(table, columns):
        return parts
    counted = [i for i in columns if _DAY_TITLE.match(folded(table.header[i]))]
    counted += [i for i in columns if asked or titles.unit_named(table.header[i])]
    for index in counted or ([] if table.has_header else [0]):
        if table.mostly(is_number, index):
            is_days = titles.says(table.header[index], "days?|dia|giorno")
            unit = titles.unit_named(table.header[index]) or ("day" if is_days else None)
            return _of(table, "numbers", [index], unit)
    if counted and titles.unit_named(table.header[counted[0]]) in ("week", "month", "quarter"):
        raise table.error(f"{table.title(counted[0])} gives no year. Add a column called year.")
    if named:  # reading it says which cell is at fault
        return _of(table, "dates", named[:1])
    raise table.error(
        "no column holds dates, weeks, months or day numbers. Name that column date or day, or "
        f'choose it with time = "..." ({listed(map(table.title, columns))}).'
    )


def _week_system(table: Table, found: TimeColumns, label: str) -> str:
    weeks = table.option("weeks") or titles.weeks_named(f"{found.title} {label}")
    if not weeks and found.form == "parts":
        raise table.error(
            'its weeks may begin on Monday or on Sunday. Add weeks = "iso" for Monday, or '
            'weeks = "mmwr" for the epidemiological weeks of the CDC and PAHO.'
        )
    if not weeks:
        table.note('its weeks are read as ISO weeks, from Monday; weeks = "mmwr" is from Sunday.')
    table.show(weeks=weeks or "iso")
    return str(weeks or "iso")


def _part(table: Table, cell: Cell) -> int:
    """The number in 3, 3.0, W03, Q3 or March."""
    match = re.fullmatch(r"[^\W\d]* ?(\d{1,4})([.,]0+)?", cell.text)
    if (number := int(match[1]) if match else month_named(folded(cell.text))) is None:
        raise table.error(f"{cell.text[:40]!r} is not part of a date. Write a whole number.", cell)
    return number


def _label(table: Table, found: TimeColumns, key: tuple[Cell, ...]) -> Label:
    if found.form == "parts":
        year, number, *_ = *(_part(table, cell) for cell in key), 1
        return Label(found.unit, year, number)
    if label := parse_label(key[0].text):
        return label
    raise table.error(
        f"{key[0].text[:40]!r} is not a week or month like the others. "
        "Write it as 2020-W10 or 2020-03.",
        key[0],
    )


def _periods(table: Table, found: TimeColumns, keys: Keys) -> Times:
    if found.form == "parts" and seasons.first_year(keys[0][0].text):
        numbers = [_part(table, key[1]) for key in keys]
        years = seasons.years_of(table, [key[0] for key in keys], numbers, str(found.unit))
        labels = [Label(found.unit, *each) for each in zip(years, numbers, strict=True)]
    else:
        labels = [_label(table, found, key) for key in keys]
    kinds = {label.kind for label in labels} - {None}
    if len(kinds) > 1:
        raise table.error(f"it mixes {' and '.join(sorted(f'{k}s' for k in kinds))}. Keep one.")
    kind = kinds.pop() if kinds else titles.unit_named(found.title)
    if kind in (None, "day") or (kind == "year" and found.form == "labels"):
        kind = "week" if max(label.number for label in labels) > 12 else "month"
        table.note(f"{keys[0][0].text} is read as a {kind}; a title of week or month settles it.")
    weeks = _week_system(table, found, keys[0][0].text) if kind == "week" else ""
    spans = []
    for key, label in zip(keys, labels, strict=True):
        if not (span := span_of(str(kind), label.year, label.number, weeks)):
            fix = "Correct it, or check `weeks`." if weeks else "Correct it."
            named = f"{weeks.upper()} {kind}".strip()
            raise table.error(f"{label.year} has no {named} {label.number}. {fix}", key[-1])
        spans.append([date.toordinal() for date in span])
    return Times(np.array(spans)[:, 0], np.array(spans)[:, 1], period=str(kind))


def _date_of_parts(table: Table, key: tuple[Cell, ...]) -> dt.date:
    year, month, day = (_part(table, cell) for cell in key)
    try:
        return dt.date(year, month, day)
    except ValueError:
        raise table.error(f"{year}-{month}-{day} is not a date. Correct it.", key[0]) from None


def _numbered(table: Table, found: TimeColumns, keys: Keys) -> Times:
    numbers = table.numbers([key[0] for key in keys])
    if found.unit in ("week", "month", "quarter"):
        fix = f"If they are {found.unit}s of the calendar, add a column called year."
        wraps = (numbers[1:] == 1) & (numbers[:-1] >= int(365.25 / DAYS_IN[found.unit]))
        if wraps.any() and numbers[0] > 1:
            raise table.error(f"its {found.unit}s start again at 1. {fix}")
        if numbers.min() > 1:
            table.warn(f"its {found.unit}s are counted from the run's day 0. {fix}")
    days = numbers * DAYS_IN[found.unit or "day"]
    return Times(days, days, has_dates=False)


def read_times(table: Table, found: TimeColumns, keys: Keys) -> Times:
    if found.form == "numbers":
        return _numbered(table, found, keys)
    if found.form == "dates":
        ends = [table.dates(cells) for cells in zip(*keys, strict=True)]
    elif found.unit == "day":
        ends = [[_date_of_parts(table, key) for key in keys]]
    else:
        return _periods(table, found, keys)
    firsts, lasts = (np.array([date.toordinal() for date in ends[at]]) for at in (0, -1))
    if (lasts < firsts).any():
        raise table.error(
            "it ends before it starts. Correct it.", keys[int(np.argmin(lasts - firsts))][0]
        )
    starts, stops = np.unique(firsts), np.unique(lasts)
    if len(ends) > 1 and len(starts) == len(stops) > 1 and (starts[1:] == stops[:-1]).all():
        table.note("each row ends on the day that the next starts, which counts as the next's.")
        lasts = lasts - 1
    return Times(firsts, lasts, period="start to end" * (len(ends) > 1))
