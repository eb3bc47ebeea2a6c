"""The queue for vaccines."""

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.inputs import YEARS
from seria_gpu.models.agents.thresholds import chance, protection_left
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.tables.bands import parse_band

INELIGIBLE = 255


def turns_by_age(priority: str | list[str]) -> Array:
    if isinstance(priority, str):
        named = {"oldest-first": YEARS[::-1], "youngest-first": YEARS, "random": YEARS * 0}
        return named[priority].astype(np.uint8)
    turns = np.full(C.AGES, INELIGIBLE, np.uint8)
    for turn, label in reversed(list(enumerate(priority))):
        if band := parse_band(str(label)):
            turns[band.first : band.last + 1] = turn
    return turns


def share_vaccinated(priority: str | list[str], ages: Array, doses_a_head: float) -> Array:
    """Of each age, once so many doses are given."""
    turns = turns_by_age(priority)
    in_turn = np.bincount(turns, ages)
    left = doses_a_head - (np.cumsum(in_turn) - in_turn)
    return np.clip(left / np.maximum(in_turn, 1e-300), 0, 1)[turns] * (turns != INELIGIBLE)


class Vaccination:
    def __init__(self, world: World, sizes: list[int]) -> None:
        self.world, self.sizes = world, sizes
        self.queue: Array = np.empty(0, np.uint32)
        self._priority: object = None

    def configure(self, settings: AgentSettings, doses_per_day: Array) -> None:
        world, vaccine = self.world, settings.vaccination
        # Whole doses, with the fractions carried over.
        self.doses = np.diff(np.floor(np.cumsum(doses_per_day) + 1e-9), prepend=0).astype(np.int64)
        self.doses[0] += round(vaccine.coverage * world.fields.size)
        if self.doses.any() and "dose_day" not in world:
            world.put("dose_day", np.full(world.fields.size, C.NEVER, np.uint16))
        if "dose_day" not in world:
            return
        world.fields.efficacy = int(chance(vaccine.efficacy))
        world.put("protection_left", protection_left(settings))
        if vaccine.priority != self._priority:
            self._priority, self.queue = vaccine.priority, self._line_up(vaccine.priority)

    def _line_up(self, priority: str | list[str]) -> Array:
        """Agents are stored in random order, so that order serves within an age and region."""
        age = self.world.read("age")
        self._dead = np.zeros(len(age), bool)
        turns = turns_by_age(priority)[age & (C.DEAD_BIT - 1)]
        turns[(self.world.read("dose_day") != C.NEVER) | (age >= C.DEAD_BIT)] = INELIGIBLE
        if len(self.sizes) > 1:
            through_region = np.concatenate([(np.arange(n) + 0.5) / n for n in self.sizes])
            order = np.lexsort((through_region, turns))
        else:
            order = np.argsort(turns, kind="stable")
        return order[: np.count_nonzero(turns != INELIGIBLE)].astype(np.uint32)

    def remove(self, dead: Array) -> None:
        if len(self.queue):
            self._dead[dead] = True

    def step(self, day: int) -> Array:
        """Gives the day's doses to the living, and returns who got them."""
        today = self.queue[:0]
        while len(self.queue) and (left := self.doses[day] - len(today)):
            called, self.queue = self.queue[:left], self.queue[left:]
            today = np.append(today, called[~self._dead[called]])
        if len(today):
            self.world.write("roster", today)
            self.world.launch("give_doses", len(today))
        return today
