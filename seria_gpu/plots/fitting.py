"""The picture of a calibration."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seria_gpu.plots.lettering import add_heading
from seria_gpu.plots.style import COLOURS, Panel, figure_of, styled
from seria_gpu.results.key_words import key_in_words, without_unit
from seria_gpu.results.wording import figure, label


def _against_data(curve: dict[str, Any], axes: Axes) -> None:
    axes.plot(curve["times"], curve["fitted"], color=COLOURS[0], label="Fitted")
    if len(curve["runs"]) > 1:
        low, high = np.nanquantile(curve["runs"], [0.025, 0.975], axis=0)
        style: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.18, "linewidth": 0}
        axes.fill_between(curve["times"], low, high, label="95% of fresh seeds", **style)
    axes.plot(
        curve["days"], curve["observed"], "o", color=COLOURS[1], markersize=4, label="Observed"
    )
    axes.set(xlabel=curve["x_label"], ylabel=curve["y_label"])


def _search(key: str, words: str, best: float, tried: dict[str, np.ndarray], axes: Axes) -> None:
    usable = tried["loss"] < 1e29
    losses = np.maximum(tried["loss"][usable], 1e-12)
    axes.plot(
        tried[key][usable], np.log10(losses), ".", color=COLOURS[0], markersize=3, label="Tried"
    )
    axes.axvline(best, color=COLOURS[1], linestyle="--", label="Best")
    axes.set(xlabel=words, ylabel="Relative squared error (log10)")


def _heading(summary: dict[str, Any]) -> list[str]:
    seeds = f", on {summary['fresh_seeds']} fresh seeds" if "fresh_seeds" in summary else ""
    reached = [
        f"{label(name)} {figure(each['fitted'])} (target {figure(each['target'])})"
        for name, each in summary.get("targets", {}).items()
    ]
    problems = [f"- {sentence}" for sentence in summary["problems"][:4]]
    return ["; ".join([f"Verdict: {summary['verdict']}{seeds}", *reached]), *problems]


def fit_figure(
    summary: dict[str, Any],
    curve: dict[str, Any] | None,
    tried: dict[str, np.ndarray],
    keys: dict[str, Any] | None = None,
) -> Figure:
    panels = [
        Panel(f"{without_unit(words)}: {figure(best)}", partial(_search, key, words, best, tried))
        for key, best in summary["fitted"].items()
        for words in [key_in_words(key, keys)]
    ]
    if curve:
        title = f"{label(summary['series'])}: R squared {figure(summary['r_squared'])}"
        panels.insert(0, Panel(title, partial(_against_data, curve)))
    picture = figure_of(panels)
    colour = "black" if summary["verdict"] == "good" else COLOURS[1]
    with styled():
        add_heading(picture, _heading(summary), colour)
    return picture
