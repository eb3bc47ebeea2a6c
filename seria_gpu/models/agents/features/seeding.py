"""Infections that come from outside the model: first cases and imports, of each variant."""

from collections.abc import Iterator

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.cpu import uniform
from seria_gpu.backends.layout import C
from seria_gpu.errors import warn
from seria_gpu.models.agents.features.base import Count, Feature, Review
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.population import apportioned, in_agents
from seria_gpu.models.agents.ledger import Ledger
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.idle import Idle

_MOST_TRIES = 20_000  # launches in search of agents who can catch a variant's first cases


def _expected_imports(inputs: Inputs) -> Array:
    """In agents, by variant, day and region. A figure for everybody is shared out by size."""
    scheduled, settings = inputs.schedules["imports_per_day"], inputs.settings
    shared, shares = (
        [key.startswith("schedule.") for key in scheduled.keys],
        np.divide(inputs.sizes, settings.size),
    )
    imports = [scheduled.daily * np.where(shared, shares, 1)]
    for variant, start in zip(settings.variants.values(), inputs.variants.start[1:], strict=True):
        imports.append(
            np.outer(np.arange(settings.days) >= start, variant.imports_per_day * shares)
        )
    return np.array(imports) / settings.people_per_agent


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
        for (name, variant), start in zip(
            settings.variants.items(), review.inputs.variants.start[1:], strict=True
        ):
            if start >= settings.days:
                yield Idle([f"variants.{name}"], f"day {start} is after the last day")
            if not (variant.initial_cases or variant.imports_per_day):
                yield Idle([f"variants.{name}"], "it has neither initial_cases nor imports_per_day")

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        inputs, disease = review.inputs, review.inputs.settings.disease
        cases, imports = sum(r.initial_cases for r in inputs.regions), _expected_imports(inputs)
        if (imports > inputs.sizes).any():
            yield "imports_per_day exceeds the population, so it is cut to one for each agent."
        if review.before:
            return
        if (
            not (cases or imports.any() or inputs.settings.variants)
            and disease.initial_share
            and disease.initial_cases is None
        ):
            yield "disease.initial_share rounds to no cases. Set disease.initial_cases."
        if (
            disease.initial_cases is not None
            and in_agents(inputs.settings, disease.initial_cases) != cases
        ):
            yield (
                f"the run starts with {cases * inputs.settings.people_per_agent:,.0f} cases, not "
                "disease.initial_cases: a region's own number takes "
                "the place of its share of those."
            )

    def plan(self, inputs: Inputs) -> None:
        expected = _expected_imports(inputs)
        imports = np.floor(expected)
        if (expected % 1).any():
            variant, day, region = np.indices(expected.shape)
            imports += (
                uniform(inputs.settings.seed, C.FOR_IMPORT_COUNT, day, region, variant)
                < expected % 1
            )
        self._imports = np.minimum(imports, inputs.sizes).astype(np.int64)
        self._names, self._starts = inputs.variants.names, inputs.variants.start
        self._first_cases = [
            [region.initial_cases for region in inputs.regions],
            *(
                apportioned(cases, np.array(inputs.sizes)).tolist()
                for cases in inputs.variants.initial_cases[1:]
            ),
        ]
        self._due = {*self._starts, *np.flatnonzero(imports.any(axis=(0, 2))).tolist()}

    def is_due(self) -> bool:
        return self.world.day in self._due

    def expose(self) -> None:
        """In the order of the variants, so that none takes an agent from one before it."""
        fields, day = self.fields, self.world.day
        for variant, start in enumerate(self._starts if day in self._due else ()):
            fields.variant = variant
            if day == start:
                fields.setting, fields.stream = C.IMPORTED if day else C.INITIAL, variant << 8
                for region, cases in enumerate(self._first_cases[variant]):
                    self._infect(region, cases)
            fields.setting, fields.stream, fields.tried = C.IMPORTED, variant << 8 | C.IMPORTED, 0
            self.world.launch_in_regions("seed_cases", self._imports[variant, day].tolist())

    def _infect(self, region: int, cases: int) -> None:
        """An import may fall on somebody immune, but a first case looks for somebody who is not."""
        world, fields = self.world, self.fields
        world.fields.region, fields.tried = region, 0
        wanted = int(world.shared.read("counters")[C.EXPOSED]) + cases
        for _ in range(_MOST_TRIES):
            if not (batch := min(cases, world.sizes[region] - fields.tried)):
                break
            world.launch("seed_cases", batch)
            fields.tried += batch
            cases = wanted - int(world.shared.read("counters")[C.EXPOSED])
        if cases and fields.variant:
            warn(
                f"variants.{self._names[fields.variant]} starts {cases:,} agents short of its "
                "initial_cases: too few can catch it. Raise its escape, or start it sooner."
            )

    def counts(self) -> dict[str, Count]:
        imported = self.ledger.calendar[: self.world.day, :, C.CAUGHT_ABROAD]
        return {"imported": Count(imported.copy(), "people a day")}
