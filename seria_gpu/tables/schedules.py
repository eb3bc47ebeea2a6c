"""Schedules from files: levels that hold until the next row, and counts to give out."""

from dataclasses import replace

import numpy as np

from seria_gpu.tables import titles
from seria_gpu.tables.counts import counts_of, rises, stated_total
from seria_gpu.tables.intervals import spacing, with_intervals
from seria_gpu.tables.series import Series, read_series
from seria_gpu.tables.table import Table
from seria_gpu.tables.totals import never_falling, without_restarts
from seria_gpu.tables.units import multiple_named

PERCENT = r"\w*%|percent\w*|pct|per hundred|porcent\w+|pourcent\w*|prozent\w*"
_ABSENCE = r"absen\w+|closed|closures?|closing|remote|at home|from home|reduction"
_CHANGE = r"change|from baseline|varia[ctz]\w+|cambio|veranderung"


def _steps(series: Series, days: np.ndarray, values: np.ndarray) -> Series:
    return replace(series, days=days, values=values, lengths=None)


def _unit_of(table: Table, series: Series, most: float | None) -> str:
    """`most` is the highest value allowed, or None for a model's own parameter."""
    if unit := table.option("unit"):
        if unit not in ("share", "percent", "percent_change"):
            raise table.error('a schedule\'s unit is "share", "percent" or "percent_change".')
        return str(unit)
    name, values = series.title or "the series", series.values
    in_percent = series.has_percent_signs or titles.says(series.title, PERCENT)
    is_change = titles.says(series.title, _CHANGE)
    if most and most > 1 and titles.says(series.title, "reduction|decrease|drop|reduccion"):
        raise table.error(
            f"{name} names a reduction, but the schedule is of what remains. Write a cut of 40% "
            'as -40 with unit = "percent_change", or as 0.6 with unit = "share".'
        )
    if table.kind == "attendance" and titles.says(series.title, _ABSENCE):
        raise table.error(
            f"{name} names those who stay away, but the schedule is of those who attend. Write "
            'that share, and title it attendance or add unit = "share".'
        )
    if most and in_percent and (series.has_percent_signs or abs(values).max() > min(most, 2)):
        return "percent_change" if most > 1 and (is_change or values.min() < 0) else "percent"
    if most and (values.min() < 0 or values.max() > most):
        raise table.error(
            f"{name} runs from {values.min():g} to {values.max():g}, but must be from 0 to "
            f'{most:g}. Add unit = "percent" if 60 means 0.6, or unit = "percent_change" if -40 '
            "means 0.6."
        )
    if (in_percent and not series.has_percent_signs) or (most and is_change):
        table.warn(
            f"{name} is used as it stands, whatever its title says. Add unit = "
            '"percent" or "percent_change" to convert it, or "share" to keep it.'
        )
    return "share"


def read_levels(table: Table, name: str, most: float | None) -> Series:
    """Steps, each from the first day of its row."""
    series = read_series(table, (name,))
    if series.is_line_list:
        raise table.error("no column holds values for the schedule. Add one.")
    unit, values = _unit_of(table, series, most), series.values
    hundred = 1 if series.has_percent_signs else 100
    if unit != "share":
        values = (values + hundred * (unit == "percent_change")) / hundred
        if not table.source.unit and not (unit == "percent" and series.has_percent_signs):
            table.note(f"read as {unit}, so that {series.values[0]:g} is {values[0]:g} (`unit`).")
    if series.interval == "start to end":
        has_gaps = (series.first_days[1:] > series.days[:-1] + 1).any()
        tell = table.warn if has_gaps or len(values) == 1 else table.note
        tell("a value holds past its end, until the next row or the end of the run.")
    table.show(unit="as written" if unit == "share" else unit)
    return _steps(series, series.first_days, values)


