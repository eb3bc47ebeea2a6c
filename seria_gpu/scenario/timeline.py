"""Days, dates, schedules, weeks and seasons."""

import datetime as dt
from typing import Any, get_args

import numpy as np

from seria_gpu.errors import listed
from seria_gpu.scenario.agent_places import MOST_TRANSMISSION
from seria_gpu.scenario.fields import Weekday
from seria_gpu.scenario.scenario import Scenario
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.schedules import read_daily_numbers, read_levels

WEEKDAYS: tuple[str, ...] = get_args(Weekday)
MAX_CONTACT_RATE = 10
# For a file's reader. None is for whole numbers, which are never in percent.
_MOST_BY_KIND = {
    "attendance": 1, "place_transmission": MOST_TRANSMISSION, "send_home_after": None,
    "days_a_week": None, "holiday": None,
}  # fmt: skip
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


def unit_length(scenario: Scenario, key: str) -> float:
    """The days in the scenario's unit of time, which `key` needs to place its days or dates."""
    unit = getattr(scenario.settings, "time_unit", "day")
    if (days := days_per_unit(unit)) is None:
        raise scenario.error(
            f"{key} is by day or date, but a {unit!r} has no known length. Give its times as "
            f"numbers (in a file, in a column called time), or set time_unit to {listed(_DAYS_IN)}."
        )
    return days


def _in_units(scenario: Scenario, key: str, days: Any) -> Any:
    length = unit_length(scenario, key)
    return days if length == 1 else days / length


def day_of(scenario: Scenario, key: str, moment: Any) -> Any:
    """A time in the scenario's unit, which is negative for a date before the start."""
    if not isinstance(moment, dt.date):
        return moment
    return _in_units(scenario, key, (moment - start_date(scenario, key)).days)


def _steps_in_file(scenario: Scenario, key: str, source: TableSource) -> list[tuple[float, Any]]:
    *tables, name = key.split(".")
    start, is_agents = scenario.settings.start_date, scenario.model == "agents"
    if is_agents and tables and tables[-1] in _MOST_BY_KIND:  # the name is of a kind of place
        highest = _MOST_BY_KIND[tables[-1]]
        series = scenario.files.read(key, source, tables[-1], read_levels, name, highest)
    elif is_agents and name.endswith("_per_day"):
        series = scenario.files.read(
            key, source, "schedule", read_daily_numbers, name, start and start.toordinal()
        )
    else:
        most = MAX_CONTACT_RATE if name == "contact_rate" else 1
        series = scenario.files.read(
            key, source, "schedule", read_levels, name, most if is_agents else None
        )
    times = series.days
    if series.first_date:
        times = times + (series.first_date - start_date(scenario, key)).days
    if series.time_unit:
        times = _in_units(scenario, key, times)
    return list(zip(times.tolist(), series.values.tolist(), strict=True))


def steps_of(scenario: Scenario, key: str, steps: Any) -> list[tuple[float, Any]]:
    """A schedule as (time, value), in order and in the scenario's unit of time."""
    if isinstance(steps, TableSource):
        return _steps_in_file(scenario, key, steps)
    by_day = {day_of(scenario, key, moment): value for moment, value in steps or []}
    if len(by_day) < len(steps or []):
        raise scenario.error(
            f"{key} has two values for one day. Remove one, or move it away from a fitted date."
        )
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
