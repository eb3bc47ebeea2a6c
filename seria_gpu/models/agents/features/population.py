"""The agents, their ages and their households."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.features.base import Feature, Footprint, Review
from seria_gpu.models.agents.features.households import seat_everybody
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.idle import Idle

_BY_AGENT = {"health": "u8", "next": "u4", "age": "u1", "cohabitants": "u1"}
_BYTES = sum(np.dtype(kind).itemsize for kind in _BY_AGENT.values())
# The last population that had a seed of its own: what it was built from, and its first state.
Shelf = dict[Hashable, dict[str, Array]]


def _recipe(inputs: Inputs) -> Hashable:
    """Everything that the ages and households follow from."""
    own = inputs.settings.population
    tables = (inputs.household_sizes, inputs.household_ages, *(r.ages for r in inputs.regions))
    numbers = (own.seed, own.oldest_child, own.oldest_adult, *inputs.sizes)
    return numbers, *(table.tobytes() for table in tables)


def _copied(state: Mapping[str, Array]) -> dict[str, Array]:
    return {name: values.copy() for name, values in state.items()}


def _count_ages(age: Array) -> Array:
    # In pieces, because bincount widens its input to 64 bits.
    pieces = np.array_split(age, len(age) // 65_536 + 1)
    return np.sum([np.bincount(piece, minlength=C.AGES)[: C.AGES] for piece in pieces], axis=0)


class Population(Feature):
    counted = ("population",)
    fixed = ("population", "regions")
    saved = tuple(_BY_AGENT)
    age_counts: Array  # by region and year, at the start

    def __init__(self, world: World, shelf: Shelf | None) -> None:
        self.fields, self._shelf = world.fields.population, shelf
        super().__init__(world, self.fields)
        self.fields.size, self.fields.regions = world.size, len(world.sizes)
        self.buffers.put("region_first", world.region_first)

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        return Footprint(state=_BYTES, host=_BYTES * (settings.population.seed is not None))

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        regions = review.inputs.settings.regions
        if regions and all(region.ages for region in regions.values()):
            yield Idle(["population.ages"], "every region has ages of its own")
        if not review.inputs.some_cohabit:
            keys = [f"population.{k}" for k in ("household_ages", "oldest_child", "oldest_adult")]
            yield Idle(keys, "everybody lives alone")

    def start(self, inputs: Inputs) -> None:
        if self._shelf is None or inputs.settings.population.seed is None:
            self._build(inputs)
        elif kept := self._shelf.get(recipe := _recipe(inputs)):
            self.restore(inputs, _copied(kept))
        else:
            self._shelf.clear()
            self._build(inputs)
            self._shelf[recipe] = _copied(self.state())

    def _build(self, inputs: Inputs) -> None:
        chances = np.zeros((len(inputs.regions), C.AGE_STRIDE), np.uint32)
        chances[:, : C.AGES] = [chance(each.ages / each.ages.max()) for each in inputs.regions]
        self.fields.seed = inputs.population_seed
        self.buffers.put("age_chance", chances)
        for name, kind in _BY_AGENT.items():
            self.buffers.empty(name, self.world.size, kind)
        self.world.launch("draw_ages", self.world.size)
        self.age_counts = self.living_by_age()
        seat_everybody(inputs, self.world, self.buffers, self.age_counts)

    def ages(self) -> tuple[Array, Array]:
        """Each agent's age, and whether they have died."""
        age = self.buffers.read("age")
        return age & (C.DEAD_BIT - 1), age >= C.DEAD_BIT

    def living_by_age(self) -> Array:
        """By region and year."""
        regions = np.split(self.buffers.read("age"), self.world.region_first[1:-1])
        return np.array([_count_ages(region) for region in regions])

    def state(self) -> dict[str, Array]:
        return super().state() | {"age_counts": self.age_counts}

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        super().restore(inputs, state)
        self.age_counts = state["age_counts"]

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        return {"population": sum(self.world.sizes[regions])}
