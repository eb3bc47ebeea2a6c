"""Panels of outcomes by age."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from seria_gpu.plots.series import runs_of
from seria_gpu.plots.style import Panel, curves, heat_map
from seria_gpu.results import Result

_BAND_STARTS = np.arange(0, 90, 5)  # the last is open


def _by_age(runs_by_name: dict[str, np.ndarray], y_label: str, axes: Axes) -> None:
    curves(axes, _BAND_STARTS + 2.5, runs_by_name, "Age (years; the last point is 85+)", y_label)
    axes.set_ylim(bottom=0)


def age_panels(result: Result) -> list[Panel]:
    def banded(name: str) -> np.ndarray:
        return np.add.reduceat(runs_of(result["by_age"], name), _BAND_STARTS, axis=1)

    people = np.where(banded("population") > 0, banded("population"), np.nan)
    names = {"Infections": "infections", "With symptoms": "symptomatic", "Diagnosed": "diagnoses"}
    cases = {title: 100 * banded(name) / people for title, name in names.items()}
    severe = [
        Panel(f"{title} by age", partial(_by_age, runs, "Per 100,000 people"))
        for title in ("Admissions", "Deaths")
        if title.lower() in result["by_age"]
        for runs in [{title: 1e5 * banded(title.lower()) / people}]
    ]
    pairs = np.nanmean(runs_of(result["who_infects_whom"], "infections"), axis=0)[:18, :18]
    labels = (
        "Age of the infector (years)",
        "Age of the infected (years)",
        "Infections" + ", mean" * (result.kind != "run"),
    )
    return [
        Panel("Cases by age", partial(_by_age, cases, "Per 100 people")),
        *severe,
        Panel("Who infects whom", partial(heat_map, values=pairs, top=90, labels=labels)),
    ]
