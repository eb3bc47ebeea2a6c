"""Who is waiting for which dose."""

from collections import deque
from collections.abc import Mapping

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.cpu import uniform
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.inputs.by_age import band_of_age
from seria_gpu.models.agents.inputs.population import YEARS

INELIGIBLE = 255
NO_AGENTS = np.empty(0, np.uint32)
_DRAWS_AT_ONCE = 1 << 18


def turns_by_age(priority: str | list[str]) -> Array:
    if isinstance(priority, str):
        named = {"oldest-first": YEARS[::-1], "youngest-first": YEARS, "random": YEARS * 0}
        return named[priority].astype(np.uint8)
    turns = band_of_age(priority)
    turns[turns == len(priority)] = INELIGIBLE
    return turns


def willing(seed: int, dose: int, agents: Array, ages: Array, uptake: Array) -> Array:
    """One draw for each agent and dose, so those at a lower uptake are among those at a higher."""
    if (uptake == 1).all():
        return agents
    pieces = np.array_split(agents, len(agents) // _DRAWS_AT_ONCE + 1)
    return np.concatenate(
        [each[uniform(seed, C.FOR_UPTAKE, each, dose) < uptake[ages[each]]] for each in pieces]
    )


def first_in_line(turns: Array, sizes: list[int]) -> Array:
    """Agents are stored in random order, so that order serves within an age and region."""
    if len(sizes) > 1:
        through_region = np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])
        order = np.lexsort((through_region, turns))
    else:
        order = np.argsort(turns, kind="stable")
    return order[: np.count_nonzero(turns != INELIGIBLE)].astype(np.uint32)


class Cohorts:
    """Agents by the day of their last dose, oldest first."""

    def __init__(self) -> None:
        self._days: deque[tuple[int, Array]] = deque()

    def add(self, day: int, agents: Array) -> None:
        if len(agents):
            self._days.append((day, agents))

    def take(self, last_day: int, most: int) -> Array:
        """From the first cohort, if it is of that day or before."""
        if not self._days or self._days[0][0] > last_day:
            return NO_AGENTS
        day, agents = self._days.popleft()
        if len(agents) > most:
            self._days.appendleft((day, agents[most:]))
        return agents[:most]

    def agents(self) -> Array:
        return np.concatenate([NO_AGENTS, *(agents for _, agents in self._days)])

    def state(self, name: str) -> dict[str, Array]:
        lengths = np.array([(day, len(agents)) for day, agents in self._days], np.int64)
        return {f"{name}_days": lengths.reshape(-1, 2), f"{name}_agents": self.agents()}

    def restore(self, name: str, state: Mapping[str, Array]) -> None:
        if f"{name}_days" in state:
            days, lengths = state[f"{name}_days"].T
            cohorts = np.split(state[f"{name}_agents"], np.cumsum(lengths))
            self._days = deque(zip(days.tolist(), cohorts, strict=False))
