"""Changes of policy, marked on the panels that run over time."""

from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from seria_gpu.errors import listed
from seria_gpu.plots.bars import name_rows
from seria_gpu.plots.changes import Change, planned_changes
from seria_gpu.plots.points import Points, keys_of, scenarios_at
from seria_gpu.plots.series import MOST_LINES, Clock, clock, colours_of, lines_panel, runs_of
from seria_gpu.plots.style import Panel
from seria_gpu.results import Group, Result
from seria_gpu.results.key_words import key_in_words, without_unit

_SHADE = 0.11
_GREY = "dimgrey"
_MOST_MARKS = 16  # of one subject: more would hide the lines, so only the timeline has them
_MOST_ROWS = 24
_NOT_MARKED = " (not marked: it is in a file, or varies between runs)"
Spell = tuple[Any, Any, float]  # its start, its end and the share of runs


class Row(NamedTuple):
    """The changes of one subject, under one policy or under all."""

    subject: str
    changes: list[Change]
    policy: str = ""
    colour: Any = _GREY
    spells: tuple[Spell, ...] = ()


class Marks(NamedTuple):
    time: Clock
    rows: list[Row]
    spells: tuple[Spell, ...] = ()
    triggers: tuple[str, ...] = ()


def _triggers(series: Group) -> list[str]:
    return [name for name, found in series.variables.items() if found.units == "in force"]


def _moment(time: Clock, day: int) -> Any:
    return time.x[0] + (np.timedelta64(int(day), "D") if time.label == "Date" else day)


def _spells(time: Clock, levels: np.ndarray) -> tuple[Spell, ...]:
    """Each stretch of one level above 0."""
    edges = np.flatnonzero(np.diff(levels, prepend=0, append=0)).tolist()
    pairs = pairwise(edges)
    return tuple((_moment(time, a), _moment(time, b), levels[a]) for a, b in pairs if levels[a])


def _in_tenths(runs: np.ndarray) -> np.ndarray:
    return np.ceil(10 * runs.mean(axis=0) - 1e-9) / 10


def _in_force(series: Group) -> np.ndarray:
    """By day, the share of runs with any trigger in force, in tenths."""
    runs = np.max([np.nan_to_num(runs_of(series, name)) for name in _triggers(series)], axis=0)
    return _in_tenths(runs)


def _rows(changes: list[Change], policy: str = "", colour: Any = _GREY) -> list[Row]:
    return [
        Row(subject, [each for each in changes if each.subject == subject], policy, colour)
        for subject in dict.fromkeys(each.subject for each in changes)
    ]


def _rows_of_run(result: Result, time: Clock) -> list[Row]:
    """What triggers and branches changed."""
    series, keys, found = result.series, keys_of(result), result.summary.get("policy_changes")
    triggers, changes = _triggers(series), []
    for change in found if isinstance(found, list) else ():
        # A trigger's start and its end share a row.
        cause = str(change["cause"]).removeprefix("end of ")
        if cause not in triggers:  # a branch has no name to tell it by
            changed = (without_unit(key_in_words(key, keys)) for key in change["values"])
            cause += f": {listed(changed, 3)}"
        changes.append(Change(cause, _moment(time, change["day"]), ""))
    rows = {name: Row(f"{name} (never in force)", []) for name in triggers}
    for row in _rows(changes):
        levels = runs_of(series, row.subject)[0] if row.subject in triggers else np.zeros(1)
        rows[row.subject] = row._replace(spells=_spells(time, levels))
    return list(rows.values())


def _rows_of_triggers(series: Group, at: tuple[int, ...]) -> list[Row]:
    """Of the triggers that ever fire at a point of a study."""
    rows = []
    for name in _triggers(series):
        runs = np.nan_to_num(runs_of(series, name, at))
        subject = f"{name} in force" + " (darker in more runs)" * (len(runs) > 1)
        if spells := _spells(clock(series), _in_tenths(runs)):
            rows.append(Row(subject, [], spells=spells))
    return rows


def planned_marks(result: Result, time: Clock) -> Marks:
    return Marks(time, _rows(planned_changes(keys_of(result), time)))


def marks_of(result: Result) -> Marks:
    """Of a run or an ensemble."""
    series, time = result.series, clock(result.series)
    triggers, rows = _triggers(series), planned_marks(result, time).rows
    rows += _rows_of_run(result, time) if result.kind == "run" else _rows_of_triggers(series, ())
    return Marks(time, rows, _spells(time, _in_force(series)) if triggers else (), tuple(triggers))


def compared_marks(result: Result, points: Points) -> Marks:
    """A change that every policy makes is grey, and any other has its policy's colour."""
    time, points = clock(result.series), dict([*points.items()][:MOST_LINES])
    plans = [planned_changes(keys, time) for keys in scenarios_at(result, points)]
    shared = [change for change in plans[0] if all(change in plan for plan in plans)]
    rows = _rows(shared)
    for (policy, colour), plan in zip(colours_of([*points]).items(), plans, strict=True):
        rows += _rows([change for change in plan if change not in shared], policy, colour)
        fired = _rows_of_triggers(result.series, points[policy])
        rows += [row._replace(policy=policy, colour=colour) for row in fired]
    return Marks(time, rows)


