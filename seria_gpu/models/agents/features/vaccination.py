"""Vaccination: who gets a dose, and when."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.features.base import Count, Feature, Footprint, Review
from seria_gpu.models.agents.features.population import Population
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.population import YEARS
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.idle import Idle
from seria_gpu.tables.bands import parse_band

log = logging.getLogger("seria_gpu")
INELIGIBLE = 255


def _turns_by_age(priority: str | list[str]) -> Array:
    if isinstance(priority, str):
        named = {"oldest-first": YEARS[::-1], "youngest-first": YEARS, "random": YEARS * 0}
        return named[priority].astype(np.uint8)
    turns = np.full(C.AGES, INELIGIBLE, np.uint8)
    for turn, label in reversed(list(enumerate(priority))):
        if band := parse_band(str(label)):
            turns[band.first : band.last + 1] = turn
    return turns


def _daily_doses(inputs: Inputs) -> Array:
    return inputs.schedules["doses_per_day"].daily[:, 0] * inputs.spans["vaccination"].daily


def protection_on_day_0(inputs: Inputs) -> tuple[Array, float]:
    """The share of each age that is protected, and the share of exposures that this blocks."""
    settings = inputs.settings.vaccination
    turns = _turns_by_age(settings.priority)
    in_turn = np.bincount(turns, inputs.ages)
    doses_a_head = settings.coverage + _daily_doses(inputs)[0] / inputs.settings.size
    left = doses_a_head - (np.cumsum(in_turn) - in_turn)
    served = np.clip(left / np.maximum(in_turn, 1e-300), 0, 1)[turns] * (turns != INELIGIBLE)
    return served, settings.efficacy


class Vaccination(Feature):
    counted = ("vaccinated",)
    fixed = ("vaccination.coverage",)
    saved = ("dose_day", "protection_left")

    def __init__(self, world: World, population: Population) -> None:
        self.fields, self.population = world.fields.vaccination, population
        super().__init__(world, self.fields)
        self._queue: Array = np.empty(0, np.uint32)
        self._given: Array = np.zeros((0, len(world.sizes)), np.int64)  # by day and region
        self._priority: object = None

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        own = settings.vaccination
        if own.coverage or own.doses_per_day or settings.schedule.doses_per_day:
            return Footprint(state=2, host=14)
        return Footprint()

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        settings = review.inputs.settings
        own, daily = settings.vaccination, _daily_doses(review.inputs)
        if not (own.doses_per_day or settings.schedule.doses_per_day):
            if not own.coverage and not review.before:
                reason = "nobody is vaccinated. Set vaccination.coverage or doses_per_day"
                yield Idle(["vaccination"], reason)
            yield Idle(["vaccination.start"], "it is the start of daily doses, and there are none")
        elif not daily[review.today :].any() and not review.before:
            keys = ["vaccination.doses_per_day", "vaccination.start", "schedule.doses_per_day"]
            reason = "no daily doses fall between vaccination.start and the last day"
            yield Idle(keys if own.coverage else [*keys, "vaccination"], reason)
        if not own.efficacy:
            yield Idle(["vaccination.waning_days"], "vaccination.efficacy is 0")

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        inputs, settings = review.inputs, review.inputs.settings
        served = _turns_by_age(settings.vaccination.priority) != INELIGIBLE
        eligible = float(inputs.ages[served].sum()) * settings.size + 0.5
        asked, daily = settings.vaccination.coverage * settings.size, _daily_doses(inputs)
        if asked > eligible:
            yield (
                f"vaccination.coverage is a share of everybody, and asks for {asked:,.0f} doses, "
                f"but the ages in vaccination.priority hold only about {eligible:,.0f} agents. "
                "Lower it, or add ages."
            )
        elif (short := asked + np.cumsum(daily) > eligible).any():
            log.info("By about day %d everybody eligible has had a dose.", short.argmax())
        steps = inputs.schedules["doses_per_day"].steps[0]
        first = next((max(day, 0) for day, doses in steps if doses), settings.days)
        if daily.any() and first < inputs.spans["vaccination"].start:
            yield "schedule.doses_per_day has doses before vaccination.start, which are not given."

    def plan(self, inputs: Inputs) -> None:
        world, own, days = self.world, inputs.settings.vaccination, inputs.settings.days
        # Whole doses, with the fractions carried over.
        doses = np.diff(np.floor(np.cumsum(_daily_doses(inputs)) + 1e-9), prepend=0)
        doses[0] += round(own.coverage * world.size)
        self._doses = doses.astype(np.int64).tolist()
        self._given = np.pad(self._given[: world.day], [(0, days - world.day), (0, 0)])
        if doses.any() and "dose_day" not in self.buffers:
            self.buffers.put("dose_day", np.full(world.size, C.NEVER, np.uint16))
        if "dose_day" in self.buffers:
            self.fields.efficacy = int(chance(own.efficacy))
            lasting = 1 - 1 / (own.waning_days or np.inf)
            self.put_table("protection_left", chance(lasting ** np.arange(days)))
            if own.priority != self._priority:
                self._line_up(own.priority)

    def _line_up(self, priority: str | list[str]) -> None:
        """Agents are stored in random order, so that order serves within an age and region."""
        age, self._dead = self.population.ages()
        turns = _turns_by_age(priority)[age]
        turns[self.buffers.read("dose_day") != C.NEVER] = INELIGIBLE
        if len(self.world.sizes) > 1:
            through_region = np.concatenate([(np.arange(n) + 0.5) / n for n in self.world.sizes])
            order = np.lexsort((through_region, turns))
        else:
            order = np.argsort(turns, kind="stable")
        self._queue = order[: np.count_nonzero(turns != INELIGIBLE)].astype(np.uint32)
        self._priority = priority

    def give_doses(self) -> None:
        if not self._doses[self.world.day]:
            return
        world, today = self.world, self._queue[:0]
        while len(self._queue) and (left := self._doses[world.day] - len(today)):
            called, self._queue = self._queue[:left], self._queue[left:]
            today = np.append(today, called[~self._dead[called]])
        if len(today):
            world.mark_today(self.buffers["dose_day"], today)
            regions = np.searchsorted(world.region_first, today, side="right") - 1
            self._given[world.day] = np.bincount(regions, minlength=len(world.sizes))

    def remove(self, deaths: Array) -> None:
        if len(self._queue):
            self._dead[deaths["agent"]] = True

    def state(self) -> dict[str, Array]:
        return super().state() | {"given": self._given}

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        super().restore(inputs, state)
        self._given = state["given"]

    def counts(self) -> dict[str, Count]:
        return {"vaccinated": Count(self._given[: self.world.day].cumsum(axis=0))}

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        return {"vaccinated": int(counts["vaccinated"].max(initial=0))}
