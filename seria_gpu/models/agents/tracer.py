"""The tracing queue: which index cases are traced today, and who waits for an interview."""

from collections import deque

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.agents import Tracing

NO_AGENTS = np.empty(0, np.uint32)


class Backlog:
    """Index cases that wait, first come first served, and whom their interviews will find.

    Contacts are replayed on the day of diagnosis, so waiting needs no longer history.
    """

    def __init__(self) -> None:
        self.joined = self.served = 0
        self.batches: deque[tuple[Array, Array]] = deque()  # each find's ticket, and agent

    def __len__(self) -> int:
        return self.joined - self.served

    def join(self, cases: int, places: Array, found: Array) -> None:
        """`places` says which of the new cases found each agent."""
        self.batches.append((self.joined + places.astype(np.int64), found.copy()))
        self.joined += cases

    def serve(self, cases: int) -> Array:
        self.served += cases
        found = [NO_AGENTS]
        while self.batches:
            tickets, agents = self.batches.popleft()
            due = tickets < self.served
            found.append(agents[due])
            if not due.all():
                self.batches.appendleft((tickets[~due], agents[~due]))
                break
        return np.unique(np.concatenate(found))


class Tracer:
    def __init__(self, world: World) -> None:
        self.world, self.backlog = world, Backlog()

    def configure(self, settings: Tracing) -> None:
        self.settings, world, fields = settings, self.world, self.world.fields
        fields.methods = C.MANUAL * settings.manual | C.DIGITAL * settings.digital
        fields.window, fields.quarantine_days = settings.window, settings.quarantine
        fields.manual_chance = int(chance(settings.manual_success))
        fields.whole_household = settings.whole_household
        if fields.methods and "release_day" not in world:
            world.zeros("release_day", fields.size, np.uint16)
        if settings.manual and settings.manual_capacity is not None:
            one_case_at_most = 2 * fields.max_rounds * settings.window + 256
            fields.lead_capacity = max(fields.size // 4, one_case_at_most)
            world.empty("leads", fields.lead_capacity, dtype("Lead"))

    def trace(self, index_cases: Array) -> None:
        """Quarantines the contacts found today, from tomorrow."""
        world, settings = self.world, self.settings
        if not len(index_cases) and not self.backlog:
            return
        world.fields.found_mark = C.FOUND_BIT * settings.recursive
        index_cases = (
            np.unique(index_cases) if len(index_cases) > world.fields.size else index_cases
        )
        interviews = len(index_cases)
        if settings.manual:
            interviews = self._work_off_backlog(len(index_cases))
        if interviews < len(index_cases):
            # Kernels list cases in any order. This one is fixed, and favours no region.
            index_cases = index_cases[np.argsort(index_cases * np.uint32(0x9E3779B1))]
        world.write("roster", index_cases)
        self._replay(0, interviews, C.NOBODY)
        self._replay_for_later(interviews, len(index_cases) - interviews)
        if settings.recursive:
            world.launch("collect_found", world.fields.size)
            world.fields.found_mark = 0
            self._replay(0, int(world.read("counters")[C.FOUND]), C.NOBODY)

    def _work_off_backlog(self, new_cases: int) -> int:
        """Interviews those who wait. Returns how many of today's cases there is time for."""
        capacity = self.settings.manual_capacity
        capacity = len(self.backlog) + new_cases if capacity is None else capacity
        if waiting := min(capacity, len(self.backlog)):
            found = self.backlog.serve(waiting)
            self.world.write("roster", found)
            self.world.launch("quarantine_roster", len(found))
        return min(capacity - waiting, new_cases)

    def _replay(self, first: int, count: int, deferred_from: int) -> None:
        self.world.fields.roster_offset, self.world.fields.deferred_from = first, deferred_from
        self.world.launch("trace", count * (self.settings.window + 1))

    def _replay_for_later(self, first: int, count: int) -> None:
        if not count:
            return
        self.world.clear("counters")
        self._replay(first, count, first)
        found = int(self.world.read("counters")[C.DEFERRED])
        if found > self.world.fields.lead_capacity:  # replaying twice does no harm
            self._replay_for_later(first, count // 2)
            self._replay_for_later(first + count // 2, count - count // 2)
        else:
            leads = self.world.read("leads", found)
            self.backlog.join(count, leads["position"] - first, leads["agent"])
