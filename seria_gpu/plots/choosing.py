"""The panels or series that a user has asked for, on a new figure or on given axes."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from seria_gpu.errors import InputError, listed
from seria_gpu.plots import headed_figure, panels_of
from seria_gpu.plots.chosen_series import series_chosen
from seria_gpu.plots.style import BAND, COLOURS, Panel, draw_panel, styled
from seria_gpu.results import Result


def _names(given: Any, argument: str) -> list[str]:
    if given is None:
        return []
    names = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        hint = " Give axes as ax=." * any(isinstance(name, Axes) for name in names)
        raise InputError(f"{argument} must be a name or a list of names, not {given!r}.{hint}")
    return names


def _all_axes(ax: Any) -> list[Axes]:
    found = [] if ax is None else np.ravel(np.array(ax, dtype=object)).tolist()
    if ax is not None and not (found and all(isinstance(each, Axes) for each in found)):
        raise InputError(f"ax must be Matplotlib axes, or a list of them, not {ax!r}.")
    return found


def _draw_over(panel: Panel, name: str, axes: Axes) -> None:
    """Over earlier lines, the new ones take the result's name and colours that are still free."""
    before = {*axes.lines, *axes.collections}
    taken = {to_hex(line.get_color()).upper() for line in axes.lines}
    panel.draw(axes)
    added = [line for line in axes.lines if line not in before]
    bands = [band for band in axes.collections if band not in before and band.get_gid() == BAND]
    used = {to_hex(line.get_color()).upper() for line in added}
    clashing = [colour for colour in COLOURS if colour in taken & used]
    free = dict(zip(clashing, (c for c in COLOURS if c not in taken | used), strict=False))
    for line in added if taken else ():
        line.set_color(free.get(to_hex(line.get_color()).upper(), line.get_color()))
        line.set_label(f"{line.get_label()}, {name}")
    for band in bands:
        colour = to_hex(band.get_facecolor()[0]).upper()  # type: ignore[arg-type]
        band.set_facecolor(free.get(colour, colour))


def _x_axis(axes: Axes) -> str:
    if axes.xaxis.have_units():
        return "dates"
    return axes.get_xlabel().lower() if axes.get_xlabel().startswith("Time (") else "numbers"


def _check_x_axis(panel: Panel, axes: Axes) -> None:
    """Beside dates, Matplotlib would take day 0 for 1 January 1970."""
    sharing = axes.get_shared_x_axes().get_siblings(axes)
    if not (used := [each for each in sharing if np.isfinite(each.dataLim.intervalx).all()]):
        return
    panel.draw(trial := Figure().subplots())
    old, new = _x_axis(used[0]), _x_axis(trial)
    if old != new and ("dates" in (old, new) or "numbers" not in (old, new)):
        raise InputError(
            f"ax already has {old} on its x axis, but {panel.title!r} is drawn against {new}. "
            "Give both results a start_date, or neither and the same time_unit; or use other axes."
        )


def _draw_on(name: str, all_axes: list[Axes], panels: list[Panel]) -> Figure:
    if len(all_axes) != len(panels):
        raise InputError(
            f"ax has {len(all_axes)} axes for {len(panels)} "
            f"({listed((repr(panel.title) for panel in panels), 6)}). Give one for each."
        )
    with styled():
        for axes, panel in zip(all_axes, panels, strict=True):
            _check_x_axis(panel, axes)
        for axes, panel in zip(all_axes, panels, strict=True):
            over = Panel(panel.title, partial(_draw_over, panel, name))
            draw_panel(over, axes, tuple(dots / axes.figure.dpi for dots in axes.bbox.size))
    figure: Figure = all_axes[0].figure.figure  # that of a subfigure is the whole
    return figure


def chosen_figure(result: Result, series: Any, ax: Any, panels: Any, metric: str | None) -> Figure:
    names, words, all_axes = _names(series, "series"), _names(panels, "panels"), _all_axes(ax)
    if names and metric and not words:
        raise InputError("a metric has no effect on series. Leave one out, or choose panels too.")
    chosen = []
    if names:
        with styled():
            chosen = series_chosen(result, names, as_one=len(all_axes) == 1, apart=bool(all_axes))
    if words or not names:
        chosen += panels_of(result, metric, words)
    if not all_axes:
        return headed_figure(result, chosen)
    return _draw_on(
        Path(result.name).name, all_axes, chosen if names or words else chosen[: len(all_axes)]
    )
