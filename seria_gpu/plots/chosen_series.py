"""Panels of the series that a user has named."""

from collections.abc import Collection
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from seria_gpu.errors import InputError, listed, suggest
from seria_gpu.plots import inference
from seria_gpu.plots.over_time import SPLITS, name_in_words, split_runs, weekly_r
from seria_gpu.plots.points import Points, keys_of, points_drawn
from seria_gpu.plots.policy import compared_marks, marked, marks_of
from seria_gpu.plots.series import MOST_LINES, clock, drawn_runs, lines_panel, units_of
from seria_gpu.plots.strata import families_of
from seria_gpu.plots.style import DASHES, Panel, curves
from seria_gpu.results import Result
from seria_gpu.results.deaths import is_deaths
from seria_gpu.results.fit_tables import KINDS

_STUDIES = ("comparison", "sweep")


class Chosen(NamedTuple):
    title: str
    units: str
    lines: dict[str, np.ndarray]  # by policy or by part; a single line has no name
    is_deaths: bool


def _known(result: Result) -> list[str]:
    if result.kind in KINDS:
        return inference.names_of(result)
    names = [name for name in result.series.measures() if name != "date"]
    split = [
        f"{group}.{name}"
        for group in SPLITS
        if group in result.groups and result.kind not in _STUDIES
        for name in result[group].measures()
        if name not in ("date", "r_e")
    ]
    return [*families_of(result.series), *names, *split]


def _check(names: list[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"this result has no series {name!r}. {suggest(name, known)}")
        if names.count(name) > 1:
            raise InputError(f"the series {name!r} is chosen twice. Remove one.")


def _chosen(result: Result, name: str, points: Points) -> Chosen:
    series, title = result.series, name_in_words(result, name)
    members = [name] if name in series else families_of(series).get(name)
    if members is None:
        group, _, name = name.partition(".")
        return Chosen(*split_runs(result, group, name), is_deaths(name, keys_of(result)))
    if result.model == "agents" and name == "r_e":
        lines = {point: weekly_r(result, at) for point, at in points.items()}
    else:
        lines = {
            point: np.sum([drawn_runs(series, member, at) for member in members], axis=0)
            for point, at in points.items()
        }
    return Chosen(title, units_of(series, members[0]), lines, is_deaths(name, keys_of(result)))


def _by_colour_and_dash(result: Result, chosen: list[Chosen], units: str, axes: Axes) -> None:
    """A policy keeps its colour, so the dashes tell the series apart."""
    time = clock(result.series)
    for number, each in enumerate(chosen):
        runs = {f"{each.title}, {name}": runs for name, runs in [*each.lines.items()][:MOST_LINES]}
        curves(axes, time.x, runs, time.label, units, dashes=DASHES[number % len(DASHES)])


def _panel(result: Result, chosen: list[Chosen], note: str) -> Panel:
    title = listed((each.title for each in chosen), 4) + note
    units = "; ".join(dict.fromkeys(each.units for each in chosen))
    if len(chosen) > 1 and result.kind in _STUDIES:
        return Panel(title, partial(_by_colour_and_dash, result, chosen, units))
    lines = {
        (f"{each.title}, {name}" if name and len(chosen) > 1 else name or each.title): runs
        for each in chosen
        for name, runs in each.lines.items()
    }
    return lines_panel(title, clock(result.series), units, lines)


def series_chosen(result: Result, names: list[str], as_one: bool, apart: bool) -> list[Panel]:
    """Unless told otherwise, single lines in the same units share a panel, but not with deaths."""
    _check(names, _known(result))
    if result.kind in KINDS:
        return inference.named_panels(result, names, as_one)
    is_study = result.kind in _STUDIES
    points: Points = points_drawn(result) if is_study else {"": ()}
    count = int(np.prod(result["runs"]["digest"].shape[:-1])) if is_study else 1
    note = f" ({len(points)} of {count:,} points)" * (len(points) < count)
    groups = dict[object, list[Chosen]]()
    for name in names:
        each = _chosen(result, name, points)
        kind = name if apart or "" not in each.lines else (each.units, each.is_deaths)
        groups.setdefault(None if as_one else kind, []).append(each)
    panels = [_panel(result, group, note) for group in groups.values()]
    return marked(panels, compared_marks(result, points) if is_study else marks_of(result))
