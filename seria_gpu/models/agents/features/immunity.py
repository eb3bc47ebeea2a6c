"""Who can be infected: immunity at the start, susceptibility by age, and escape by variants."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.features.base import Count, Feature, Footprint, Review
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.agents import AgentSettings


def some_variant_escapes(settings: AgentSettings) -> bool:
    return any(variant.escape for variant in settings.variants.values())


class Immunity(Feature):
    saved = ("waning", "past")
    counted = ("immune_at_start",)

    def __init__(self, world: World) -> None:
        super().__init__(world, world.fields.immunity)

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        return Footprint(state=dtype("Past").itemsize * some_variant_escapes(settings))

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        inputs = review.inputs
        for region in () if review.before else inputs.regions:
            susceptible = region.size * float(region.ages @ (1 - inputs.immune))
            if region.initial_cases > susceptible + 0.5:
                yield (
                    f"disease.immune leaves about {susceptible:,.0f} susceptible agents, so there "
                    f"will be fewer than {region.initial_cases:,} initial cases."
                )

    def start(self, inputs: Inputs) -> None:
        world = self.world
        if some_variant_escapes(inputs.settings):
            self.buffers.zeros("past", world.size, dtype("Past"))
        if inputs.immune.any():
            days = C.NEVER if inputs.settings.disease.immunity_days else 1
            self.buffers.zeros("waning", days * len(world.sizes), np.uint32)
            self.buffers.put("at_start", chance(inputs.immune))
            world.launch_in_regions("draw_immunity", world.sizes)

    def plan(self, inputs: Inputs) -> None:
        if "past" in self.buffers:
            self.buffers.put("escape", chance(inputs.variants.escape))
        if (inputs.course.susceptibility < 1).any():
            self.buffers.put("susceptibility", chance(inputs.course.susceptibility))

    def _still_immune(self) -> Array:
        """By day and region, from day 0 to today."""
        days, regions = self.world.day + 1, len(self.world.sizes)
        length = min(days * regions, self.buffers["waning"].length)
        waning = self.buffers.read("waning", length).astype(np.int64).reshape(-1, regions)
        return 2 * waning[0] - np.pad(waning, [(0, days - len(waning)), (0, 0)]).cumsum(axis=0)

    def counts(self) -> dict[str, Count]:
        if "waning" not in self.buffers:
            return {}
        immune = self._still_immune()[:-1]
        return {"S": Count(-immune), "R": Count(immune)}

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        if "waning" not in self.buffers:
            return {}
        return {"immune_at_start": int(self._still_immune()[0, regions].sum())}
