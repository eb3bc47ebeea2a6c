"""The look of every figure, and the pieces that figures are made of."""

import math
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

# Okabe and Ito's colours, which colour-blind readers can tell apart; lines differ in dashes too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
COLOUR_MAP = "viridis"
PANEL_INCHES = (4.6, 3.3)
_SETTINGS: Any = {
    "font.size": 9, "axes.titlesize": 10, "axes.titlelocation": "left", "legend.fontsize": 8,
    "axes.spines.top": False, "axes.spines.right": False, "legend.framealpha": 0.7,
    "legend.edgecolor": "none", "savefig.dpi": 130, "date.converter": "concise",
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
    "axes.formatter.limits": (-4, 9), "axes.formatter.useoffset": False,
    "svg.hashsalt": "seria",
}  # fmt: skip
_LONG_LEGEND: Any = {
    "fontsize": 6.5, "labelspacing": 0.2, "loc": "upper left", "bbox_to_anchor": (1, 1),
    "borderaxespad": 0,
}  # fmt: skip


class Panel(NamedTuple):
    title: str
    draw: Callable[[Axes], object]


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        # Days with no cases have no R_e, and some scripts have no glyphs in the font.
        warnings.filterwarnings("ignore", "All-NaN|Mean of empty|invalid value|divide by|Glyph")
        yield


def figure_of(panels: Sequence[Panel], title: str = "", columns: int | None = None) -> Figure:
    columns = columns or (len(panels) if len(panels) < 4 else 2 if len(panels) == 4 else 3)
    rows = math.ceil(len(panels) / columns)
    with styled():
        size = (PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows + 0.3 * bool(title))
        figure = Figure(figsize=size, layout="constrained")
        for number, panel in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, number)
            axes.set_title(textwrap.fill(panel.title, 52, max_lines=3))
            panel.draw(axes)
            if (
                axes.get_ylim()[1] >= 10_000
                and type(axes.yaxis.get_major_formatter()) is ScalarFormatter
            ):
                axes.yaxis.set_major_formatter("{x:,.12g}")
            if len(axes.get_legend_handles_labels()[1]) > 1 and not axes.get_legend():
                many = len(axes.get_legend_handles_labels()[1]) > len(COLOURS)
                axes.legend(**_LONG_LEGEND if many else {})
        if title:
            figure.suptitle(
                textwrap.fill(title, 48 * columns, max_lines=3), x=0.01, ha="left", size=12
            )
    return figure


def line_style(number: int, count: int = 1) -> dict[str, Any]:
    """Earlier lines are wider, so that they show from under later ones that lie on top."""
    if count > len(COLOURS):  # so many are usually in an order, such as of age
        colour = matplotlib.colormaps[COLOUR_MAP](0.92 * number / (count - 1))
        return {"color": colour, "linestyle": DASHES[number % 3], "linewidth": 1.3}
    width = 1.6 if count < 2 else 2.8 - 1.5 * number / (count - 1)
    return {"color": COLOURS[number % 8], "linestyle": DASHES[number % 5], "linewidth": width}


def curves(
    axes: Axes, x: Any, runs_by_name: dict[str, np.ndarray], x_label: str, y_label: str
) -> None:
    """A line for each name. For several runs, their median in a band that holds 95% of them."""
    for number, (name, runs) in enumerate(runs_by_name.items()):
        style, runs = line_style(number, len(runs_by_name)), np.atleast_2d(runs)
        middle = runs[0]
        if len(runs) > 1:
            quantile = np.nanquantile if np.isnan(runs).any() else np.quantile
            low, middle, high = quantile(runs, [0.025, 0.5, 0.975], axis=0)
            axes.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
        marker = "o" if len(middle) < 13 else None
        axes.plot(x, middle, label=name.lstrip("_"), marker=marker, markersize=4, **style)
    axes.set(xlabel=x_label, ylabel=y_label)


def colour_bar(axes: Axes, picture: Any, label: str) -> None:
    axes.figure.colorbar(picture, ax=axes, label=label)


def heat_map(axes: Axes, values: np.ndarray, top: float, labels: tuple[str, str, str]) -> None:
    """values[x, y] over ages from 0 to `top`."""
    picture = axes.imshow(
        values.T, origin="lower", extent=(0, top, 0, top), cmap=COLOUR_MAP, aspect="auto"
    )
    axes.set(xlabel=labels[0], ylabel=labels[1])
    colour_bar(axes, picture, labels[2])
