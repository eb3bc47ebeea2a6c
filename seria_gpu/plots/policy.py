"""Changes of policy, marked on the panels that run over time."""

import textwrap
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from seria_gpu.plots.series import Clock, clock, lines_panel, runs_of
from seria_gpu.plots.style import COLOURS, Panel
from seria_gpu.results import Group, Result

_SHADE = 0.11


def _triggers(series: Group) -> list[str]:
    return [name for name, found in series.variables.items() if found.units == "in force"]


def _changes(result: Result) -> list[dict[str, Any]]:
    found = result.summary.get("policy_changes")
    return found if isinstance(found, list) else []


def _moment(time: Clock, day: int) -> Any:
    return time.x[0] + (np.timedelta64(int(day), "D") if time.label == "Date" else day)


def _spells(time: Clock, levels: np.ndarray) -> list[tuple[Any, Any, float]]:
    """The start, end and level of each stretch of one level above 0."""
    edges = np.flatnonzero(np.diff(levels, prepend=0, append=0)).tolist()
    pairs = pairwise(edges)
    return [(_moment(time, a), _moment(time, b), levels[a]) for a, b in pairs if levels[a]]


def _in_force(series: Group) -> np.ndarray:
    """By day, the share of runs with any trigger in force, in tenths."""
    runs = np.max([np.nan_to_num(runs_of(series, name)) for name in _triggers(series)], axis=0)
    return np.ceil(10 * runs.mean(axis=0) - 1e-9) / 10


def _marked(panel: Panel, spells: list[Any], moments: list[Any], axes: Axes) -> None:
    panel.draw(axes)
    for start, end, share in spells:
        axes.axvspan(start, end, color="black", alpha=_SHADE * share, linewidth=0, zorder=0)
    for moment in moments:
        axes.axvline(moment, color="dimgrey", linestyle=":", linewidth=0.9, zorder=1)


def _timeline(result: Result, axes: Axes) -> None:
    series, time = result.series, clock(result.series)
    triggers, causes = _triggers(series), dict[str, list[Any]]()
    for name in triggers:
        causes[name] = []
    for change in _changes(result):
        cause = str(change["cause"])
        # A trigger's start and its end share a row.
        cause = cause.removeprefix("end of ")
        if cause not in triggers:  # a branch has no name to tell it by
            cause += f": {', '.join(change['values'])}"
        causes.setdefault(cause, []).append(change["day"])
    for row, (cause, days) in enumerate(causes.items()):
        colour = COLOURS[row % len(COLOURS)]
        for start, end, _ in _spells(time, runs_of(series, cause)[0]) if cause in triggers else ():
            axes.fill_between([start, end], row - 0.15, row + 0.15, color=colour, alpha=0.5, lw=0)
        moments = [_moment(time, day) for day in days]
        axes.plot(moments, [row] * len(days), "|", color=colour, markersize=22, mew=1.5)
    axes.plot(time.x[[0, -1]], [0, 0], alpha=0)  # the same span as the other panels
    axes.set_yticks(range(len(causes)), [textwrap.fill(each, 16, max_lines=3) for each in causes])
    axes.set(xlabel=time.label, ylabel="Cause", ylim=(len(causes) - 0.4, -0.6))


def _shares(title: str, series: Group, runs: dict[str, np.ndarray]) -> Panel:
    shares = {name: 100 * np.nanmean(each, axis=0) for name, each in runs.items()}
    return lines_panel(title, clock(series), "% of runs", shares)


def with_policy(result: Result, panels: list[Panel]) -> list[Panel]:
    """The panels with their marks, and one more that says what the marks are."""
    series, time = result.series, clock(result.series)
    triggers, changes = _triggers(series), _changes(result)
    if not triggers and not changes:
        return panels
    spells = _spells(time, _in_force(series)) if triggers else []
    moments = [_moment(time, change["day"]) for change in changes]
    if result.kind == "run":
        shaded = "; triggers shaded" * bool(triggers)
        key = Panel(f"Policy changes (dotted{shaded})", partial(_timeline, result))
    else:
        title = f"In force (shaded in each panel): {', '.join(triggers)}"
        key = _shares(title, series, {name: runs_of(series, name) for name in triggers})
    return [*(Panel(p.title, partial(_marked, p, spells, moments)) for p in panels), key]


def compared_trigger_panels(result: Result, points: dict[str, tuple[int, ...]]) -> list[Panel]:
    series = result.series
    return [
        _shares(
            f"In force: {name}",
            series,
            {title: np.nan_to_num(runs_of(series, name, at)) for title, at in points.items()},
        )
        for name in _triggers(series)
    ]
