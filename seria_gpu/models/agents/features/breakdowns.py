"""Results by variant and by age band. They never change the epidemic."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.features.base import EVERYBODY, Feature, Review
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.by_age import ages_named, band_of_age
from seria_gpu.models.agents.splits import Splits
from seria_gpu.models.agents.world import World
from seria_gpu.results import Group, Variable
from seria_gpu.tables.bands import parse_band

_OF_A_HOSPITAL = ("admissions", "in_hospital", "in_critical_care")
_TOTALS = {"infections": "new_infections", "deaths": "deaths", "admissions": "admissions"}


def splits_for(inputs: Inputs) -> Splits:
    settings = inputs.settings
    labels = settings.output.age_bands or []
    wanted = labels or settings.variants or settings.hospital.admission is not None
    parts = len(inputs.sizes), len(inputs.variants.names), len(labels)
    return Splits(*parts, band_of_age(labels) if wanted else None)


class Breakdowns(Feature):
    fixed = ("variants", "output.age_bands")

    def __init__(self, world: World, splits: Splits) -> None:
        self.world, self.splits = world, splits

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        labels = review.inputs.settings.output.age_bands
        if labels and not review.before and (left_out := band_of_age(labels) == len(labels)).any():
            yield (
                f"output.age_bands leaves out ages {ages_named(left_out)}, so its series will not "
                "add up to the whole."
            )

    def plan(self, inputs: Inputs) -> None:
        has_hospital = inputs.settings.hospital.admission is not None
        self._names = ("new_infections", "diagnoses", "deaths", *_OF_A_HOSPITAL * has_hospital)
        self._variants = inputs.variants.names if inputs.settings.variants else ()
        self._bands = [str(parse_band(label)) for label in inputs.settings.output.age_bands or ()]

    def state(self) -> dict[str, Array]:
        return self.splits.state(self.world.day)

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        self.splits.restore(state)

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        if regions != EVERYBODY or not self._variants:
            return {}
        totals = {
            figure: self.splits.series(name, self.world.day, self.splits.variants)[0].sum(axis=0)
            for figure, name in _TOTALS.items()
            if name in self._names
        }
        return {
            "variants": {
                name: {figure: int(total[at]) for figure, total in totals.items()}
                for at, name in enumerate(self._variants)
            }
        }

    def groups(self, days: dict[str, Variable]) -> dict[str, Group]:
        groups = {}
        for title, axis, labels, parts in (
            ("variants", "variant", self._variants, self.splits.variants),
            ("age_bands", "age_band", self._bands, self.splits.bands),
        ):
            if labels:
                series = {
                    name: Variable(("day", axis), *self.splits.series(name, self.world.day, parts))
                    for name in self._names
                }
                groups[title] = Group(days | {axis: Variable((axis,), np.array(labels))} | series)
        return groups
