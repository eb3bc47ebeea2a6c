"""The text around a drawing: titles, legends and ticks, fitted to the room that there is."""

import textwrap
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter, MaxNLocator, ScalarFormatter

_POINTS_AN_INCH = 72
_LINE_SPACING = 1.25
_FEW_DAYS = 35
_HINTING = 1.06  # drawn text is a little larger at some resolutions
_TITLE_SIZE, _LABEL_SIZE, _LEGEND_SIZE = 10, 9, 8
_HANDLE_INCHES = 0.45  # a legend's sample of a line, and the gaps on each side


@lru_cache(maxsize=4096)
def _inches(text: str, size: float) -> float:
    font = FontProperties(size=size)
    widths = [
        text_to_path.get_text_width_height_descent(line, font, False)[0]
        for line in text.splitlines()
    ]
    return float(_HINTING * max(widths, default=0) / _POINTS_AN_INCH)


def _height(lines: int, size: float) -> float:
    return lines * size * _LINE_SPACING / _POINTS_AN_INCH


def wrapped(text: str, inches: float, size: float = _LABEL_SIZE, most_lines: int = 4) -> str:
    fitted, letters = text, len(text)
    while letters > 8 and (width := _inches(fitted, size)) > inches:
        letters = max(min(letters - 1, int(letters * inches / width) + 2), 8)
        fitted = textwrap.fill(text, letters, max_lines=most_lines, placeholder="…")
    return fitted


class DatesWithYears(Formatter):
    """The year stands under the first tick, and under each at which it changes."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{dates.num2date(x):%Y-%m-%d}"

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        moments = [dates.num2date(value) for value in values]
        if any(each.hour or each.minute for each in moments):
            above, below = "{0:%H:%M}", "{0.day} {0:%b %Y}"
        elif any(each.day > 1 for each in moments):
            above, below = "{0.day} {0:%b}", "{0.year}"
        elif any(each.month > 1 for each in moments):
            above, below = "{0:%b}", "{0.year}"
        else:
            above, below = "{0.year}", ""
        texts, said = [], ""
        for value, moment in zip(values, moments, strict=True):
            is_new = low <= value <= high and below.format(moment) != said
            said = below.format(moment) if is_new else said
            texts.append(above.format(moment) + f"\n{said}" * bool(is_new))
        return texts


def _ticks(axes: Axes, width: float) -> None:
    if isinstance(axes.xaxis.get_major_locator(), dates.DateLocator):
        # Ticks on every odd date would put the 31st against the 1st.
        is_long = np.ptp(axes.get_xlim()) > _FEW_DAYS
        most = max(int(2 * width), 6) if is_long else max(int(1.6 * width), 5)
        locator = dates.AutoDateLocator(minticks=3, maxticks=most, interval_multiples=is_long)
        axes.xaxis.set(major_locator=locator, major_formatter=DatesWithYears())
    for axis in (axes.xaxis, axes.yaxis):
        largest = max(map(abs, axis.get_view_interval()))
        if largest >= 1000 and type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter("{x:,.12g}")
            if axis is axes.xaxis:
                room = width / (_inches(f"{-largest:,.0f}", _LABEL_SIZE) + 0.15)
                axis.set_major_locator(MaxNLocator(max(int(room), 2), steps=[1, 2, 2.5, 5, 10]))


def _legend(axes: Axes, title: str, width: float) -> float:
    """Above the drawing, where it hides nothing. Returns its height in inches."""
    handles, labels = axes.get_legend_handles_labels()
    if not labels or (len(labels) == 1 and f" {labels[0]} ".lower() in f" {title} ".lower()):
        return 0
    labels = [wrapped(each, width - _HANDLE_INCHES, _LEGEND_SIZE, 3) for each in labels]
    for columns in range(len(labels), 0, -1):
        parts = ["\n".join(part) for part in np.array_split(labels, columns)]  # as Matplotlib does
        if sum(_inches(part, _LEGEND_SIZE) + _HANDLE_INCHES for part in parts) <= width:
            break
    spacing: dict[str, Any] = {
        "borderaxespad": 0.3, "borderpad": 0, "labelspacing": 0.2, "columnspacing": 1,
        "handlelength": 2.4, "handletextpad": 0.5,
    }  # fmt: skip
    spacing |= {"ncols": columns, "fontsize": _LEGEND_SIZE}
    if axes.figure.figure.get_layout_engine() is None:  # a user's, which will make no room above
        axes.legend(handles, labels, loc="best", edgecolor="none", **spacing)
        return 0
    legend = axes.legend(
        handles, labels, loc="lower left", bbox_to_anchor=(0, 1), frameon=False, **spacing
    )
    return float(_HINTING * legend.get_window_extent().height / axes.figure.dpi)


def letter(axes: Axes, title: str, width: float, height: float) -> float:
    """Titles and labels a finished drawing of this size, and returns the inches added above it."""
    _ticks(axes, width)
    axes.xaxis.label.set_text(wrapped(axes.get_xlabel(), width))
    axes.yaxis.label.set_text(wrapped(axes.get_ylabel(), height))
    legend = _legend(axes, title, width)
    title = wrapped(title, width, _TITLE_SIZE)
    axes.set_title(title, loc="left", size=_TITLE_SIZE, pad=6 + _POINTS_AN_INCH * legend)
    return legend + _height(title.count("\n"), _TITLE_SIZE)


def add_heading(figure: Figure, paragraphs: Sequence[str], colour: str = "black") -> None:
    """The figure grows to hold it."""
    size, width = 11 if figure.get_figwidth() > 5 else 9, figure.get_figwidth()
    text = "\n".join(wrapped(each, width - 0.2, size, 6) for each in paragraphs)
    figure.suptitle(text, x=0.08 / width, ha="left", size=size, color=colour)
    figure.set_figheight(figure.get_figheight() + 0.1 + _height(text.count("\n") + 1, size))
