"""Contact tracing: which index cases are traced today, and who is in quarantine."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.features.app import why_nothing_is_logged
from seria_gpu.models.agents.features.backlog import Backlog
from seria_gpu.models.agents.features.base import EVERYBODY, Count, Feature, Footprint, Review
from seria_gpu.models.agents.features.contacts import Contacts
from seria_gpu.models.agents.features.detection import detects_any, set_refusal
from seria_gpu.models.agents.features.places import Places
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.models.agents.world import World
from seria_gpu.results import Variable
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.idle import Idle


class Tracing(Feature):
    counted = ("peak_backlog",)
    saved = ("release_day", "quarantined")

    def __init__(self, world: World, contacts: Contacts, places: Places) -> None:
        self.fields, self.contacts, self.places = world.fields.tracing, contacts, places
        super().__init__(world, self.fields)
        self.backlog = Backlog()
        self._waiting: list[int] = []  # at the end of each day
        self._all_released = 0  # the day from which nobody is in quarantine

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        tracing = settings.tracing
        leads = tracing.manual and tracing.manual_capacity is not None
        return Footprint(state=2 * (tracing.manual or tracing.digital) + 2 * leads)

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        inputs, tracing = review.inputs, review.inputs.settings.tracing
        if not tracing.manual:
            keys = ("tracing.manual_capacity", "tracing.manual_success")
            yield Idle(keys, "nobody is interviewed unless tracing.manual is true")
        if review.branch_changes("tracing.end") or not (tracing.manual or tracing.digital):
            if not review.branch_changes("tracing.manual", "tracing.digital", "tracing.end"):
                yield Idle(["tracing"], "set tracing.manual or tracing.digital to true")
            return
        if not inputs.some_cohabit:
            yield Idle(["tracing.whole_household"], "everybody lives alone")
        if tracing.digital and (reason := why_nothing_is_logged(review)):
            yield Idle(["tracing.digital" if tracing.manual else "tracing"], reason)
        if not detects_any(review):
            yield Idle(["tracing"], "no case is detected. Raise detection.symptomatic")
        if not tracing.quarantine or inputs.settings.isolation.leak == 1:
            yield Idle(["tracing"], "tracing.quarantine is 0 or isolation.leak is 1")
        if not inputs.spans["tracing"].daily[review.today :].any():
            yield Idle(["tracing"], "tracing.start and tracing.end leave no simulated day")
        if tracing.manual_capacity == 0 or not (tracing.manual_success or tracing.whole_household):
            yield Idle(["tracing.manual"], "tracing.manual_capacity or manual_success is 0")

    def plan(self, inputs: Inputs) -> None:
        self.settings = settings = inputs.settings.tracing
        fields, size = self.fields, self.world.size
        self._people = inputs.settings.population.represents or size
        fields.methods = C.MANUAL * settings.manual | C.DIGITAL * settings.digital
        fields.window, fields.quarantine_days = settings.window, settings.quarantine
        fields.manual_chance = int(chance(settings.manual_success))
        compliance = (
            inputs.settings.isolation.compliance
            if settings.compliance is None
            else settings.compliance
        )
        set_refusal(fields.refusal, inputs.settings.seed, compliance)
        fields.whole_household = settings.whole_household
        self._running = (inputs.spans["tracing"].daily & bool(fields.methods)).tolist()
        if fields.methods and "release_day" not in self.buffers:
            self.buffers.zeros("release_day", size, np.uint16)
        if "release_day" in self.buffers:
            self.extend_tallies("quarantined", inputs.settings.days, 1)
        if settings.manual and settings.manual_capacity is not None:
            rounds = 2 * self.contacts.fields.max_rounds + self.places.most_rounds
            one_case_at_most = rounds * settings.window + 256
            fields.lead_capacity = max(size // 4, one_case_at_most)
            self.buffers.empty("leads", fields.lead_capacity, dtype("Lead"))

    def count_quarantined(self) -> None:
        if self.world.day < self._all_released:
            self.world.launch_in_regions("count_quarantined", self.world.sizes)

    def release_day_of(self, day_of_quarantine: int) -> int:
        """Of those for whom today is that day. 0 if there can be none."""
        release_day = self.world.day + 1 + self.settings.quarantine - day_of_quarantine
        return release_day if self.world.day < release_day <= self._all_released else 0

    def trace(self, events: Array) -> None:
        """Quarantines the contacts found today, from tomorrow."""
        if self._running[self.world.day] and (len(events) or self.backlog):
            self._trace(events["agent"][events["flags"] & C.DIAGNOSED != 0])
        self._waiting.append(len(self.backlog))

    def _trace(self, index_cases: Array) -> None:
        world, settings = self.world, self.settings
        if not len(index_cases) and not self.backlog:
            return
        self.contacts.draw_rounds()
        self._all_released = max(self._all_released, world.day + 1 + settings.quarantine)
        self.fields.found_mark = C.FOUND_BIT * settings.recursive
        index_cases = np.unique(index_cases) if len(index_cases) > world.size else index_cases
        interviews = len(index_cases)
        if settings.manual:
            interviews = self._work_off_backlog(len(index_cases))
        if interviews < len(index_cases):
            # Kernels list cases in any order. This one is fixed, and favours no region.
            index_cases = index_cases[np.argsort(index_cases * np.uint32(0x9E3779B1))]
        world.shared.write("roster", index_cases)
        self._replay(0, interviews, C.NOBODY)
        self._replay_for_later(interviews, len(index_cases) - interviews)
        if settings.recursive:
            world.shared.clear("counters")
            world.launch("collect_found", world.size)
            self.fields.found_mark = 0
            self._replay(0, int(world.shared.read("counters")[C.FOUND]), C.NOBODY)

    def _work_off_backlog(self, new_cases: int) -> int:
        """Interviews those who wait. Returns how many of today's cases there is time for."""
        capacity = len(self.backlog) + new_cases
        if self.settings.manual_capacity is not None:
            # In whole agents, with the fractions carried from day to day.
            daily, day = self.settings.manual_capacity * self.world.size, self.world.day
            capacity = daily * (day + 1) // self._people - daily * day // self._people
        if waiting := min(capacity, len(self.backlog)):
            found = self.backlog.serve(waiting)
            self.world.shared.write("roster", found)
            self.world.launch("quarantine_roster", len(found))
        return min(capacity - waiting, new_cases)

    def _replay(self, first: int, count: int, deferred_from: int) -> None:
        self.world.fields.roster_offset, self.fields.deferred_from = first, deferred_from
        self.world.launch("trace", count * (self.settings.window + 1))
        if self.places.names:
            self.world.launch("trace_in_places", count * self.settings.window)

    def _replay_for_later(self, first: int, count: int) -> None:
        if not count:
            return
        self.world.shared.clear("counters")
        self._replay(first, count, first)
        found = int(self.world.shared.read("counters")[C.DEFERRED])
        if found > self.fields.lead_capacity:  # replaying twice does no harm
            self._replay_for_later(first, count // 2)
            self._replay_for_later(first + count // 2, count - count // 2)
        else:
            leads = self.buffers.read("leads", found)
            self.backlog.join(count, leads["position"] - first, leads["agent"])

    def state(self) -> dict[str, Array]:
        return super().state() | self.backlog.state() | {"waiting": np.array(self._waiting, "i8")}

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        super().restore(inputs, state)
        self.backlog.restore(state)
        self._waiting = state["waiting"].tolist()
        self._all_released = int(state["release_day"].max()) if "release_day" in state else 0

    def counts(self) -> dict[str, Count]:
        return {"quarantined": Count(self.read_tallies("quarantined", 1)[0])}

    def series(self, regions: slice) -> dict[str, Variable]:
        waiting = Variable(("day",), np.array(self._waiting, np.int64), "index cases")
        return {"backlog": waiting} if regions == EVERYBODY else {}

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        days = float(counts["quarantined"].sum() / sum(self.world.sizes[regions]))
        backlog = {"peak_backlog": max(self._waiting, default=0)} if regions == EVERYBODY else {}
        return {"quarantine_days": days} | backlog
