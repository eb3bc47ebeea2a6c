"""Who has the app, which digital tracing and prevention both use."""

from collections.abc import Iterator

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.cpu import philox
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.features.base import Feature, Review
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.idle import Idle


def why_nothing_is_logged(review: Review) -> str | None:
    if not review.inputs.settings.app.logging:
        return "app.logging is 0. Raise it"
    return None if review.ahead("adoption").any() else "nobody has the app. Raise app.adoption"


class App(Feature):
    saved = ("plans",)
    plans: Array  # by day and region

    def __init__(self, world: World) -> None:
        fields = world.fields.app
        super().__init__(world, fields)
        fields.key, fields.other_key = philox(world.fields.seed, C.FOR_APP)[:2].tolist()

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        settings, keys = review.inputs.settings, ["app", *review.schedule_keys("adoption")]
        if not settings.tracing.digital and not settings.prevention.enabled:
            yield Idle(
                keys, "the app does nothing. Set tracing.digital or prevention.enabled to true"
            )
        elif not review.before and (reason := why_nothing_is_logged(review)):
            yield Idle(keys, reason)

    def plan(self, inputs: Inputs) -> None:
        adoption = inputs.schedules["adoption"].daily
        plans = np.empty(adoption.shape, dtype("AppPlan"))
        plans["adoption"], plans["logging"] = chance(adoption), chance(inputs.settings.app.logging)
        self.plans = self.put_days("plans", plans)
