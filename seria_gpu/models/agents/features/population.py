"""The agents, their ages and their households."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.features.base import Feature, Footprint, Review
from seria_gpu.models.agents.features.households import build_households
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.idle import Idle


def _count_ages(age: Array) -> Array:
    # In pieces, because bincount widens its input to 64 bits.
    pieces = np.array_split(age, len(age) // 65_536 + 1)
    return np.sum([np.bincount(piece, minlength=C.AGES)[: C.AGES] for piece in pieces], axis=0)


class Population(Feature):
    saved = ("agents", "age", "cohabitants")
    age_counts: Array  # by region and year, at the start

    def __init__(self, world: World) -> None:
        self.fields = world.fields.population
        super().__init__(world, self.fields)
        self.fields.size, self.fields.regions = world.size, len(world.sizes)
        self.buffers.put("region_first", world.region_first)

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        return Footprint(state=dtype("Agent").itemsize + 2)

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        regions = review.inputs.settings.regions
        if regions and all(region.ages for region in regions.values()):
            yield Idle(["population.ages"], "every region has ages of its own")
        if not review.inputs.some_cohabit:
            keys = [f"population.{k}" for k in ("household_ages", "oldest_child", "oldest_adult")]
            yield Idle(keys, "everybody lives alone")

    def start(self, inputs: Inputs) -> None:
        chances = np.zeros((len(inputs.regions), C.AGE_STRIDE), np.uint32)
        chances[:, : C.AGES] = [chance(each.ages / each.ages.max()) for each in inputs.regions]
        self.buffers.put("age_chance", chances)
        self.buffers.empty("age", self.world.size, np.uint8)
        self.world.launch("draw_ages", self.world.size)
        self.age_counts = self.living_by_age()
        agents, cohabitants = build_households(
            inputs, self.world.backend.host, self.buffers.read("age"), self.age_counts
        )
        self.buffers.put("agents", agents)
        self.buffers.put("cohabitants", cohabitants)

    def ages(self) -> tuple[Array, Array]:
        """Each agent's age, and whether they have died."""
        age = self.buffers.read("age")
        return age & (C.DEAD_BIT - 1), age >= C.DEAD_BIT

    def living_by_age(self) -> Array:
        """By region and year."""
        regions = np.split(self.buffers.read("age"), self.world.region_first[1:-1])
        return np.array([_count_ages(region) for region in regions])

    def fixed_keys(self) -> tuple[str, ...]:
        return ("population", "regions")

    def state(self) -> dict[str, Array]:
        return super().state() | {"age_counts": self.age_counts}

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        super().restore(inputs, state)
        self.age_counts = state["age_counts"]

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        return {"population": sum(self.world.sizes[regions])}