def _is_total(table: Table, series: Series) -> bool:
    if (stated := stated_total(table, series)) is not None:
        return stated
    if titles.says_total(series.title) and rises(series.values):
        table.note("it hardly ever falls, so it is read as a running total (`cumulative`).")
        return True
    if rises(series.values) > 1:
        table.warn(
            f"{series.title or 'the series'} only rises, but is not read as a running total. "
            "Add cumulative = true if it is one, or else cumulative = false."
        )
    return False


def _covers_intervals(table: Table, series: Series) -> bool:
    """Whether each row is a count to share among its days, and not a number for each day."""
    named = titles.interval_named(series.title)
    if series.lengths is not None:
        return named != "day" and table.option("interval") != "day"
    if said := table.option("interval") or named:
        return said != "day"
    found = spacing(series)
    if not found or found[1] <= 1:
        return False
    is_weekly = titles.unit_named(series.time_title) == found[0] or titles.period_mentioned(
        series.time_title
    )
    if is_weekly or titles.says_new(series.title):
        return True
    if len(series.days) > 2:
        table.warn(
            f"its rows are {found[1]:.3g} days apart, and each is read as a number for every day. "
            'Add interval = "week" or "month" if it is for the whole time, or interval = "day".'
        )
    return False


def _given_out(series: Series) -> Series:
    """Each count shared evenly among its days, and 0 on the days that no row covers."""
    assert series.lengths is not None
    rates = dict.fromkeys((series.days + 1).tolist(), 0.0)
    rates |= zip(series.first_days.tolist(), series.values / series.lengths, strict=True)
    days = sorted(rates)
    return _steps(series, np.array(days), np.array([rates[day] for day in days]))


def _from_totals(table: Table, series: Series, day_zero: int) -> Series:
    if table.source.dated or titles.end_named(series.time_title) == "start":
        series = with_intervals(table, series, is_total=True)
    days, totals = series.days, never_falling(table, without_restarts(table, series).values)
    first_length = 1 if series.lengths is None else np.nan_to_num(series.lengths[0], nan=1)
    days, totals = np.append(days[0] - first_length, days), np.append(0, totals)
    if days[0] < day_zero - 1:
        earlier, later = np.interp([day_zero - 1, day_zero], days, totals), days > day_zero
        days = np.append([day_zero - 1, day_zero], days[later])
        totals = np.append([0, earlier[1]], totals[later])
        if earlier[0]:
            table.note(f"the {earlier[0]:,.0f} from before day 0 are added to day 0.")
    return replace(series, days=days[1:], values=np.diff(totals), lengths=np.diff(days))


def read_daily_numbers(table: Table, name: str, start: int | None) -> Series:
    """Steps of doses or imports a day. `start` is the ordinal of the run's day 0, if it has one."""
    series = read_series(table, (name,))
    if titles.says(series.title, rf"{PERCENT}|per (?:\d\w*|thousand|million|capita)"):
        table.warn(f"{series.title} names a rate, but is read as a number of people.")
    elif (multiple := multiple_named(series.title)) > 1:
        table.note(f"each value is multiplied by {multiple:,}, as its title says.")
        series = replace(series, values=series.values * multiple)
    is_total = _is_total(table, series)
    table.show(running_total=is_total, unit="people a day")
    if is_total:
        day_zero = start - series.first_date.toordinal() if start and series.first_date else 0
        table.show(interval="since-last")
        return _given_out(_from_totals(table, series, day_zero))
    if not _covers_intervals(table, series):
        table.show(interval="day")
        if series.values[-1] and len(series.days) > 2 and spacing(series) == ("day", 1):
            table.note(f"its last value, {series.values[-1]:g} a day, holds to the end of the run.")
        return _steps(series, series.first_days, series.values)
    counts = counts_of(table, series, is_total=False)
    if (counts.first_days[1:] <= counts.days[:-1] - 1).any():
        raise table.error("its counts overlap, so they cannot be given out. Change `interval`.")
    table.show(interval=counts.interval)
    table.note("each count is shared among its days, and a day that no row covers has none.")
    return _given_out(counts)
