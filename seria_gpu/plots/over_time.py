"""Panels of daily series, for one run or a band of many."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from seria_gpu.plots.style import Panel, curves
from seria_gpu.results import Group, Result
from seria_gpu.results.tabulate import label, points_of

MOST_LINES = 8
_OF_PEOPLE = ("people", "share of the population")
_MOST_RUNS_DRAWN = 2000
_FEWEST_CASES_FOR_R = 50
_UNFINISHED_DAYS = 34  # the default latency and infectious period at their longest
NAMES = {
    "agents": {
        "S": "Susceptible",
        "E": "Exposed",
        "I": "Symptomatic",
        "A": "Asymptomatic",
        "R": "Recovered",
        "D": "Dead",
        "contacts_forgone": "Contacts forgone (from a daily sample)",
    },
    "school": {
        "S": "Susceptible",
        "I": "Infected, at school",
        "H": "Infected, at home",
        "R": "Recovered",
    },
}
_LAYOUT = {
    "agents": {
        "Epidemic curves": ("E", "I", "A"),
        "Daily counts": ("new_infections", "diagnoses", "deaths", "imported"),
        "The whole population": ("S", "R", "vaccinated"),
        "Isolation, quarantine and warnings": ("isolated", "quarantined", "warned"),
        "Index cases waiting for an interview": ("backlog",),
    },
    "school": {
        "Epidemic curves": ("I", "H"),
        "Daily counts": ("new_infections", "new_illness", "new_absences"),
        "The whole school": ("S", "R"),
        "School days lost": ("school_days_lost",),
    },
}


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


def clock(series: Group) -> tuple[Any, str]:
    """The time axis: dates if every run has the same ones."""
    name = "day" if "day" in series else "time"
    times = series[name]
    if "date" in series and all(series["date"]):
        hours = np.rint(times % 1 * 24 * (name == "day")).astype("timedelta64[h]")
        return series["date"].astype("datetime64[D]") + hours, "Date"
    return times, f"Time ({series.variables[name].units})"


def units_of(series: Group, name: str) -> str:
    return series.variables[name].units.capitalize() or "Value"


def weekly_r(result: Result, at: tuple[int, ...] = ()) -> np.ndarray:
    """Pooled over seven days of infection; left out where cases are few or still infectious."""
    cases = np.nan_to_num(runs_of(result.series, "new_infections", at))
    offspring = np.where(cases > 0, runs_of(result.series, "r_e", at) * cases, 0)
    pooled = [
        np.lib.stride_tricks.sliding_window_view(np.pad(each, [(0, 0), (3, 3)]), 7, axis=1).sum(2)
        for each in (offspring, cases)
    ]
    r_e = pooled[0] / np.where(pooled[1] >= _FEWEST_CASES_FOR_R, pooled[1], np.nan)
    if "cut_off" not in points_of(result)[0]:  # release 1 did not mark them
        r_e[:, -_UNFINISHED_DAYS:] = np.nan
    r_e[:, np.isnan(r_e).mean(axis=0) > 0.5] = np.nan
    return r_e


def draw_r(x: Any, x_label: str, runs_by_name: dict[str, np.ndarray], axes: Axes) -> None:
    curves(
        axes,
        x,
        runs_by_name,
        "Date of infection" if x_label == "Date" else "Day of infection",
        "R_e (infections per case)",
    )
    axes.axhline(1, color="grey", linewidth=0.6, zorder=0)


def _lines(
    x: Any, x_label: str, y_label: str, runs: dict[str, np.ndarray]
) -> Callable[[Axes], None]:
    return partial(curves, x=x, runs_by_name=runs, x_label=x_label, y_label=y_label)


def _compartment_panels(series: Group) -> list[Panel]:
    x, x_label = clock(series)
    names = [name for name in series.measures() if name != "date"]
    people = [name for name in names if series.variables[name].units in _OF_PEOPLE]
    lines: dict[str, np.ndarray] = {}
    for name in people:  # too many are added up over their strata
        family = name.split("[")[0] if len(people) > MOST_LINES else name
        lines[family] = lines.get(family, 0) + drawn_runs(series, name)
    y_label = units_of(series, (people or names)[0])
    top = max((np.nanmax(runs) for runs in lines.values()), default=0)
    small = {name: runs for name, runs in lines.items() if np.nanmax(runs) < 0.25 * top}
    panels = [
        Panel("Compartments", _lines(x, x_label, y_label, dict([*lines.items()][:MOST_LINES])))
    ]
    if small:
        shown = dict([*small.items()][:MOST_LINES])
        panels.append(Panel("The smaller compartments", _lines(x, x_label, y_label, shown)))
    families: dict[str, list[str]] = {}
    for name in names:
        if name not in people:
            families.setdefault(name.split("[")[0], []).append(name)
    for family, members in [*families.items()][:7]:
        runs = {name: drawn_runs(series, name) for name in members[:MOST_LINES]}
        panels.append(Panel(label(family), _lines(x, x_label, units_of(series, members[0]), runs)))
    return panels


def series_panels(result: Result) -> list[Panel]:
    series = result.series
    if result.model == "compartments":
        return _compartment_panels(series)
    x, x_label = clock(series)
    panels: list[Panel] = []
    for title, names in _LAYOUT[result.model].items():
        runs = {
            NAMES[result.model].get(name, label(name)): drawn_runs(series, name) for name in names
        }
        runs = {
            name: each for name, each in runs.items() if np.nanmax(each, initial=0) or not panels
        }
        if runs:
            panels.append(Panel(title, _lines(x, x_label, units_of(series, names[0]), runs)))
    if result.model == "agents":
        reproduction = partial(draw_r, x, x_label, {"R_e": weekly_r(result)})
        panels.insert(2, Panel("Reproduction number, by week of infection", reproduction))
    if "regions" in result.groups:
        by_region = np.moveaxis(drawn_runs(result["regions"], "new_infections"), -1, 0)
        runs = dict([*zip(result["regions"]["region"], by_region, strict=True)][:MOST_LINES])
        panels.append(Panel("New infections by region", _lines(x, x_label, "People a day", runs)))
    return panels


def main_series(result: Result) -> list[str]:
    """The series on which policies or values are best compared."""
    if result.model == "agents":
        return ["new_infections", "D", "quarantined", "contacts_forgone"]
    if result.model == "school":
        return ["new_illness", "R", "school_days_lost"]
    series = result.series
    names = [name for name in series.measures() if name != "date"]
    return sorted(names, key=lambda name: series.variables[name].units in _OF_PEOPLE)[:4]


def compared_panels(result: Result, points: dict[str, tuple[int, ...]]) -> list[Panel]:
    series = result.series
    panels: list[Panel] = []
    x, x_label = clock(series)
    for name in main_series(result):
        runs = {title: drawn_runs(series, name, at) for title, at in points.items()}
        if not panels or any(np.nan_to_num(each).any() for each in runs.values()):
            title = NAMES.get(result.model, {}).get(name, label(name))
            panels.append(Panel(title, _lines(x, x_label, units_of(series, name), runs)))
    if result.model == "agents":
        runs = {title: weekly_r(result, at) for title, at in points.items()}
        panels.insert(1, Panel("Reproduction number", partial(draw_r, x, x_label, runs)))
    return panels
