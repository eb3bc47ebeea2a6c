"""The panels or series that a user has asked for, on a new figure or on given axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seria_gpu.errors import InputError, listed
from seria_gpu.plots import headed_figure, panels_of
from seria_gpu.plots.chosen_series import series_chosen
from seria_gpu.plots.style import Panel, draw_panel, styled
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


def _draw_on(all_axes: list[Axes], panels: list[Panel]) -> Figure:
    if len(all_axes) != len(panels):
        raise InputError(
            f"ax has {len(all_axes)} axes for {len(panels)} "
            f"({listed((repr(panel.title) for panel in panels), 6)}). Give one for each."
        )
    with styled():
        for axes, panel in zip(all_axes, panels, strict=True):
            draw_panel(panel, axes, tuple(dots / axes.figure.dpi for dots in axes.bbox.size))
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
    return _draw_on(all_axes, chosen if names or words else chosen[: len(all_axes)])
