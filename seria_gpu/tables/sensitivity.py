"""A test's chance of a positive result, by day since infection."""

import numpy as np

from seria_gpu.tables import titles
from seria_gpu.tables.schedules import PERCENT
from seria_gpu.tables.series import read_profile
from seria_gpu.tables.table import Table

MOST_SENSITIVE_DAYS = 365
_STILL_SENSITIVE = 0.2


def read_sensitivity(table: Table) -> np.ndarray:
    """From the day of infection, which is day 0."""
    series = read_profile(table, ("sensitivity",))
    values, name, first = series.values, series.title or "the column", int(series.days[0])
    if titles.says(series.time_title, r"onset|symptoms?"):
        raise table.error(
            f"{series.time_title} counts from symptoms, but days must count from infection. Add "
            "the incubation period to them, and title them day."
        )
    if series.days[-1] >= MOST_SENSITIVE_DAYS:
        raise table.error(f"it may have {MOST_SENSITIVE_DAYS} days at most. Remove the rest.")
    if not series.has_percent_signs:
        unit, is_titled = table.unit("share", "percent"), titles.says(series.title, PERCENT)
        if unit == "percent" or (not unit and values.max() > (1 if is_titled else 2)):
            values = values / 100
            if not unit:
                table.note(f"{name} reaches {series.values.max():g}, so it is read as percent.")
        elif is_titled and not unit:
            table.warn(f'{name} is read as shares. Add unit = "percent" if 0.8 means 0.8%.')
    if values.max() > 1:
        raise table.error(f"{name} reaches {series.values.max():g}. Write shares from 0 to 1.")
    if titles.says(series.title, r"false negatives?|specificity"):
        table.warn(f"{name} is read as the chance that an infected person tests positive.")
    if first:
        table.note(f"the day of infection is day 0, and no test is positive before day {first}.")
    if values[-1] > _STILL_SENSITIVE:
        table.note(f"it ends at {values[-1]:g} on day {series.days[-1]:g}, and is 0 from then on.")
    return np.pad(values, (first, 0))
