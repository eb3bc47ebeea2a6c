"""New cases over intervals, from counts or from a running total."""

from dataclasses import replace

import numpy as np

from seria_gpu.tables import titles
from seria_gpu.tables.intervals import SINCE_LAST, with_intervals
from seria_gpu.tables.series import Series
from seria_gpu.tables.table import Table
from seria_gpu.tables.totals import carried_over, never_falling, without_restarts

# So many changes with hardly a fall are not the rise of an epidemic's daily counts.
_LONG_RISE = 60


def rises(values: np.ndarray) -> int:
    """How often it changes, if it hardly ever falls; else 0."""
    changes = np.diff(values)[np.diff(values) != 0]
    return len(changes) if len(changes) and (changes > 0).mean() >= 0.85 else 0


def stated_total(table: Table, series: Series) -> bool | None:
    """Whether the option or the title calls it a running total; None if neither says."""
    if series.is_line_list:
        return False
    if titles.says_restarts(series.title):
        series = replace(series, values=carried_over(series))
    name, steps = series.title or "the series", np.diff(series.values)
    said = table.option("cumulative")
    falls_far = -steps[steps < 0].sum() > 0.5 * series.values.max() > 0 and not rises(series.values)
    if said is None and titles.says_running_total(series.title):
        if falls_far:
            raise table.error(
                f"{name} is called a running total, but it falls by over half. "
                "Add cumulative = false if it holds new counts, or cumulative = true."
            )
        return True
    if said and falls_far:
        table.warn(f"{name} falls by over half, which a running total cannot. Check `cumulative`.")
    if said or (said is None and not titles.says_new(series.title)):
        return said
    if rises(series.values) >= (15 if said is None else _LONG_RISE) and steps.min() >= 0:
        table.warn(
            f"{name} is read as new counts, but it never falls. If it is a running total, "
            "add cumulative = true."
        )
    return False


def is_running_total(table: Table, series: Series) -> bool:
    if (stated := stated_total(table, series)) is not None:
        return stated
    if not (changes := rises(series.values)):
        return False
    if titles.says_total(series.title) or changes >= _LONG_RISE:
        table.note("it hardly ever falls, so it is read as a running total (`cumulative`).")
        return True
    raise table.error(
        f"{series.title or 'the series'} hardly ever falls, so it may be a running total. "
        "Add cumulative = true or cumulative = false."
    )


def _differenced(table: Table, series: Series, fills_gaps: bool) -> Series:
    totals = never_falling(table, without_restarts(table, series).values)
    assert series.lengths is not None
    if series.interval == "day" and not fills_gaps:
        days = series.days
        return replace(series, days=days[1:], values=np.diff(totals), lengths=np.diff(days))
    if series.interval == "day":  # a gap among daily totals is shared evenly among its days
        days = np.arange(series.days[0], series.days[-1] + 1)
        counts = np.diff(np.interp(days, series.days, totals))
        return replace(series, days=days[1:], values=counts, lengths=np.ones(len(counts)))
    counts = np.diff(totals, prepend=0)
    lengths = np.append(float(series.lengths[0]), np.diff(series.days))
    if series.interval == SINCE_LAST or counts[0] > counts[1]:
        lengths[0] = np.nan
        table.note("its first total may have built up over any time, so it gives no count.")
    return replace(series, values=counts, lengths=lengths)


def counts_of(table: Table, series: Series, is_total: bool, fills_gaps: bool = True) -> Series:
    """New cases, each with the days that it covers. A gap in counts stays unknown."""
    if is_total and len(series.days) < 2:
        raise table.error("one running total gives no count. Add more rows.")
    series = with_intervals(table, series, is_total)
    if is_total:
        series = _differenced(table, series, fills_gaps)
    elif series.values.min() < 0:
        totals = never_falling(table, np.cumsum(series.values))
        series = replace(series, values=np.diff(totals, prepend=0))
    assert series.lengths is not None
    known = ~np.isnan(series.lengths)
    if not known.any():
        raise table.error("one row does not show what its count covers. Change `interval`.")
    if not is_total and not known.all():
        table.note(f"the count for {series.moment(series.days[~known][0])} covers an unknown time.")
    return series.part(known)
