"""Running totals that start again, or that are corrected downwards."""

import datetime as dt
from dataclasses import replace

import numpy as np

from seria_gpu.errors import listed
from seria_gpu.tables import titles
from seria_gpu.tables.series import Series
from seria_gpu.tables.table import Table

_MATERIAL_SHARE = 0.02


def _new_years(series: Series) -> list[int]:
    """The rows that open a year. A week is in the year of its middle day, as in ISO and MMWR."""
    if not series.first_date or len(series.days) < 2:
        return []
    middles = series.days
    if np.diff(series.days).min() == 7:
        by_start = series.lengths is None and titles.end_named(series.time_title) == "start"
        middles = middles + (3 if by_start else -3)
    years = [(series.first_date + dt.timedelta(day)).year for day in middles.tolist()]
    return (np.flatnonzero(np.diff(years)) + 1).tolist()


def _rises_beside(values: np.ndarray, row: int, reach: int) -> np.ndarray:
    before, after = values[max(row - 1 - reach, 0) : row], values[row : row + 1 + reach]
    return np.append(np.diff(before), np.diff(after))


def _falls_to_restart(series: Series) -> list[int]:
    """The rows that fall to what one row adds, and do not spring back as after a slip."""
    values, is_titled = series.values, titles.says_restarts(series.title)
    new_years, found = _new_years(series), []
    for row in (np.flatnonzero(np.diff(values) < 0) + 1).tolist():
        before, value, beside = values[row - 1], values[row], _rises_beside(values, row, 3)
        back = values[row + 1] - value if row + 1 < len(values) else 0
        if back >= before - value and (beside >= back / 3).sum() <= 1:
            continue
        is_deep, is_a_count = value < before / 2, value <= 3 * beside.max(initial=1)
        at_new_year = any(abs(row - first) <= 1 for first in new_years)
        if np.count_nonzero([is_deep, is_a_count, is_titled]) >= 2 and (is_deep or at_new_year):
            found.append(row)
    return found


def _hidden_restarts(table: Table, series: Series) -> list[int]:
    """In a growing epidemic, a year's first count may exceed the whole of the year before."""
    values, found = series.values, []
    for row in _new_years(series):
        beside = _rises_beside(values, row, 1)
        usual = np.log1p(beside.clip(0)).mean() if len(beside) else 0
        readings = np.array([values[row] - values[row - 1], values[row]]).clip(0)
        restarts = bool(abs(np.log1p(readings) - usual).argmin())
        found += [row] * restarts
        if values[row - 1]:
            how = "starting again" if restarts else "running on"
            table.warn(
                f"{series.title} names a year's total, but does not fall at the new year. Going by "
                f"the rows beside it, it is read as {how} on {series.moment(series.days[row])}. "
                "If that is wrong, give new counts instead."
            )
    return found


def carried_over(series: Series, rows: list[int] | None = None) -> np.ndarray:
    """The totals, had they not started again in these rows, or else where their falls show it."""
    carried = np.zeros(len(series.values))
    for row in _falls_to_restart(series) if rows is None else rows:
        carried[row:] += series.values[row - 1]
    return series.values + carried


def without_restarts(table: Table, series: Series) -> Series:
    """One running total, from one for each year or season."""
    if rows := _falls_to_restart(series):
        tell = table.note if titles.says_restarts(series.title) else table.warn
        moments = listed(series.moment(day) for day in series.days[rows])
        tell(f"its total is read as starting again from 0 on {moments}, and not as corrected.")
    elif titles.says_year_to_date(series.title):
        rows = _hidden_restarts(table, series)
    return replace(series, values=carried_over(series, rows))


def never_falling(table: Table, totals: np.ndarray) -> np.ndarray:
    """A downward correction is taken off the days before it, so that the last total holds."""
    steps = np.diff(totals)
    if falls := int((steps < 0).sum()):
        taken = f"{falls} downward correction{'s' * (falls > 1)} taken off earlier days"
        removed, reported = -steps[steps < 0].sum(), max(totals[0], 0) + steps[steps > 0].sum()
        if removed > _MATERIAL_SHARE * reported:
            table.warn(
                f"{taken}: {removed:,.6g} of the {reported:,.6g} reported. If a fall is a slip, "
                "empty its cell; if the total starts again there, give new counts instead."
            )
        else:
            table.note(f"{taken}.")
    return np.maximum(np.minimum.accumulate(totals[::-1])[::-1], 0)
