"""The cases: each day's transmission, and the books of who was infected."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.features.base import Count, Feature, Footprint
from seria_gpu.models.agents.features.immunity import some_variant_escapes
from seria_gpu.models.agents.features.population import Population
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.ledger import Ledger
from seria_gpu.models.agents.world import World
from seria_gpu.models.common import defined, is_under_way
from seria_gpu.results import Group, Variable
from seria_gpu.scenario.agents import AgentSettings

ROWS_AT_ONCE = 1 << 18
LIST_GROWTH = 1.25
NO_EVENTS = np.empty(0, dtype("Event"))
_DROP_EVERY = 4  # days. Finished cases cost less to pass over than to drop daily
NEAR_THE_PEAK = 0.9  # a count this close to its highest may pass it by chance
_DAYS_OF_GROWTH = 14  # long enough for a dying epidemic to show a fall


def _infected(counts: Mapping[str, Array]) -> Array:
    return counts["E"] + counts["I"] + counts["A"]


def is_growing(counts: Mapping[str, Array]) -> bool:
    recent = _infected(counts)[-_DAYS_OF_GROWTH - 1 :]
    return bool(recent[-1] > recent[0])


def is_spreading(counts: Mapping[str, Array]) -> bool:
    return is_growing(counts) or is_under_way(_infected(counts)[-1], counts["new_infections"].sum())


def _can_recur(settings: AgentSettings) -> bool:
    return bool(settings.disease.immunity_days) or some_variant_escapes(settings)


class Infections(Feature):
    counted = ("infections", "deaths", "peak_infectious")
    saved = ("first_row", "households")

    def __init__(self, world: World, population: Population, ledger: Ledger) -> None:
        self.fields, self.population, self.ledger = world.fields.infections, population, ledger
        super().__init__(world, self.fields)
        self.active = self._exposed = self._days_noted = 0
        self.buffers.empty("rows", min(world.size, ROWS_AT_ONCE), dtype("Row"))
        self.buffers.empty("exposures", world.size, np.uint64)
        self._make_room(0)

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        case, event = dtype("Case").itemsize, dtype("Event").itemsize
        return Footprint(state=4 * _can_recur(settings), case=case + event)

    def _make_room(self, cases: int) -> None:
        """A GPU's lists grow with the epidemic. The CPU commits only the pages that fill."""
        on_cpu, size = self.world.backend is self.world.backend.host, self.world.size
        length = max(int(LIST_GROWTH * cases), size if on_cpu else size // 64 + 256)
        for name in ("kept_cases", "events"):
            self.buffers.drop(name)
        self.buffers.resize("cases", length, self.active, dtype("Case"))
        self.buffers.empty("events", length, dtype("Event"))
        if on_cpu:
            self.buffers.share("kept_cases", "cases")
        else:
            self.buffers.empty("kept_cases", length, dtype("Case"))

    def start(self, inputs: Inputs) -> None:
        if _can_recur(inputs.settings):
            self.buffers.zeros("households", self.world.size, np.uint32)

    def plan(self, inputs: Inputs) -> None:
        self.buffers.resize("first_row", inputs.settings.days, self.world.day, np.uint32)

    def transmit(self, in_places: bool) -> Array:
        """Every case's day. Returns the diagnoses and deaths, as events."""
        world, dropping = self.world, self.world.day % _DROP_EVERY == 0
        world.launch("step_cases", self.active)
        world.launch("step_places", self.active * in_places)
        if dropping:
            world.launch("drop_finished", self.active)
            self.buffers.swap("cases", "kept_cases")
        counters = world.shared.read("counters").tolist()
        self.active = counters[C.KEPT_CASES] if dropping else self.active
        self._exposed = counters[C.EXPOSED]
        if not counters[C.EVENTS]:
            return NO_EVENTS
        events = self.buffers.read("events", counters[C.EVENTS])
        self.ledger.book_events(events)
        return events

    def admit(self, after_each_launch: Callable[[], None]) -> None:
        """Turns today's exposures into cases."""
        world, fields, exposed = self.world, self.fields, self._exposed
        if not exposed:
            return
        self.note_first_rows(world.day + 1)
        # Kernels list the exposed in any order; sorting them fixes the order of the table.
        exposures = self.buffers.read("exposures", exposed)
        exposures.sort()
        self.buffers.write("exposures", exposures)
        if self.active + exposed > self.buffers["cases"].length:
            self._make_room(self.active + exposed)
        for first in range(0, exposed, ROWS_AT_ONCE):
            count = min(ROWS_AT_ONCE, exposed - first)
            fields.exposure_offset, fields.case_offset = first, self.active
            fields.row_offset = self.ledger.reserve_rows(count)
            world.launch("admit_cases", count)
            after_each_launch()
            self.active += count
            self.ledger.book_infections(self.buffers.read("rows", count))

    def note_first_rows(self, days: int) -> None:
        """No day since the last call has had an infection, so they all begin at the same row."""
        rows = np.array([self.ledger.rows] * (days - self._days_noted), np.uint32)
        self.buffers.write("first_row", rows, self._days_noted)
        self._days_noted = days

    def state(self) -> dict[str, Array]:
        self.note_first_rows(self.world.day)
        cases = np.sort(self.buffers.read("cases", self.active), order=["agent", "start"])
        return super().state() | self.ledger.state() | {"cases": cases}

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        super().restore(inputs, state)
        self.ledger.restore(state)
        self._make_room(len(state["cases"]))
        self.buffers.write("cases", state["cases"].astype(dtype("Case"), copy=False))
        self.active, self._days_noted = len(state["cases"]), self.world.day

    def counts(self) -> dict[str, Count]:
        """States are those at the end of the day."""
        today = np.moveaxis(self.ledger.calendar[: self.world.day], 2, 0)
        so_far = today.cumsum(axis=1)
        turned, ended = so_far[C.TURNED_INFECTIOUS :][:2], so_far[C.ENDED :][:2]
        return {
            "S": Count(self.world.sizes - so_far[C.INFECTED] + so_far[C.WANED]),
            "E": Count(so_far[C.INFECTED] - turned.sum(axis=0)),
            "I": Count(turned[1] - ended[1]),
            "A": Count(turned[0] - ended[0]),
            "R": Count(ended.sum(axis=0) - so_far[C.DEATHS] - so_far[C.WANED]),
            "D": Count(so_far[C.DEATHS]),
            "new_infections": Count(today[C.INFECTED].copy(), "people a day"),
            "deaths": Count(today[C.DEATHS].copy(), "people a day"),
        }

    def _unfinished(self, regions: slice) -> Array:
        """By day of infection: whether any of those cases may yet infect somebody."""
        days = self.world.day
        return self.ledger.cohort_end[:days, regions].max(axis=1) > days * C.HOURS

    def _r_e(self, regions: slice) -> Array:
        calendar = self.ledger.calendar[: self.world.day, regions].sum(axis=1)
        whole = calendar[:, C.INFECTED] * ~self._unfinished(regions)
        return calendar[:, C.OFFSPRING] / np.where(whole, whole, np.nan)

    def series(self, regions: slice) -> dict[str, Variable]:
        return {"r_e": Variable(("day",), self._r_e(regions), "infections per case")}

    def _cut_off(self, counts: Mapping[str, Array], regions: slice) -> list[str]:
        infected = _infected(counts)
        names = ["r_initial"] * bool(self._unfinished(regions)[:1].any())
        if not self.world.day:
            return names
        if is_spreading(counts):
            names += ["final_size", "infections", "deaths", "diagnoses"]
            if is_growing(counts) or infected[-1] >= NEAR_THE_PEAK * infected.max():
                names += ["peak_infectious", "peak_day"]
        return names

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        days, size = self.world.day, sum(self.world.sizes[regions])
        total = self.ledger.calendar[:days, regions].sum(axis=(0, 1)).tolist()
        infectious, infections = counts["I"] + counts["A"], total[C.INFECTED]
        return {
            "final_size": (infections - total[C.REINFECTED]) / size,
            "infections": infections,
            "deaths": total[C.DEATHS],
            "r_initial": defined(self._r_e(regions)[0]) if days else None,
            "household_share": total[C.CAUGHT_AT_HOME] / infections if infections else None,
            "peak_infectious": int(infectious.max(initial=0)),
            "peak_day": int(infectious.argmax()) if infectious.any() else None,
            "cut_off": self._cut_off(counts, regions),
        }

    def groups(self, days: dict[str, Variable]) -> dict[str, Group]:
        by_age, bands = self.ledger.by_age.copy(), np.arange(C.BANDS) * C.BAND_YEARS
        columns = {
            "population": self.population.age_counts.sum(axis=0),
            "infections": by_age[:, C.AGE_INFECTIONS],
            "symptomatic": by_age[:, C.AGE_SYMPTOMATIC],
            "diagnoses": by_age[:, C.AGE_DIAGNOSES],
            "deaths": by_age[:, C.AGE_DEATHS],
        }
        axes = ("infector_age", "age")
        return {
            "by_age": Group(
                {
                    "age": Variable(("age",), np.arange(C.AGES), "years"),
                    **{
                        name: Variable(("age",), values, "people")
                        for name, values in columns.items()
                    },
                }
            ),
            "who_infects_whom": Group(
                {
                    **{axis: Variable((axis,), bands, "years") for axis in axes},
                    "infections": Variable(axes, self.ledger.by_bands.copy(), "people"),
                }
            ),
        }
