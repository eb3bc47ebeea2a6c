"""A result's series as runs to draw, and the time that they are drawn against."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from seria_gpu.plots.style import Panel, curves
from seria_gpu.results import Group

OF_PEOPLE = ("people", "share of the population")
_MOST_LINES = 24
_MOST_RUNS_DRAWN = 2000


class Clock(NamedTuple):
    x: Any
    label: str


def runs_of(group: Group, name: str, at: tuple[int, ...] = ()) -> np.ndarray:
    """[run, ...] at one point of a study."""
    if "replicate" not in group.dims(name):
        return group[name][None].astype(float)
    return np.asarray(group.variables[name].data[(*at, slice(_MOST_RUNS_DRAWN))])


def drawn_runs(series: Group, name: str, at: tuple[int, ...] = ()) -> np.ndarray:
    """The first record of new infections is the seeding, or nothing, so it is left out."""
    runs = runs_of(series, name, at)
    if name == "new_infections" and runs.shape[1] > 1:
        runs = runs.copy()
        runs[:, 0] = np.nan
    return runs


def clock(series: Group) -> Clock:
    """The time axis: dates if every run has the same ones."""
    name = "day" if "day" in series else "time"
    times = series[name]
    if "date" in series and all(series["date"]):
        hours = np.rint(times % 1 * 24 * (name == "day")).astype("timedelta64[h]")
        return Clock(series["date"].astype("datetime64[D]") + hours, "Date")
    return Clock(times, f"Time ({series.variables[name].units})")


def units_of(series: Group, name: str) -> str:
    return series.variables[name].units.capitalize() or "Value"


def lines_panel(title: str, time: Clock, y_label: str, runs: dict[str, np.ndarray]) -> Panel:
    if len(runs) > _MOST_LINES:
        title += f" (the first {_MOST_LINES} of {len(runs)})"
        runs = dict([*runs.items()][:_MOST_LINES])
    draw = partial(curves, x=time.x, runs_by_name=runs, x_label=time.label, y_label=y_label)
    return Panel(title, draw)


def split_panel(title: str, time: Clock, group: Group, name: str) -> Panel:
    """A line for each region, variant or age band."""
    parts = np.moveaxis(drawn_runs(group, name), -1, 0)
    runs = dict(zip(group[group.dims(name)[-1]].tolist(), parts, strict=True))
    return lines_panel(title, time, units_of(group, name), runs)
