"""Days, dates, schedules, weeks and seasons."""

import datetime as dt
from typing import Any, get_args

import numpy as np

from seria_gpu.scenario.fields import Weekday
from seria_gpu.scenario.scenario import Scenario
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.series import read_series

WEEKDAYS: tuple[str, ...] = get_args(Weekday)
_DAYS_IN = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}


def days_per_unit(time_unit: str) -> float | None:
    """None for a unit that has no known length, such as a generation."""
    return _DAYS_IN.get(time_unit.strip().lower().removesuffix("s"))


def start_date(scenario: Scenario, key: str) -> dt.date:
    if scenario.settings.start_date is None:
        raise scenario.error(
            f"{key} needs to know the date of day 0. Add it at the top: start_date = 2020-03-01."
        )
    return scenario.settings.start_date


def day_of(scenario: Scenario, key: str, moment: Any) -> Any:
    """A day number, which is negative for a date before the start."""
    return (moment - start_date(scenario, key)).days if isinstance(moment, dt.date) else moment


def steps_of(scenario: Scenario, key: str, steps: Any) -> list[tuple[float, Any]]:
    """A schedule as (day, value), in order."""
    if isinstance(steps, TableSource):
        series = scenario.files.read(key, steps, "schedule", read_series, (key.split(".")[-1],))
        origin = day_of(scenario, key, series.first_date or 0)
        return list(zip((series.days + origin).tolist(), series.values.tolist(), strict=True))
    by_day = {day_of(scenario, key, moment): value for moment, value in steps or []}
    if len(by_day) < len(steps or []):
        raise scenario.error(f"{key} has two values for one day. Remove one.")
    return sorted(by_day.items())


def dates(first: dt.date, days: np.ndarray) -> np.ndarray:
    return np.datetime64(first, "D") + days


def weekdays(on: np.ndarray) -> np.ndarray:
    """0 for Monday."""
    return (on.astype(np.int64) + 3) % 7


def season(on: np.ndarray, amplitude: float, peak: int) -> np.ndarray:
    """Burns and Gutfraind (2021), eq. A.2."""
    day_of_year = (on - on.astype("datetime64[Y]")).astype(np.int64) + 1
    return 1 + amplitude * np.cos(2 * np.pi * (day_of_year - peak) / 365)
