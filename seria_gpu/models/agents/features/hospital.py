"""Admissions, beds, and deaths that come after a delay."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.features import patients
from seria_gpu.models.agents.features.base import EVERYBODY, Count, Feature, Footprint, Review
from seria_gpu.models.agents.features.infections import (
    NEAR_THE_PEAK,
    NO_EVENTS,
    ROWS_AT_ONCE,
    is_growing,
    is_spreading,
)
from seria_gpu.models.agents.features.wards import Wards
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.care import PERIODS
from seria_gpu.models.agents.inputs.population import in_agents
from seria_gpu.models.agents.ledger import Ledger
from seria_gpu.models.agents.thresholds import chance, cumulative
from seria_gpu.models.agents.world import World
from seria_gpu.results import Group, Variable
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.idle import Idle

_SERIES = ("admissions", "in_hospital", "in_critical_care", "turned_away", "beds_needed")
_LIMITS = ("beds", "critical_beds")
_PEAKS = {
    "in_hospital": "peak_hospital",
    "in_critical_care": "peak_critical_care",
    "beds_needed": "peak_beds_needed",
}
_TYPICAL_BYTES = 4  # for each agent: records of 32 bytes for about one in eight


class Hospital(Feature):
    saved = ("outside", "admitted", "critical", "periods", "period_first", "stays")
    fixed = (*PERIODS, *(f"hospital.{k}" for k in ("admission", "critical", "deaths_outside")))
    counted = ("admissions", "turned_away", *_PEAKS.values())

    def __init__(self, world: World, ledger: Ledger) -> None:
        super().__init__(world, world.fields.hospital)
        self.ledger, self._deaths = ledger, NO_EVENTS
        self.wards: Wards | None = None
        self._limits: Array = np.empty((0, len(_LIMITS)))  # in agents, by day. NaN if there is none

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        if settings.hospital.admission is None:
            return Footprint()
        return Footprint(state=dtype("Stay").itemsize, host=_TYPICAL_BYTES)

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        return patients.idle_keys(review.inputs)

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        return iter(()) if review.before else patients.concerns(review.inputs)

    def _open(self, inputs: Inputs) -> Wards:
        keeps_records = bool(self.ledger.table and inputs.settings.hospital.admission is not None)
        self.buffers.empty("patients", min(self.world.size, ROWS_AT_ONCE), dtype("Patient"))
        self.wards = Wards(self.world.backend.host, self.ledger.splits, keeps_records)
        return self.wards

    def start(self, inputs: Inputs) -> None:
        if not (care := inputs.care):
            return
        self._open(inputs)
        put, symptoms = self.buffers.put, np.maximum(inputs.course.symptoms, 1e-300)
        put("outside", chance(care.deaths_outside / symptoms))
        put("admitted", chance((care.deaths_outside + care.admission) / symptoms))
        put("critical", chance(care.critical))
        periods = list(care.periods.values())
        put("periods", np.concatenate([cumulative(each) for each in periods if len(each)]))
        put("period_first", np.cumsum([0, *map(len, periods)]).astype(np.uint32))
        if inputs.settings.hospital.admission is not None:
            self.buffers.zeros("stays", self.world.size, dtype("Stay"))

    def plan(self, inputs: Inputs) -> None:
        if not self.wards:
            return
        self._inputs, settings, today = inputs, inputs.settings, self.world.day
        own, fields = settings.hospital, self.wards.fields
        given = own.beds, own.critical_beds
        limits = [np.nan if each is None else in_agents(settings, each) for each in given]
        fields.beds, fields.critical_beds = map(int, np.nan_to_num(limits, nan=C.NOBODY))
        fields.risk_without_bed = own.risk_without_bed
        fields.risk_without_critical_bed = own.risk_without_critical_bed
        self._limits = np.vstack(
            [self._limits[:today], np.tile(limits, (settings.days - today, 1))]
        )

    def take_patients(self) -> None:
        """Those whom the last launch of `admit_cases` listed."""
        if self.wards and (count := int(self.world.shared.read("counters")[C.PATIENTS])):
            self.wards.add(self.buffers.read("patients", count))
            self.world.shared.clear("counters")

    def admit_and_discharge(self) -> None:
        if not (self.wards and self.wards.count):
            return
        moves, self._deaths = self.wards.do_round(self.world.day)
        if len(moves):
            self.buffers.put("moves", moves)
            self.world.launch("move_patients", len(moves))

    def record_deaths(self) -> Array:
        """Today's, as events."""
        deaths, self._deaths = self._deaths, NO_EVENTS
        if len(deaths):
            self.world.shared.write("roster", deaths["agent"])
            self.world.launch("record_deaths", len(deaths))
            self.ledger.book_events(deaths)
        return deaths

    def state(self) -> dict[str, Array]:
        return super().state() | self.wards.state() | {"limits": self._limits} if self.wards else {}

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        super().restore(inputs, state)
        if inputs.care:
            self._open(inputs).restore(state)
            self._limits = state["limits"]

    def counts(self) -> dict[str, Count]:
        splits, names = self.ledger.splits, _SERIES * ("stays" in self.buffers)
        return {name: Count(*splits.series(name, self.world.day, splits.regions)) for name in names}

    def _limited(self) -> dict[str, Array]:
        limits = self._limits[: max(self.world.day, 1)].T if "stays" in self.buffers else ()
        return {k: v for k, v in zip(_LIMITS, limits, strict=False) if np.isfinite(v).any()}

    def series(self, regions: slice) -> dict[str, Variable]:
        limited = self._limited() if regions == EVERYBODY else {}
        return {k: Variable(("day",), v[: self.world.day], "people") for k, v in limited.items()}

    def _cut_off(self, counts: Mapping[str, Array], regions: slice, overflowed: bool) -> list[str]:
        assert self.wards
        waiting = self.wards.patients
        waiting = waiting[np.isin(waiting["region"], np.arange(len(self.world.sizes))[regions])]
        due = (waiting["admission_day"] >= self.world.day) & (waiting["admission_day"] != C.NEVER)
        dying = (waiting["flags"] & C.FATAL != 0) & (waiting["death_day"] >= self.world.day)
        names = ["deaths"] * bool(dying.any())
        if "stays" not in self.buffers or not self.world.day:
            return names
        needed = counts["beds_needed"]
        if due.any() or is_spreading(counts):
            names += ["admissions", *["turned_away"] * bool(self._limited())]
            near_peak = needed[-1] + due.sum() >= NEAR_THE_PEAK * needed.max()
            if near_peak or is_growing(counts):
                names += [*_PEAKS.values(), "peak_hospital_day", "peak_beds_needed_day"]
                names += ["overflow", "first_overflow_day"] * (
                    bool(self._limited()) and not overflowed
                )
        return names

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        if "stays" not in self.buffers:
            return {"cut_off": self._cut_off(counts, regions, False)} if self.wards else {}
        occupied, refused = counts["in_hospital"], counts["turned_away"]
        needed = counts["beds_needed"]
        figures: dict[str, Any] = {
            "admissions": int(counts["admissions"].sum()),
            **{peak: int(counts[name].max(initial=0)) for name, peak in _PEAKS.items()},
            "peak_hospital_day": int(occupied.argmax()) if occupied.any() else None,
            "peak_beds_needed_day": int(needed.argmax()) if needed.any() else None,
            "first_overflow_day": int(refused.nonzero()[0][0]) if refused.any() else None,
        }
        if self._limited():
            figures |= {"overflow": int(refused.any()), "turned_away": int(refused.sum())}
            if start := self._inputs.settings.start_date:
                day = figures["first_overflow_day"]
                figures["first_overflow_date"] = (
                    None if day is None else str(start + timedelta(day))
                )
        return figures | {"cut_off": self._cut_off(counts, regions, bool(refused.any()))}

    def groups(self, days: dict[str, Variable]) -> dict[str, Group]:
        if not (self.wards and "stays" in self.buffers):
            return {}
        by_age = Variable(("age",), self.wards.admissions_by_age.copy(), "people")
        groups = {"by_age": Group({"admissions": by_age})}
        if self.ledger.table and self._inputs.settings.output.infections:
            groups["patients"] = patients.table(
                self._inputs, self.wards.everybody(), self.world.day
            )
        return groups
