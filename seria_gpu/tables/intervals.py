"""The days that each count of a series covers, where its table gives only one date."""

import datetime as dt
from dataclasses import replace

import numpy as np

from seria_gpu.tables import titles
from seria_gpu.tables.periods import DAYS_IN, MONTHS_IN, months_later
from seria_gpu.tables.series import Series
from seria_gpu.tables.table import Table

SINCE_LAST = "since-last"
_CHOICES = (
    'Add interval = "since-last" if each count covers the days since the row before, or else '
    'interval = "day", "week" or "month".'
)


def _dates(series: Series) -> list[dt.date]:
    first = series.first_date
    return [first + dt.timedelta(day) for day in series.days.tolist()] if first else []


def _has_run(flags: np.ndarray, length: int) -> bool:
    return bytes([True] * length) in flags.tobytes()


def spacing(series: Series) -> tuple[str, float] | None:
    """The name and days of the usual step between rows, of which some may be missing."""
    gaps = np.diff(series.days)
    if not len(gaps):
        return series.time_unit or "day", DAYS_IN[series.time_unit or "day"]
    step = float(gaps.min())
    months = np.diff([date.year * 12 + date.month for date in _dates(series)])
    is_four_weekly = len(gaps) > 1 and not (gaps % 28).any()
    if len(months) and not is_four_weekly and (abs(gaps - months * DAYS_IN["month"]) < 3).all():
        for name, count in MONTHS_IN.items():
            if months.min() == count and not (months % count).any():
                return name, DAYS_IN[name]
    steps = gaps / step
    is_even = np.allclose(steps, steps.round(), atol=0.01) and np.mean(steps < 1.5) >= 0.5
    if not is_even or (step == 1 and _has_run(gaps == 7, 2)):
        return None
    names = [name for name, days in DAYS_IN.items() if np.isclose(days, step)]
    return names[0] if names else f"{step:g} days", step


def _chosen(table: Table, series: Series, is_total: bool) -> tuple[str, float]:
    """What each count covers: by the option, else by the spacing unless the title disagrees."""
    if asked := table.option("interval"):
        return asked, DAYS_IN.get(asked, 0)
    found, named = spacing(series), titles.interval_named(series.title)
    if is_total:
        return found or (SINCE_LAST, 0)
    if named == "day" and (not found or found[1] > 1):
        table.warn(
            f"{series.title} is read as one day's count, as its title says, though its rows are "
            f"further apart. {_CHOICES}"
        )
        return "day", 1
    if not found:
        gaps = np.diff(series.days)
        raise table.error(f"its rows are {gaps.min():g} to {gaps.max():g} days apart. {_CHOICES}")
    if named and named != found[0] and len(series.days) > 1:
        raise table.error(
            f"{series.title} names a {named}, but its rows are {found[1]:g} days apart. Add "
            f'interval = "{named}" if each count covers a {named}, or interval = "since-last".'
        )
    return found


def _is_dated_by_start(table: Table, series: Series, name: str) -> bool:
    if said := table.option("dated") or titles.end_named(series.time_title):
        return said == "start"
    others = [title for title in table.header if title != series.time_title]
    is_numbered = series.is_line_list or "week" in map(titles.unit_named, others)
    if series.first_date and name == "week" and is_numbered:
        return series.first_date.weekday() == 0  # no numbered week ends on a Monday
    if series.first_date:
        return name in MONTHS_IN and all(date.day == 1 for date in _dates(series))
    # A week 0 that has cases is the first week, and not the one before the start.
    return series.time_unit not in ("day", None) and series.days[0] == 0 < series.values[0]


def _lengths(series: Series, name: str, days: float, by_start: bool) -> np.ndarray:
    if name == SINCE_LAST:  # the row at one end has no neighbour, and so no length
        gaps = np.diff(series.days).astype(float)
        return np.append(gaps, np.nan) if by_start else np.append(np.nan, gaps)
    if name not in MONTHS_IN or not series.first_date:
        return np.full(len(series.days), days)
    edges = [date + dt.timedelta(not by_start) for date in _dates(series)]
    months = MONTHS_IN[name] * (1 if by_start else -1)
    return np.array([abs((months_later(edge, months) - edge).days) for edge in edges], float)


def _remark_on_days(table: Table, series: Series) -> None:
    missing = int(np.ptp(series.days)) + 1 - len(series.days)
    if missing > 0 and not table.source.interval:
        table.note(
            f"{missing} days have no count, and stay unknown. If the next row includes them, "
            'add interval = "since-last".'
        )
    if not missing and _has_run(np.diff(series.days[series.values > 0]) == 7, 4):
        table.warn(
            "for weeks on end it has cases on one weekday only, yet each is read as one day's "
            'count. If they are weekly, empty the zeros and add interval = "since-last".'
        )


def with_intervals(table: Table, series: Series, is_total: bool = False) -> Series:
    """The series with its `lengths`, which are NaN where they cannot be known."""
    if series.lengths is not None:
        return series
    name, days = _chosen(table, series, is_total)
    if name == "day":
        if not is_total:
            _remark_on_days(table, series)
        return replace(series, lengths=np.ones(len(series.days)), interval=name)
    by_start = _is_dated_by_start(table, series, name)
    lengths = _lengths(series, name, days, by_start)
    lasts = series.days + by_start * np.nan_to_num(np.maximum(lengths - 1, 0))
    if name != SINCE_LAST and len(lasts) > 1 and np.diff(lasts).min() < 0.85 * days:
        table.warn(f"its rows are under a {name} apart, so they are read as sums that overlap.")
    covers = "the days between rows" if name == SINCE_LAST else f"the {name}"
    ends = ("ending", "start") if not by_start else ("starting", "end")
    if not (table.source.interval and table.source.dated):
        table.note(
            f"each count covers {covers} {ends[0]} on its date; "
            f'`interval` and dated = "{ends[1]}" change that.'
        )
    return replace(series, days=lasts, lengths=lengths, interval=name)
