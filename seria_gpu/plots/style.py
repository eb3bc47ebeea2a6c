"""The look of every figure, and the pieces that figures are made of."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seria_gpu.plots.lettering import add_heading, letter, wrapped
from seria_gpu.plots.showable import ShowableFigure

# Okabe and Ito's colours, which colour-blind readers can tell apart; lines differ in dashes too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
COLOUR_MAP = "viridis"
PANEL_INCHES = (4.6, 3.3)
DRAWING_INCHES = (3.5, 2.3)  # what is left of a panel beside the widest ticks
BAND = "95% of runs"  # the id of each such band, by which a caption knows of it
_ROW_INCHES = 0.34
_SETTINGS: Any = {
    "font.size": 9, "axes.titlesize": 10, "axes.titlelocation": "left", "legend.fontsize": 8,
    "axes.spines.top": False, "axes.spines.right": False, "savefig.dpi": 130,
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
    "axes.formatter.limits": (-4, 9), "axes.formatter.useoffset": False,
    "svg.hashsalt": "seria",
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


def draw_panel(panel: Panel, axes: Axes, inches: tuple[float, ...] = DRAWING_INCHES) -> float:
    """Returns the inches that it needs above the drawing, for its legend and a long title."""
    panel.draw(axes)
    return letter(axes, panel.title, *inches)


def _drawing_height(axes: Axes) -> float:
    """Named rows run downwards, and many of them need more height."""
    bottom, top = axes.get_ylim()
    return max(DRAWING_INCHES[1], _ROW_INCHES * bottom if top == 0 else 0)


def figure_of(panels: Sequence[Panel], title: str = "", columns: int | None = None) -> Figure:
    columns = columns or (len(panels) if len(panels) < 4 else 2 if len(panels) == 4 else 3)
    rows, (width, height) = math.ceil(len(panels) / columns), PANEL_INCHES
    with styled():
        figure = ShowableFigure(figsize=(width * columns, height * rows), layout="constrained")
        grid = figure.add_gridspec(rows, columns, wspace=0.05)
        above, heights = [0.0] * rows, [0.0] * rows
        for number, panel in enumerate(panels):
            axes, row = figure.add_subplot(grid[number]), number // columns
            above[row] = max(above[row], draw_panel(panel, axes))
            heights[row] = max(heights[row], _drawing_height(axes))
        grid.set_height_ratios(heights)
        figure.set_figheight(sum(above) + sum(heights) + (height - DRAWING_INCHES[1]) * rows)
        if title:
            add_heading(figure, [title])
    return figure


def line_style(number: int, count: int = 1) -> dict[str, Any]:
    """Earlier lines are wider, so that they show from under later ones that lie on top."""
    if count > len(COLOURS):  # so many are usually in an order, such as of age
        colour = matplotlib.colormaps[COLOUR_MAP](0.92 * number / (count - 1))
        return {"color": colour, "linestyle": DASHES[number % 3], "linewidth": 1.3}
    width = 1.6 if count < 2 else 2.3 - 0.9 * number / (count - 1)
    return {"color": COLOURS[number % 8], "linestyle": DASHES[number % 5], "linewidth": width}


def curves(
    axes: Axes,
    x: Any,
    runs_by_name: dict[str, np.ndarray],
    x_label: str,
    y_label: str,
    among: Sequence[str] = (),
    dashes: Any = None,
) -> None:
    """A line for each name. For several runs, their median in a band that holds 95% of them.

    Names keep the styles that they have `among` those of another panel.
    """
    names = list(among or runs_by_name)
    for name, runs in runs_by_name.items():
        style, runs = line_style(names.index(name), len(names)), np.atleast_2d(runs)
        style["linestyle"] = dashes or style["linestyle"]
        middle = runs[0]
        if len(runs) > 1:
            quantile = np.nanquantile if np.isnan(runs).any() else np.quantile
            low, middle, high = quantile(runs, [0.025, 0.5, 0.975], axis=0)
            if (high > low).any():
                axes.fill_between(x, low, high, color=style["color"], alpha=0.18, lw=0, gid=BAND)
        marker = "o" if len(middle) < 13 else None
        axes.plot(x, middle, label=name.lstrip("_"), marker=marker, markersize=4, **style)
    # The whole of x, even where a line is not defined, so that panels can be read side by side.
    axes.update_datalim(
        [(end, 0) for end in axes.convert_xunits(x[:: max(len(x) - 1, 1)])], updatey=False
    )
    axes.set(xlabel=x_label, ylabel=y_label)


def colour_bar(axes: Axes, picture: Any, label: str) -> None:
    ticks = "{x:,.12g}" if picture.get_clim()[1] >= 1000 else None
    axes.figure.colorbar(picture, ax=axes, label=wrapped(label, DRAWING_INCHES[1]), format=ticks)


def heat_map(axes: Axes, values: np.ndarray, top: float, labels: tuple[str, str, str]) -> None:
    """values[x, y] over ages from 0 to `top`."""
    picture = axes.imshow(
        values.T, origin="lower", extent=(0, top, 0, top), cmap=COLOUR_MAP, aspect="auto"
    )
    axes.set(xlabel=labels[0], ylabel=labels[1])
    colour_bar(axes, picture, labels[2])
