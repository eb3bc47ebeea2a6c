"""The host's list of patients, and the round that gives out the beds."""

from collections.abc import Mapping

import numpy as np

from seria_gpu.backends import Array, Backend, structs
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.splits import Splits

_LISTS = {"patients": "Patient", "finished": "Patient", "moves": "Move", "deaths": "Event"}


class Wards:
    """It also holds those who will die without being admitted."""

    def __init__(self, host: Backend, splits: Splits, keeps_records: bool) -> None:
        self._host, self._keeps_records, self.count = host, keeps_records, 0
        self.admissions_by_age, self._lengths = np.zeros(C.AGES, np.int64), np.zeros(6, np.uint32)
        self.fields = structs.Wards(
            splits=splits.fields,
            admissions_by_age=self.admissions_by_age.ctypes.data,
            lengths=self._lengths.ctypes.data,
        )
        self._lists = {name: np.empty(0, dtype(struct)) for name, struct in _LISTS.items()}
        self._records: list[bytes] = []

    @property
    def patients(self) -> Array:
        """Those for whom something is still to come."""
        return self._lists["patients"][: self.count]

    def add(self, patients: Array) -> None:
        if (needed := self.count + len(patients)) > len(self._lists["patients"]):
            kept = self.patients
            for name, struct in _LISTS.items():
                self._lists[name] = np.empty(2 * needed, dtype(struct))
                setattr(self.fields, name, self._lists[name].ctypes.data)
            self._lists["patients"][: self.count] = kept
        self._lists["patients"][self.count : needed] = patients
        self.count = needed

    def do_round(self, day: int) -> tuple[Array, Array]:
        """Returns who enters or leaves this morning, and who dies today."""
        fields, lists = self.fields, self._lists
        fields.day = day
        self._host.launch("ward_round", fields, self.count)
        lengths = self._lengths.tolist()
        self.count, finished, moves, deaths, fields.occupied, fields.critical_occupied = lengths
        if finished and self._keeps_records:
            self._records.append(lists["finished"][:finished].tobytes())
        return lists["moves"][:moves], lists["deaths"][:deaths].copy()

    def _finished(self) -> Array:
        return np.frombuffer(b"".join(self._records), dtype("Patient"))

    def everybody(self) -> Array:
        """In the order of their infections."""
        return _by_row(np.concatenate([self._finished(), self.patients]))

    def state(self) -> dict[str, Array]:
        return {
            "waiting": _by_row(self.patients),
            "finished": _by_row(self._finished()),
            "occupied": np.array([self.fields.occupied, self.fields.critical_occupied]),
            "admissions_by_age": self.admissions_by_age,
        }

    def restore(self, state: Mapping[str, Array]) -> None:
        self.add(state["waiting"].astype(dtype("Patient")))
        self._records = [state["finished"].astype(dtype("Patient")).tobytes()]
        self.fields.occupied, self.fields.critical_occupied = state["occupied"].tolist()
        self.admissions_by_age[:] = state["admissions_by_age"]


def _by_row(patients: Array) -> Array:
    return patients[np.argsort(patients["row"])]
