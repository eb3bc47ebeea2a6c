"""Rows that are named above themselves, so that long names take no width from the drawing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from seria_gpu.plots.lettering import wrapped
from seria_gpu.plots.style import COLOURS, DRAWING_INCHES

_NAME_SIZE = 8


def name_rows(axes: Axes, names: Sequence[str], depth: float = 0.5) -> np.ndarray:
    """Returns the middle of each row. A unit is the room for one bar and a line of text."""
    texts = [wrapped(str(name), DRAWING_INCHES[0] - 0.1, _NAME_SIZE, 3) for name in names]
    ends = np.cumsum([depth + 0.15 + 0.4 * (text.count("\n") + 1) for text in texts])
    backing = {"facecolor": "white", "alpha": 0.8, "pad": 0.5, "linewidth": 0}
    style: dict[str, Any] = {"ha": "left", "va": "bottom", "size": _NAME_SIZE, "bbox": backing}
    axes.set_yticks(ends - depth - 0.04, texts, **style)
    axes.tick_params(axis="y", length=0, pad=-4)
    axes.spines["left"].set_visible(False)
    axes.set(axisbelow=False, ylim=(max(ends[-1] + 0.3, 3), 0))
    return ends - depth / 2


def _from_zero(axes: Axes, x_label: str) -> None:
    axes.axvline(0, color="black", linewidth=0.6)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.set(xlabel=x_label)


def bars(
    names: list[str], values: Any, x_label: str, axes: Axes, errors: Any = None, colours: Any = None
) -> None:
    style: dict[str, Any] = {"color": colours or COLOURS[0], "ecolor": "0.25", "capsize": 3}
    axes.barh(name_rows(axes, names), values, 0.5, xerr=errors, **style)
    _from_zero(axes, x_label)


def grouped_bars(
    names: list[str], groups: dict[str, tuple[Any, Any, Any]], x_label: str, axes: Axes
) -> None:
    """In each row, a bar for each group, which has its values, its errors and its colour."""
    thickness = 0.28
    depth = thickness * len(groups)
    tops = name_rows(axes, names, depth) - depth / 2
    for at, (title, (values, errors, colour)) in enumerate(groups.items()):
        style: dict[str, Any] = {"color": colour, "ecolor": "0.25", "label": title.lstrip("_")}
        axes.barh(tops + thickness * (at + 0.5), values, thickness, xerr=errors, **style)
    _from_zero(axes, x_label)
