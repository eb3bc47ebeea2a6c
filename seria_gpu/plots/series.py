"""A result's series as runs to draw, and the time that they are drawn against."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from seria_gpu.plots.style import Panel, curves, line_style
from seria_gpu.results import Group

OF_PEOPLE = ("people", "share of the population")
MOST_LINES = 24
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
    units = series.variables[name].units
    axis = "day" if "day" in series else "time"
    if "per output step" in units and len(times := series[axis]) > 1:
        step, unit = times[1] - times[0], series.variables[axis].units
        each = f"per {unit.removesuffix('s')}" if step == 1 else f"per {step:.3g} {unit}"
        units = units.replace("per output step", "a day" if each == "per day" else each)
    return units.capitalize() or "Value"


def colours_of(names: Sequence[str]) -> dict[str, Any]:
    """The colour of each name's line in a panel of them all, or grey if it gets no line."""
    count = min(len(names), MOST_LINES)
    return {
        name: line_style(at, count)["color"] if at < count else "0.7"
        for at, name in enumerate(names)
    }


def lines_panel(
    title: str, time: Clock, y_label: str, runs: dict[str, np.ndarray], among: Sequence[str] = ()
) -> Panel:
    if len(runs) > MOST_LINES:
        title += f" (the first {MOST_LINES} of {len(runs)})"
        runs = dict([*runs.items()][:MOST_LINES])
    labels: dict[str, Any] = {"x_label": time.label, "y_label": y_label}
    return Panel(title, partial(curves, x=time.x, runs_by_name=runs, among=among, **labels))
