"""The panels or series that a user has asked for."""

from typing import Any

from matplotlib.figure import Figure

from seria_gpu.plots import overview
from seria_gpu.results import Result


def chosen_figure(result: Result, series: Any, ax: Any, panels: Any, metric: str | None) -> Figure:
    return overview(result, metric)
