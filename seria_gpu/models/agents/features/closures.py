"""Which groups are sent home, from the diagnoses among their members."""

from collections.abc import Mapping

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import dtype


class Closures:
    def __init__(self, groups: int) -> None:
        self.listed: Array = np.zeros(1, dtype("Closure"))  # 0 stands for none
        self.latest, self.count = np.zeros(groups, np.uint32), 1
        self._diagnoses: Array = np.empty((2, 0), np.int64)  # their days and groups

    def _is_home(self, groups: Array, day: int) -> Array:
        return self.listed["end_day"][self.latest[groups]] > day

    def note(self, day: int, groups: Array, within: int) -> None:
        """A diagnosis counts only if its group was not at home."""
        groups = groups[~self._is_home(groups, day)]
        recent = self._diagnoses[:, self._diagnoses[0] > day - within]
        self._diagnoses = np.hstack([recent, [np.full(len(groups), day), groups]])

    def diagnosed(self, day: int, groups: Array, within: int) -> Array:
        """For each of some distinct groups in rising order, since it last came back."""
        days, of = self._diagnoses
        counts = (days > day - within) & (days >= self.listed["end_day"][self.latest[of]])
        of = np.sort(of[counts])
        return np.searchsorted(of, groups, side="right") - np.searchsorted(of, groups)

    def add(self, groups: Array, first_day: int, end_day: int) -> Array:
        """Returns the new entries, which end `listed`."""
        first, self.count = self.count, self.count + len(groups)
        if self.count > len(self.listed):
            self.listed = np.resize(self.listed, 2 * self.count)
        new = self.listed[first : self.count]
        new["group"], new["earlier"] = groups, self.latest[groups]
        new["first_day"], new["end_day"] = first_day, end_day
        self.latest[groups] = np.arange(first, self.count)
        return new

    def state(self) -> dict[str, Array]:
        diagnoses = self._diagnoses[:, np.lexsort(self._diagnoses)]
        return {"closures": self.listed[: self.count], "diagnoses": diagnoses}

    def restore(self, state: Mapping[str, Array]) -> None:
        self.listed, self._diagnoses = (
            state["closures"].astype(dtype("Closure")),
            state["diagnoses"],
        )
        self.count = len(self.listed)
        np.maximum.at(self.latest, self.listed["group"][1:], np.arange(1, self.count, dtype="u4"))
