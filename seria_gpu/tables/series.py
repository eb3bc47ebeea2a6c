"""Tables by date or day: case series, schedules and disease profiles."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seria_gpu.tables.dates import is_date
from seria_gpu.tables.numbers import is_number
from seria_gpu.tables.selection import add_up, is_total, long_entries, wide_columns, wide_entries
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded

_DATE_TITLES = ("date", "data", "fecha", "datum")
_DAY_TITLE = re.compile(r"(days?|dia|giorno|time|t)\b")
_SAYS_CUMULATIVE = re.compile(r"cumul|acumul|\bcum\b")
_SAYS_DAILY = re.compile(r"\b(new|nuov|nuev|daily|incidence)")
MAX_DAYS = 100_000


@dataclass(frozen=True)
class Series:
    """Values in order of time. `days` counts from `first_date` if the table has dates."""

    days: np.ndarray
    values: np.ndarray
    first_date: dt.date | None
    title: str


def _time_column(table: Table) -> tuple[int, bool]:
    """The column, and whether it holds dates."""
    columns = range(len(table.header))
    dated = [index for index in columns if table.mostly(is_date, index)]
    named = table.named(*_DATE_TITLES)
    if dated or named:
        return ([index for index in named if index in dated] or dated or named)[0], True
    days = [index for index in columns if _DAY_TITLE.match(folded(table.header[index]))]
    for index in days or ([] if table.has_header else [0]):
        if table.mostly(is_number, index):
            return index, False
    raise table.error("no column holds dates or day numbers. Name that column date or day.")


def read_series(table: Table, usual_names: Sequence[str] = (), counts: bool = False) -> Series:
    """Days whose cell is empty are left out."""
    if across := wide_columns(table, is_date):
        entries, title, dated = wide_entries(table, across), "", True
    else:
        key, dated = _time_column(table)
        clocks = [i for i in range(len(table.header)) if _DAY_TITLE.match(folded(table.header[i]))]
        entries, title = long_entries(table, [key], usual_names, ignored=clocks)
    entries = [entry for entry in entries if not is_total(entry.key[0].text)]
    cells = [entry.key[0] for entry in entries]
    days = [date.toordinal() for date in table.dates(cells)] if dated else table.numbers(cells)
    values = table.numbers([entry.value for entry in entries], counts=counts, gaps=True)
    totals = add_up(table, entries, list(days), values)
    known = sorted(day for day, value in totals.items() if not np.isnan(value))
    if not known:
        raise table.error(f"{title or 'the series'} holds no numbers. Choose another column.")
    if empty := len(totals) - len(known):
        table.note(f"{empty} of its {len(totals)} days have no value, and are left out.")
    origin = known[0] if dated else 0
    if max(abs(known[0] - origin), known[-1] - origin) > MAX_DAYS:
        raise table.error(f"it spans over {MAX_DAYS:,} days. Check its dates.")
    first_date = dt.date.fromordinal(origin) if dated else None
    return Series(np.array(known) - origin, np.array([totals[d] for d in known]), first_date, title)


def is_cumulative(table: Table, series: Series) -> bool:
    if table.source.cumulative is not None:
        return table.source.cumulative
    title, steps = folded(series.title), np.diff(series.values)
    if _SAYS_DAILY.search(title) or _SAYS_CUMULATIVE.search(title):
        return not _SAYS_DAILY.search(title)
    changes = steps[steps != 0]
    if not len(changes) or (changes > 0).mean() < 0.85:
        return False
    if title.startswith("total") or len(changes) >= 60:
        table.note("it hardly ever falls, so it is read as a running total (`cumulative`).")
        return True
    raise table.error(
        f"{series.title or 'the series'} hardly ever falls, so it may be a running total. "
        "Add cumulative = true or cumulative = false."
    )


def daily_counts(table: Table, series: Series) -> Series:
    """New cases a day. A downward correction is taken off the days before it.

    A gap in a running total is shared evenly among its days. A gap in daily counts stays unknown.
    """
    cumulative = is_cumulative(table, series)
    totals = series.values if cumulative else np.cumsum(series.values)
    corrected = np.maximum(np.minimum.accumulate(totals[::-1])[::-1], 0)
    if falls := int((np.diff(totals) < 0).sum()):
        table.note(f"{falls} downward correction{'s' * (falls > 1)} taken off earlier days.")
    if not cumulative:
        counts = np.diff(corrected, prepend=0) if falls or totals[0] < 0 else series.values
        return Series(series.days, counts, series.first_date, series.title)
    # The first total may have built up over any number of days, so it gives no daily count.
    days = np.arange(series.days[0], series.days[-1] + 1)
    counts = np.diff(np.interp(days, series.days, corrected))
    return Series(days[1:], counts, series.first_date, series.title)


def read_profile(table: Table, usual_names: Sequence[str] = ()) -> Series:
    """Values of 0 or more for consecutive day numbers."""
    series = read_series(table, usual_names)
    if series.first_date or series.days[0] < 0 or (np.diff(series.days) != 1).any():
        raise table.error("a profile needs a value for each day number, counting up from 0 or 1.")
    if series.values.min() < 0:
        day = series.days[series.values.argmin()]
        raise table.error(f"the value for day {day:g} is negative. Write 0 or more.")
    return series
