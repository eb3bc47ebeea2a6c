"""Vaccination: who gets a dose, and when."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.features.base import Count, Feature, Footprint, Review
from seria_gpu.models.agents.features.dose_queues import (
    INELIGIBLE,
    NO_AGENTS,
    Cohorts,
    first_in_line,
    turns_by_age,
    willing,
)
from seria_gpu.models.agents.features.population import Population
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.idle import Idle

log = logging.getLogger("seria_gpu")


def _daily_doses(inputs: Inputs) -> Array:
    """In agents."""
    given = inputs.schedules["doses_per_day"].daily[:, 0] * inputs.spans["vaccination"].daily
    return given / inputs.settings.people_per_agent


def _has_supply(settings: AgentSettings) -> bool:
    return bool(settings.vaccination.doses_per_day or settings.schedule.doses_per_day)


def protection_on_day_0(inputs: Inputs) -> tuple[Array, float]:
    """The share of each age that is protected, and the share of exposures that this blocks."""
    settings, uptake = inputs.settings.vaccination, inputs.doses[0].uptake
    turns = turns_by_age(settings.priority)
    in_turn = np.bincount(turns, inputs.ages * uptake)
    doses_a_head = settings.coverage + _daily_doses(inputs)[0] / inputs.settings.size
    left = doses_a_head - (np.cumsum(in_turn) - in_turn)
    served = np.clip(left / np.maximum(in_turn, 1e-300), 0, 1)[turns] * (turns != INELIGIBLE)
    served *= uptake * (not settings.delay)
    return (
        (served, settings.efficacy)
        if settings.action == "leaky"
        else (served * settings.efficacy, 1)
    )


class Vaccination(Feature):
    saved = ("dose_day", "dose", "protection_left", "severe_left")
    fixed = ("vaccination.coverage", "vaccination.delay", "vaccination.later_doses.*.after")
    counted = ("vaccinated", "doses")

    def __init__(self, world: World, population: Population, doses: int) -> None:
        self.fields, self.population = world.fields.vaccination, population
        super().__init__(world, self.fields)
        self._queue: Array = NO_AGENTS  # for the first dose
        # By dose: those who had the one before, and those whom it does not protect yet.
        self._due, self._unprotected = ([Cohorts() for _ in range(doses)] for _ in range(2))
        self._given: Array = np.zeros((0, len(world.sizes), doses), np.int64)  # by day and region
        self._order: object = None

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        if not (settings.vaccination.coverage or _has_supply(settings)):
            return Footprint()
        later = bool(settings.vaccination.later_doses)
        return Footprint(state=2 + later, host=15 + 4 * later)

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        settings = review.inputs.settings
        own, daily = settings.vaccination, _daily_doses(review.inputs)
        if not _has_supply(settings):
            if not own.coverage and not review.before:
                reason = "nobody is vaccinated. Set vaccination.coverage or doses_per_day"
                yield Idle(["vaccination"], reason)
            yield Idle(["vaccination.start"], "it is the start of daily doses, and there are none")
        elif not daily[review.today :].any() and not review.before:
            keys = ["vaccination.doses_per_day", "vaccination.start", "schedule.doses_per_day"]
            reason = "no daily doses fall between vaccination.start and the last day"
            yield Idle(keys if own.coverage else [*keys, "vaccination"], reason)
        doses = review.inputs.doses
        if not (own.coverage or _has_supply(settings)):
            yield Idle(["variants.*.vaccine_escape"], "nobody is vaccinated")
        if not any(dose.efficacy for dose in doses):
            keys = ["vaccination.action", "variants.*.vaccine_escape"]
            milder = any(dose.severe_efficacy for dose in doses)
            yield Idle(
                keys + ["vaccination.waning_days"] * (not milder), "vaccination.efficacy is 0"
            )
        if not any(dose.severe_efficacy for dose in doses):
            keys = [f"{dose.key}.severe_waning_days" for dose in doses]
            yield Idle(keys, "vaccination.severe_efficacy is not set")
        if not (review.inputs.course.fatality.any() or settings.hospital.admission):
            yield Idle(
                [f"{dose.key}.severe_efficacy" for dose in doses], "nobody dies or is admitted"
            )
        first_day = 0 if own.coverage else review.inputs.spans["vaccination"].start
        for dose in doses[1:]:
            if (first_day := max(first_day + dose.after, dose.start)) >= settings.days:
                yield Idle(
                    [dose.key], f"nobody is due for it until day {first_day}, after the last"
                )

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        inputs, settings = review.inputs, review.inputs.settings
        served = (turns_by_age(settings.vaccination.priority) != INELIGIBLE) * inputs.doses[
            0
        ].uptake
        eligible, people = (
            float(inputs.ages @ served) * settings.size + 0.5,
            settings.people_per_agent,
        )
        asked, daily = settings.vaccination.coverage * settings.size, _daily_doses(inputs)
        if asked > eligible:
            who = "accept one" if (inputs.doses[0].uptake < 1).any() else "could have one"
            yield (
                f"vaccination.coverage is a share of everybody, and asks for {asked * people:,.0f} "
                f"doses, but the ages in vaccination.priority hold only about "
                f"{eligible * people:,.0f} who {who}. Lower it, add ages or raise the uptake."
            )
        elif len(inputs.doses) == 1 and (short := asked + np.cumsum(daily) > eligible).any():
            log.info("By about day %d everybody eligible has had a dose.", short.argmax())
        steps = inputs.schedules["doses_per_day"].steps[0]
        first = next((max(day, 0) for day, doses in steps if doses), settings.days)
        if daily.any() and first < inputs.spans["vaccination"].start:
            yield "schedule.doses_per_day has doses before vaccination.start, which are not given."

    def plan(self, inputs: Inputs) -> None:
        world, own, days = self.world, inputs.settings.vaccination, inputs.settings.days
        # Whole doses, with the fractions carried over.
        supply = np.diff(np.floor(np.cumsum(_daily_doses(inputs)) + 1e-9), prepend=0)
        supply[0] += round(own.coverage * world.size)
        self._supply, self._inputs = supply.astype(np.int64).tolist(), inputs
        self._given = np.pad(self._given[: world.day], [(0, days - world.day), (0, 0), (0, 0)])
        if supply.any() and "dose_day" not in self.buffers:
            self.buffers.put("dose_day", np.full(world.size, C.NEVER, np.uint16))
            if own.later_doses:
                self.buffers.zeros("dose", world.size, np.uint8)
        self._has_begun = "dose_day" in self.buffers
        if self._has_begun:
            self._put_protection(inputs)
            if (order := (own.priority, inputs.doses[0].uptake.tobytes())) != self._order:
                self._line_up(inputs)
                self._order = order

    def _put_protection(self, inputs: Inputs) -> None:
        fields, doses, days = self.fields, inputs.doses, np.arange(inputs.settings.days)
        fields.days, fields.variants = len(days), len(inputs.variants.names)
        fields.all_or_nothing = inputs.settings.vaccination.action != "leaky"

        def left(means: list[float | None]) -> Array:
            return chance([(1 - 1 / (mean or np.inf)) ** days for mean in means])

        efficacy = np.outer([dose.efficacy for dose in doses], 1 - inputs.variants.vaccine_escape)
        self.buffers.put("efficacy", chance(efficacy))
        self.put_table("protection_left", left([dose.waning_days for dose in doses]))
        severe = np.array([[dose.severe_efficacy or 0] for dose in doses])
        if not severe.any():
            return self.buffers.drop("severe_left")
        self.put_table("severe_left", left([d.severe_waning_days or d.waning_days for d in doses]))
        # The infections that are prevented count towards severe_efficacy.
        unblocked = 1 - np.pad(efficacy, [(0, 0), (0, 1)])
        self.buffers.put("severe_risk", chance((1 - severe) / np.maximum(unblocked, 1e-300)))

    def _line_up(self, inputs: Inputs) -> None:
        self._age, self._dead = self.population.ages()
        turns = turns_by_age(inputs.settings.vaccination.priority)[self._age]
        turns[self.buffers.read("dose_day") != C.NEVER] = INELIGIBLE
        turns[self._unprotected[0].agents()] = INELIGIBLE
        self._queue = self._willing(0, first_in_line(turns, self.world.sizes))

    def _willing(self, dose: int, agents: Array) -> Array:
        uptake = self._inputs.doses[dose].uptake
        return willing(self.world.fields.seed, dose, agents, self._age, uptake)

    def _call(self, dose: int, most: int) -> Array:
        """Those who get this dose today."""
        own, day, today = self._inputs.doses[dose], self.world.day, NO_AGENTS
        while day >= own.start and (left := most - len(today)):
            if dose:
                called = self._due[dose].take(day - own.after, left)
            else:
                called, self._queue = self._queue[:left], self._queue[left:]
            if not len(called):
                break
            called = called[~self._dead[called]]
            today = np.append(today, self._willing(dose, called) if dose else called)
        return today

    def give_doses(self) -> None:
        if not self._has_begun:
            return
        world, day, settings = self.world, self.world.day, self._inputs.settings
        left, doses = self._supply[day], len(self._due)
        # With coverage alone there is no supply for later doses to wait for.
        unlimited = settings.vaccination.coverage and not _has_supply(settings)
        for dose in (*range(1, doses), 0):
            today = self._call(dose, world.size if dose and unlimited else left)
            if len(today):
                left = max(left - len(today), 0)
                regions = np.searchsorted(world.region_first, today, side="right") - 1
                self._given[day, :, dose] = np.bincount(regions, minlength=len(world.sizes))
                self._unprotected[dose].add(day, today)
                if dose + 1 < doses:
                    self._due[dose + 1].add(day, today)
        for dose, waiting in enumerate(self._unprotected):
            if len(agents := waiting.take(day - settings.vaccination.delay, world.size)):
                self.fields.taking_effect = dose
                world.shared.write("roster", agents)
                world.launch("protect_roster", len(agents))

    def remove(self, deaths: Array) -> None:
        if self._has_begun:
            self._dead[deaths["agent"]] = True

    def _cohorts(self) -> dict[str, Cohorts]:
        kinds = {"due": self._due, "unprotected": self._unprotected}
        return {f"{k}_{dose}": each for k, kind in kinds.items() for dose, each in enumerate(kind)}

    def state(self) -> dict[str, Array]:
        state = super().state() | {"given": self._given}
        for name, cohorts in self._cohorts().items():
            state |= cohorts.state(name)
        return state

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        super().restore(inputs, state)
        self._given = np.atleast_3d(state["given"])  # versions 1 and 2 had one dose
        for name, cohorts in self._cohorts().items():
            cohorts.restore(name, state)

    def counts(self) -> dict[str, Count]:
        given = self._given[: self.world.day]
        counts = {"vaccinated": Count(given[..., 0].cumsum(axis=0))}
        for at, dose in enumerate(self._inputs.doses[1:], 1):
            counts[f"vaccinated_{dose.name}"] = Count(given[..., at].cumsum(axis=0))
            counts["doses"] = Count(given.sum(axis=2), "doses a day")
        return counts

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        doses = {"doses": int(counts["doses"].sum())} if "doses" in counts else {}
        return {"vaccinated": int(counts["vaccinated"].max(initial=0))} | doses
