"""The picture of a calibration."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seria_gpu.plots.style import COLOURS, Panel, figure_of
from seria_gpu.results.tabulate import figure, label


def _against_data(curve: dict[str, Any], axes: Axes) -> None:
    axes.plot(curve["times"], curve["fitted"], color=COLOURS[0], label="Fitted")
    axes.plot(
        curve["days"], curve["observed"], "o", color=COLOURS[1], markersize=4, label="Observed"
    )
    axes.set(xlabel=curve["x_label"], ylabel=curve["y_label"])


def _search(key: str, best: float, tried: dict[str, np.ndarray], axes: Axes) -> None:
    usable = tried["loss"] < 1e29
    losses = np.maximum(tried["loss"][usable], 1e-12)
    axes.plot(
        tried[key][usable], np.log10(losses), ".", color=COLOURS[0], markersize=3, label="Tried"
    )
    axes.axvline(best, color=COLOURS[1], linestyle="--", label="Best")
    axes.set(xlabel=key, ylabel="log10 of the relative squared error")


def fit_figure(
    summary: dict[str, Any], curve: dict[str, Any] | None, tried: dict[str, np.ndarray]
) -> Figure:
    panels = [
        Panel(f"Fitted: {figure(best)}", partial(_search, key, best, tried))
        for key, best in summary["fitted"].items()
    ]
    if curve:
        title = f"{label(summary['series'])}: R squared {figure(summary['r_squared'])}"
        panels.insert(0, Panel(title, partial(_against_data, curve)))
    reached = [
        f"{name} {figure(each['fitted'])} (target {figure(each['target'])})"
        for name, each in summary.get("targets", {}).items()
    ]
    return figure_of(panels, "; ".join(reached))
