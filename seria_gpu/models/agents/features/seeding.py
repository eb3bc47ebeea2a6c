"""Infections that come from outside the model: the first cases, and imports."""

from collections.abc import Iterator

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.cpu import uniform
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.features.base import Count, Feature, Review
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.ledger import Ledger
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.idle import Idle


def _expected_imports(inputs: Inputs) -> Array:
    """By day and region. The scenario's figure is for everybody, and is shared out by size."""
    scheduled, everybody = inputs.schedules["imports_per_day"], sum(inputs.sizes)
    shared = [key.startswith("schedule.") for key in scheduled.keys]
    return scheduled.daily * np.where(shared, np.divide(inputs.sizes, everybody), 1)


class Seeding(Feature):
    def __init__(self, world: World, ledger: Ledger) -> None:
        self.fields, self.ledger = world.fields.seeding, ledger
        super().__init__(world, self.fields)

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        settings = review.inputs.settings
        if settings.disease.initial_cases is not None:
            yield Idle(["disease.initial_share"], "disease.initial_cases is given instead")
        own = [
            (r.initial_cases, r.initial_share) != (None, None) for r in settings.regions.values()
        ]
        if own and all(own):
            keys = ("disease.initial_share", "disease.initial_cases")
            yield Idle(keys, "every region has initial cases of its own")
        for name, region in settings.regions.items():
            if region.initial_cases is not None:
                yield Idle([f"regions.{name}.initial_share"], "initial_cases is given instead")

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        inputs, disease = review.inputs, review.inputs.settings.disease
        cases, imports = sum(r.initial_cases for r in inputs.regions), _expected_imports(inputs)
        if (imports > inputs.sizes).any():
            yield "imports_per_day exceeds the population, so it is cut to one for each agent."
        if review.before:
            return
        if not (cases or imports.any()) and disease.initial_share and disease.initial_cases is None:
            yield "disease.initial_share rounds to no cases. Set disease.initial_cases."
        if disease.initial_cases not in (None, cases):
            yield (
                f"the run starts with {cases:,} cases, not disease.initial_cases: a region's own "
                "number takes the place of its share of those."
            )

    def plan(self, inputs: Inputs) -> None:
        expected = _expected_imports(inputs)
        imports = np.floor(expected)
        if (expected % 1).any():
            luck = uniform(inputs.settings.seed, C.FOR_IMPORT_COUNT, *np.indices(expected.shape))
            imports += luck < expected % 1
        self._imports = np.minimum(imports, inputs.sizes).astype(np.int64).tolist()
        self._initial_cases = [region.initial_cases for region in inputs.regions]

    def is_due(self) -> bool:
        return self.world.day == 0 or any(self._imports[self.world.day])

    def expose(self) -> None:
        if self.world.day == 0:
            self.fields.setting = C.INITIAL
            self.world.launch_in_regions("seed_cases", self._initial_cases)
        if any(imports := self._imports[self.world.day]):
            self.fields.setting = C.IMPORTED
            self.world.launch_in_regions("seed_cases", imports)

    def counts(self) -> dict[str, Count]:
        imported = self.ledger.calendar[: self.world.day, :, C.CAUGHT_ABROAD]
        return {"imported": Count(imported.copy(), "people a day")}
