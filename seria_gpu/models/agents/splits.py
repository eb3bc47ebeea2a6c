"""Daily counts by region, by variant and by age band, for the features that need them."""

from collections.abc import Mapping

import numpy as np

from seria_gpu.backends import Array, structs
from seria_gpu.backends.layout import C
from seria_gpu.scenario.fields import MAX_DAYS

_DAILY = {
    "new_infections": C.SPLIT_INFECTIONS, "diagnoses": C.SPLIT_DIAGNOSES, "deaths": C.SPLIT_DEATHS,
    "admissions": C.SPLIT_ADMISSIONS, "turned_away": C.SPLIT_TURNED_AWAY,
}  # fmt: skip
_HELD = {
    "in_hospital": C.SPLIT_IN_HOSPITAL, "in_critical_care": C.SPLIT_IN_CRITICAL_CARE,
    "beds_needed": C.SPLIT_BEDS_NEEDED,
}  # fmt: skip


class Splits:
    def __init__(self, regions: int, variants: int, bands: int, band_of_age: Array | None) -> None:
        """Without `band_of_age` nothing is booked. One more band takes the ages in no other."""
        self.regions, self.variants = slice(regions), slice(regions, regions + variants)
        self.bands = slice(self.variants.stop, self.variants.stop + bands)
        self.fields = structs.Splits(regions=regions, variants=variants, bands=bands + 1)
        self._counts: Array | None = None
        if band_of_age is not None:
            # Far-off days cost no memory until something is booked on them.
            self._counts = np.zeros((MAX_DAYS, self.bands.stop + 1, C.SPLIT_COLUMNS), np.int64)
            self._band_of_age = band_of_age
            self.fields.counts = self._counts.ctypes.data
            self.fields.band_of_age = self._band_of_age.ctypes.data

    def series(self, name: str, days: int, parts: slice) -> tuple[Array, str]:
        """By day and part, and its units."""
        assert self._counts is not None
        if name in _HELD:
            return self._counts[:days, parts, _HELD[name]].cumsum(axis=0), "people"
        return self._counts[:days, parts, _DAILY[name]].copy(), "people a day"

    def state(self, days: int) -> dict[str, Array]:
        return {} if self._counts is None else {"splits": self._counts[:days]}

    def restore(self, state: Mapping[str, Array]) -> None:
        if self._counts is not None:
            self._counts[: len(state["splits"])] = state["splits"]
