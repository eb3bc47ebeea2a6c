"""The figures of a study's runs, as arrays over its points and replicates."""

import json
from collections import defaultdict
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.experiments.study import Study
from seria_gpu.results.journal import Entry
from seria_gpu.scenario.fields import is_real
from seria_gpu.scenario.keys import flattened

TIMINGS = ("setup_seconds", "run_seconds")


def figures_of(summary: dict[str, Any]) -> dict[str, float]:
    """The numbers of a summary, by dotted name."""
    return {name: value for name, value in flattened(summary).items() if is_real(value)}


class Runs:
    """A figure is NaN where it is not defined, or where the run failed."""

    def __init__(self, study: Study) -> None:
        self.shape = shape = (*study.shape, study.replicates)
        self.model, self._axes = study.base.model, study.axes.keys()
        self.figures: dict[str, Array] = defaultdict(lambda: np.full(shape, np.nan))
        self.drawn: dict[str, Array] = defaultdict(lambda: np.full(shape, np.nan))
        self.cut_off: dict[str, Array] = defaultdict(lambda: np.zeros(shape, bool))
        self.digests, self.errors = np.zeros(shape, "S64"), np.full(shape, "", object)
        self.backends: set[str] = set()

    def add(self, entry: Entry) -> None:
        summary, run = json.loads(entry.summary), entry.run
        for name, value in flattened(summary).items():
            if isinstance(value, list) and name.endswith("cut_off"):
                for figure in value:
                    self.cut_off[name.removesuffix("cut_off") + figure].flat[run] = True
            elif name.endswith("first_overflow_date") and self.model == "agents":
                continue  # text, of which first_overflow_day is the number
            # An axis may not share its name with an array, as `days` would.
            elif (value is None or is_real(value)) and name not in self._axes:
                self.figures[name].flat[run] = np.nan if value is None else value
        for key, value in json.loads(entry.drawn).items():
            self.drawn[key].flat[run] = value
        self.digests.flat[run], self.errors.flat[run] = summary.get("digest", ""), entry.error or ""
        self.backends.add(summary.get("backend", ""))

    def outcomes(self) -> dict[str, Array]:
        return {name: values for name, values in self.figures.items() if name not in TIMINGS}

    def cut_off_names(self) -> Array:
        """For each run, the figures that its end cut off, as text."""
        names = np.full(self.shape, "", object)
        for name, marks in self.cut_off.items():
            names[marks] += np.where(names[marks] == "", name, f" {name}").astype(object)
        return names
