"""Tables by date or day: case series, schedules and disease profiles."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seria_gpu.errors import InputError, listed
from seria_gpu.tables import line_lists
from seria_gpu.tables.dates import is_date
from seria_gpu.tables.meanings import as_daily_weights
from seria_gpu.tables.periods import is_year, parse_label
from seria_gpu.tables.selection import (
    Entry,
    add_up,
    is_total,
    long_entries,
    wide_columns,
    wide_entries,
)
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded
from seria_gpu.tables.times import (
    TimeColumns,
    Times,
    date_columns,
    find_time_columns,
    is_time_title,
    read_times,
)

MAX_DAYS = 100_000


@dataclass(frozen=True)
class Series:
    """Values in order of time. `days` counts from `first_date` if the table has dates.

    Where `lengths` is known, each value covers that many days, of which `days` is the last.
    """

    days: np.ndarray
    values: np.ndarray
    first_date: dt.date | None
    title: str
    lengths: np.ndarray | None = None
    interval: str = ""  # what `lengths` are called, such as "week"
    time_title: str = ""
    time_unit: str | None = "day"  # of the table's own numbers; None if `days` is the model's time
    is_line_list: bool = False
    has_percent_signs: bool = False  # in its cells, which are then divided by 100 already

    @property
    def first_days(self) -> np.ndarray:
        if self.lengths is None:
            return self.days
        return self.days - self.lengths + np.minimum(self.lengths, 1)

    def part(self, kept: np.ndarray | slice) -> "Series":
        lengths = None if self.lengths is None else self.lengths[kept]
        return replace(self, days=self.days[kept], values=self.values[kept], lengths=lengths)

    def date(self, day: float) -> str | None:
        return str(self.first_date + dt.timedelta(float(day))) if self.first_date else None

    def moment(self, day: float) -> str:
        return self.date(day) or f"day {day:g}"


def _across_the_top(table: Table) -> TimeColumns | None:
    for form, is_key in (("dates", is_date), ("labels", parse_label), ("parts", is_year)):
        if columns := wide_columns(table, is_key):
            return TimeColumns(form, columns, "", "year" if form == "parts" else None)
    return None


def _down_the_side(
    table: Table, found: TimeColumns, usual_names: Sequence[str]
) -> tuple[list[Entry], str]:
    dated = date_columns(table)
    if len(dated) > 1 and len(found.columns) == 1 and not table.source.time:
        table.note(
            f"of its dates ({listed(map(table.title, dated))}), {found.title} is used; "
            "`time` picks another."
        )
    clocks = [index for index, title in enumerate(table.header) if is_time_title(title)]
    return long_entries(table, found.columns, usual_names, ignored=clocks)


def _series_of(
    table: Table, found: TimeColumns, entries: list[Entry], title: str, counts: bool
) -> Series:
    entries = [entry for entry in entries if not any(is_total(cell.text) for cell in entry.key)]
    values = table.numbers([entry.value for entry in entries], counts=counts, gaps=True)
    no_numbers = table.error(f"{title or 'the series'} holds no numbers. Choose another column.")
    if not entries:
        raise no_numbers
    times = read_times(table, found, [entry.key for entry in entries])
    spans = list(zip(times.lasts.tolist(), times.firsts.tolist(), strict=True))
    totals = add_up(table, entries, spans, values)
    known = sorted(span for span, value in totals.items() if not np.isnan(value))
    if not known:
        raise no_numbers
    if empty := len(totals) - len(known):
        table.note(f"{empty} of its {len(totals)} dates have no value, and are left out.")
    lasts, firsts = np.array(known).T
    origin = firsts.min() if times.has_dates else 0
    _check_span(table, Times(firsts - origin, lasts - origin))
    return Series(
        lasts - origin,
        np.array([totals[span] for span in known]),
        dt.date.fromordinal(origin) if times.has_dates else None,
        title,
        lengths=lasts - firsts + 1 if times.period else None,
        interval=times.period,
        time_title=found.title,
        time_unit=found.unit if found.form == "numbers" else "day",
        has_percent_signs=any("%" in entry.value.text for entry in entries),
    )


def _check_span(table: Table, times: Times) -> None:
    if max(abs(times.firsts[0]), times.lasts[-1]) > MAX_DAYS:
        raise table.error(f"it spans over {MAX_DAYS:,} days. Check its dates.")
    if (times.firsts[1:] <= times.lasts[:-1]).any():
        raise table.error("some of its periods overlap. Keep one set of them with `where`.")


def _count_cases(table: Table, found: TimeColumns) -> Series:
    """A day, week or month with no row had no case."""
    found = line_lists.date_of_case(table, found)
    series = _series_of(table, found, line_lists.case_entries(table, found), "", counts=True)
    series = replace(series, is_line_list=True)
    if series.interval not in ("", "week", "month") or not (first := series.first_date):
        return series
    days, lengths = np.arange(series.days[0], series.days[-1] + 1), None
    if series.interval == "month":
        days = days[[(first + dt.timedelta(day + 1)).day == 1 for day in days.tolist()]]
        lengths = np.diff(days, prepend=-1)
    elif series.interval == "week":
        days, lengths = days[::7], np.full(len(days[::7]), 7)
    else:
        dates = [first + dt.timedelta(day) for day in series.days.tolist()]
        if periods := line_lists.dates_to_count(table, found.title, dates):
            days = np.array([(date - first).days for date in periods])
        else:
            series, lengths = replace(series, interval="day"), np.ones(len(days))
    values = np.zeros(len(days))
    values[np.searchsorted(days, series.days)] = series.values
    return replace(series, days=days, values=values, lengths=lengths)


def _read(table: Table, usual_names: Sequence[str], counts: bool) -> Series:
    if found := _across_the_top(table):
        return _series_of(table, found, wide_entries(table, found.columns), "", counts)
    found = find_time_columns(table)
    if found.form == "labels" and parse_label(found.title):  # the first row is no header
        table.rows, table.header, table.has_header = table.all_rows, [""] * len(table.header), False
        found = found._replace(title=table.title(found.columns[0]))
    if not table.named(*usual_names) and line_lists.is_line_list(table, found):
        return _count_cases(table, found)
    try:
        return _series_of(table, found, *_down_the_side(table, found, usual_names), counts)
    except InputError as error:
        if table.source.line_list is None and line_lists.may_be_line_list(table, found):
            raise InputError(f"{error} If each row is one case, add line_list = true.") from None
        raise


def read_series(table: Table, usual_names: Sequence[str] = (), counts: bool = False) -> Series:
    """Days whose cell is empty are left out."""
    series = _read(table, usual_names, counts)
    column = "one case a row" if series.is_line_list else series.title
    table.show(**{k: v for k, v in (("column", column), ("time", series.time_title)) if v})
    if series.first_date:
        table.show(first_date=series.date(0), last_date=series.date(series.days[-1]))
    if table.source.region and folded(table.source.region) == folded(series.title):
        return replace(series, title="")  # a place's name says nothing of its numbers
    return series


def read_profile(table: Table, usual_names: Sequence[str] = ()) -> Series:
    """Values of 0 or more for consecutive day numbers."""
    series = read_series(table, usual_names)
    if series.first_date or series.days[0] < 0 or (np.diff(series.days) != 1).any():
        raise table.error("a profile needs a value for each day number, counting up from 0 or 1.")
    if series.values.min() < 0:
        day = series.days[series.values.argmin()]
        raise table.error(f"the value for day {day:g} is negative. Write 0 or more.")
    of_period = "probability" in usual_names
    return replace(series, values=as_daily_weights(table, series.title, series.values, of_period))