def _moments(row: Row) -> list[Any]:
    return [change.moment for change in row.changes if change.moment is not None]


def draw_marks(marks: Marks, axes: Axes) -> None:
    words = f"{listed(marks.triggers, 3)} in force"
    darkest = max(marks.spells, key=lambda spell: spell[2], default=None)
    words += " (darker in more runs)" * any(share < 1 for *_, share in marks.spells)
    for spell in marks.spells:
        style: dict[str, Any] = {"alpha": _SHADE * spell[2], "label": words * (spell is darkest)}
        axes.axvspan(spell[0], spell[1], color="black", linewidth=0, zorder=0, **style)
    rows = [row for row in marks.rows if 0 < len(_moments(row)) <= _MOST_MARKS]
    policies = list(dict.fromkeys(row.policy for row in rows if row.policy))
    for row in rows:
        # Policies often change on the same day, so each has its own height.
        top = (
            0.98 - min(0.04, 0.4 / len(policies)) * policies.index(row.policy) if row.policy else 1
        )
        style = {"color": row.colour, "marker": "v" * bool(row.policy), "markevery": [1]}
        for moment in _moments(row):
            axes.axvline(moment, 0, top, linestyle=":", lw=0.9, markersize=5, zorder=1, **style)
    if subjects := list(dict.fromkeys(row.subject for row in rows if not row.spells)):
        words = f"Change in {listed(subjects, 3)}" + " (by colour)" * bool(policies)
        axes.plot([], [], ":", color=_GREY, lw=0.9, marker="v" * bool(policies), ms=5, label=words)


def _draw_marked(panel: Panel, marks: Marks, axes: Axes) -> None:
    panel.draw(axes)
    draw_marks(marks, axes)


def marked(panels: list[Panel], marks: Marks) -> list[Panel]:
    return [Panel(panel.title, partial(_draw_marked, panel, marks)) for panel in panels]


def _row_name(row: Row) -> str:
    name = f"{row.policy}: {row.subject}" if row.policy else row.subject
    if len(_moments(row)) < len(row.changes):
        return name + _NOT_MARKED
    return f"{name} ({unit})" if row.changes and (unit := row.changes[0].unit) else name


def _timeline(time: Clock, rows: list[Row], axes: Axes) -> None:
    axes.plot(time.x[[0, -1]], [0, 0], alpha=0)  # the same span as the other panels
    names = [_row_name(row) for row in rows]
    span = time.x[-1] - time.x[0]
    for height, row in zip(name_rows(axes, names), rows, strict=True):
        axes.axhspan(height - 0.25, height + 0.25, color="0.97", linewidth=0, zorder=0)
        for start, end, share in row.spells:
            shade = {"color": row.colour, "alpha": 0.6 * share, "linewidth": 0}
            axes.fill_between([start, end], height - 0.25, height + 0.25, **shade)
        moments = _moments(row)
        axes.vlines(moments, height - 0.25, height + 0.25, color=row.colour, linewidth=2)
        for change, following in zip(
            row.changes, [*moments[1:], time.x[-1] + span / 20], strict=False
        ):
            has_room = moments and (following - change.moment) / span > 0.021 * len(change.words)
            if has_room:
                style: dict[str, Any] = {"textcoords": "offset points", "va": "center", "size": 7}
                axes.annotate(change.words, (change.moment, height), (2, 0), **style)
    axes.set(xlabel=time.label)


def timeline_panels(marks: Marks) -> list[Panel]:
    """What the marks stand for."""
    more = f" (the first {_MOST_ROWS} of {len(marks.rows)})" * (len(marks.rows) > _MOST_ROWS)
    draw = partial(_timeline, marks.time, marks.rows[:_MOST_ROWS])
    return [Panel(f"Policy changes{more}", draw)] if marks.rows else []


def _shares(title: str, series: Group, runs: dict[str, np.ndarray]) -> Panel:
    shares = {name: 100 * np.nanmean(each, axis=0) for name, each in runs.items()}
    return lines_panel(title, clock(series), "% of runs", shares)


def with_policy(result: Result, panels: list[Panel]) -> list[Panel]:
    """The panels with their marks, and those that say what the marks are."""
    series, marks = result.series, marks_of(result)
    panels = marked(panels, marks) + timeline_panels(marks)
    if marks.triggers and result.kind != "run":
        runs = {name: runs_of(series, name) for name in marks.triggers}
        panels.append(_shares(f"In force: {', '.join(runs)}", series, runs))
    return panels


def compared_trigger_panels(result: Result, points: Points) -> list[Panel]:
    series = result.series
    return [
        _shares(
            f"In force: {name}",
            series,
            {title: np.nan_to_num(runs_of(series, name, at)) for title, at in points.items()},
        )
        for name in _triggers(series)
    ]
