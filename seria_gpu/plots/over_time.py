"""Panels of daily series, for one run or a band of many."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from seria_gpu.plots.hospital import compared_hospital_panels, hospital_panels
from seria_gpu.plots.places import compared_price_panels, place_panels, testing_panels
from seria_gpu.plots.points import Points, keys_of
from seria_gpu.plots.policy import (
    compared_marks,
    compared_trigger_panels,
    marked,
    timeline_panels,
    with_policy,
)
from seria_gpu.plots.series import (
    MOST_LINES,
    OF_PEOPLE,
    clock,
    drawn_runs,
    lines_panel,
    runs_of,
    units_of,
)
from seria_gpu.plots.strata import compartment_in_words, compartment_panels
from seria_gpu.plots.style import Panel, curves
from seria_gpu.results import Result
from seria_gpu.results.deaths import is_deaths
from seria_gpu.results.tabulate import people_per_agent, points_of
from seria_gpu.results.wording import label

_FEWEST_CASES_FOR_R = 50
_UNFINISHED_DAYS = 34  # the default latency and infectious period at their longest
NAMES = {
    "agents": {
        "S": "Susceptible",
        "E": "Exposed",
        "I": "Symptomatic",
        "A": "Asymptomatic",
        "R": "Recovered",
        "D": "Deaths so far",
        "r_e": "Reproduction number, by week of infection",
        "backlog": "Index cases waiting",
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
        "Daily counts": ("new_infections", "diagnoses", "imported"),
        "Deaths": ("deaths",),
        "Deaths so far": ("D",),
        "The whole population": ("S", "R", "vaccinated"),
        "Vaccine doses": ("doses",),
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
_STATES = "SEIARD"
SPLITS = {
    "regions": ("region", ("new_infections", "in_hospital", "D")),
    "variants": ("variant", ("new_infections", "in_hospital")),
    "age_bands": ("age band", ("new_infections", "in_hospital", "deaths")),
}


def name_in_words(result: Result, name: str) -> str:
    if result.model == "compartments":
        return compartment_in_words(name, keys_of(result))
    return NAMES[result.model].get(name, label(name))


def weekly_r(result: Result, at: tuple[int, ...] = ()) -> np.ndarray:
    """Pooled over seven days of infection; left out where cases are few or still infectious."""
    cases = np.nan_to_num(runs_of(result.series, "new_infections", at))
    offspring = np.where(cases > 0, runs_of(result.series, "r_e", at) * cases, 0)
    pooled = [
        np.lib.stride_tricks.sliding_window_view(np.pad(each, [(0, 0), (3, 3)]), 7, axis=1).sum(2)
        for each in (offspring, cases)
    ]
    fewest = _FEWEST_CASES_FOR_R * people_per_agent(points_of(result)[0])
    r_e = pooled[0] / np.where(pooled[1] >= fewest, pooled[1], np.nan)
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
        "Infections per case",
    )
    axes.axhline(1, color="grey", linewidth=0.6, zorder=0, label="No growth")


def _from_zero(panel: Panel, axes: Axes) -> None:
    """Or a steady rate, rounded to whole agents, would fill the panel."""
    panel.draw(axes)
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])


def _layout(result: Result) -> dict[str, list[str]]:
    series = result.series
    layout = {title: list(names) for title, names in _LAYOUT[result.model].items()}
    if result.model == "agents":
        layout["The whole population"] += [n for n in series if n.startswith("vaccinated_")]
    return {title: [n for n in names if n in series] for title, names in layout.items()}


def split_runs(result: Result, by: str, name: str) -> tuple[str, str, dict[str, np.ndarray]]:
    """A title, units, and a line for each region, variant or age band. Regions are per head."""
    group = result[by]
    runs, units = drawn_runs(group, name), units_of(group, name)
    if by == "regions":
        people = np.sum([runs_of(group, state)[:, :1] for state in _STATES], axis=0)
        runs = 1e5 * runs / people
        units = f"{units}, per 100,000 people".replace("People, per", "Per")
        units = units.replace("People a day, per 100,000 people", "Per 100,000 people a day")
    lines = zip(group[group.dims(name)[-1]].tolist(), np.moveaxis(runs, -1, 0), strict=True)
    return f"{name_in_words(result, name)} by {SPLITS[by][0]}", units, dict(lines)


def _split_panels(result: Result) -> list[Panel]:
    return [
        lines_panel(title, clock(result.series), units, lines)
        for by, (_, names) in SPLITS.items()
        if by in result.groups
        for name in names
        if name in result[by] and (name == names[0] or runs_of(result[by], name).any())
        for title, units, lines in [split_runs(result, by, name)]
    ]


def series_panels(result: Result) -> list[Panel]:
    if result.model == "compartments":
        return with_policy(result, compartment_panels(result))
    series = result.series
    time = clock(series)
    panels: list[Panel] = []
    for title, names in _layout(result).items():
        runs = {name_in_words(result, name): drawn_runs(series, name) for name in names}
        runs = {
            name: each for name, each in runs.items() if np.nanmax(each, initial=0) or not panels
        }
        if runs:
            panel = lines_panel(title, time, units_of(series, names[0]), runs)
            panels.append(Panel(title, partial(_from_zero, panel)) if "doses" in names else panel)
    if result.model == "agents":
        reproduction = partial(draw_r, *time, {"Reproduction number": weekly_r(result)})
        panels.insert(2, Panel(name_in_words(result, "r_e"), reproduction))
        after_deaths = 3 + sum(panel.title.startswith("Deaths") for panel in panels)
        panels[after_deaths:after_deaths] = hospital_panels(result)
        panels += place_panels(result) + testing_panels(result)
    return with_policy(result, panels + _split_panels(result))


def main_series(result: Result) -> list[str]:
    """The series on which policies or values are best compared."""
    if result.model == "agents":
        return ["new_infections", "D", "quarantined", "contacts_forgone"]
    if result.model == "school":
        return ["new_illness", "R", "school_days_lost"]
    series, keys = result.series, keys_of(result)

    def rank(name: str) -> tuple[bool, ...]:
        is_people = series.variables[name].units in OF_PEOPLE
        is_infected = name.partition("[")[0] in keys.get("infected", ())
        return name != "new_infections", not is_deaths(name, keys), is_people, not is_infected

    return sorted((name for name in series.measures() if name != "date"), key=rank)[:4]


def compared_panels(result: Result, points: Points, most: int | None = None) -> list[Panel]:
    """With `most`, only the first so many, and nothing that explains their marks."""
    series = result.series
    panels: list[Panel] = []
    time = clock(series)
    for name in main_series(result):
        runs = {title: drawn_runs(series, name, at) for title, at in points.items()}
        if not panels or any(np.nan_to_num(each).any() for each in runs.values()):
            title = name_in_words(result, name)
            panels.append(lines_panel(title, time, units_of(series, name), runs))
    if result.model == "agents":
        runs = {title: weekly_r(result, at) for title, at in [*points.items()][:MOST_LINES]}
        panels.insert(1, Panel("Reproduction number", partial(draw_r, *time, runs)))
        panels[1:1] = compared_hospital_panels(result, points)
        panels += compared_price_panels(result, points) + compared_trigger_panels(result, points)
    marks = compared_marks(result, points)
    return marked(panels[:most], marks) + ([] if most else timeline_panels(marks))
