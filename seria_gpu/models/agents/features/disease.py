"""The course of each infection, as the tables that it is drawn from."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seria_gpu.backends.layout import C
from seria_gpu.models.agents.features.base import Feature, Review
from seria_gpu.models.agents.inputs import Inputs, densities
from seria_gpu.models.agents.thresholds import chance, cumulative, guide
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.agent_disease import Disease as DiseaseKeys
from seria_gpu.scenario.agent_disease import Latency
from seria_gpu.scenario.idle import Idle

_SHAPE_KEYS = {
    "lognormal": {"days", "width", "shortest", "longest", "log_centre", "spread", "floor", "rate"},
    "fixed": {"days", "value"},
    "exponential": {"days"},
    "flat": set(),
    "table": {"table"},
}
_MUCH_CUT_OFF = 0.2
_CHANGEABLE = ("transmission_scale", "imports_per_day")


def _truncation(name: str, period: Latency, mean: float) -> Iterator[str]:
    """A limit that was left at its default may not suit the days that were set."""
    if period.shape != "lognormal":
        return
    below, above = densities.shares_beyond_limits(period)
    for limit, cut, beyond in (
        ("shortest", below, period.days < period.shortest),
        ("longest", above, period.days > period.longest),
    ):
        unset = getattr(period, limit) == type(period).model_fields[limit].default
        if beyond or (cut > _MUCH_CUT_OFF and unset):
            yield (
                f"disease.{name}.{limit} = {getattr(period, limit):g} cuts off {cut:.0%} of the "
                f"lognormal whose mode is disease.{name}.days = {period.days:g}, so the mean is "
                f"{mean:.1f} days. Set {limit} too."
            )


class Disease(Feature):
    fixed = tuple(f"disease.{key}" for key in DiseaseKeys.model_fields if key not in _CHANGEABLE)
    saved = (
        "latency_cdf", "duration_cdf", "immunity_cdf", "strength_cdf", "strength_value", "profile",
        "profile_peak", "no_hit", "symptom_chance", "death_chance",
    )  # fmt: skip

    def __init__(self, world: World) -> None:
        self.fields = world.fields.disease
        super().__init__(world, self.fields)

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        settings = review.inputs.settings
        for name in ("latency", "infectious_period", "infectiousness", "strength"):
            section = getattr(settings.disease, name)
            unused = type(section).model_fields.keys() - _SHAPE_KEYS[section.shape] - {"shape"}
            yield Idle([f"disease.{name}.{key}" for key in unused], f'shape = "{section.shape}"')
        if not settings.contacts.per_day and not review.inputs.some_cohabit:
            keys = [f"disease.{k}" for k in ("transmission_scale", "infectiousness", "strength")]
            yield Idle(keys, "nobody meets anybody")

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        course, disease = review.inputs.course, review.inputs.settings.disease
        if review.before:
            return
        if (course.fatality > course.symptoms).any():
            yield (
                "disease.fatality exceeds disease.symptoms at some ages. Only symptomatic cases "
                "die, so fewer will die than it says."
            )
        for name in ("latency", "infectious_period"):
            mean = densities.mean_days(name, getattr(course, name))
            yield from _truncation(name, getattr(disease, name), mean)
        if course.latency[: C.HOURS // 2].sum() > _MUCH_CUT_OFF:
            yield (
                "disease.latency is often under half a day, but nobody infects on their day of "
                "infection, so those latencies last until midnight."
            )

    def start(self, inputs: Inputs) -> None:
        course, put = inputs.course, self.buffers.put
        put("latency_cdf", cumulative(course.latency))
        put("duration_cdf", cumulative(course.infectious_period))
        put("strength_cdf", cumulative(course.strength_weights))
        put("strength_value", course.strengths.astype(np.uint16))
        miss = 1 - np.arange(1, C.SKIP_LEVELS + 1) / C.SKIP_LEVELS
        put("no_hit", chance(np.vander(miss, C.SKIP_SPAN + 1, increasing=True)))
        put("symptom_chance", chance(course.symptoms))
        # Only symptomatic cases die, so this realises the table's rate per infection.
        put("death_chance", chance(course.fatality / np.maximum(course.symptoms, 1e-300)))
        if immunity_days := inputs.settings.disease.immunity_days:
            # Immune for 1, 2, ... days, with the given mean.
            still_immune = (1 - 1 / immunity_days) ** np.arange(C.NEVER)
            put("immunity_cdf", chance(np.append(1 - still_immune, 1)))

    def plan(self, inputs: Inputs) -> None:
        for name in ("latency", "duration", "strength"):
            self.buffers.put(f"{name}_guide", guide(self.buffers.read(f"{name}_cdf")))
        if "immunity_cdf" in self.buffers:
            self.fields.immunity_length = self.buffers["immunity_cdf"].length
        # The saved periods may be an hour longer than this machine would make them.
        shape = np.resize(inputs.course.infectiousness, self.buffers["duration_cdf"].length)
        profile = np.rint(shape * inputs.settings.disease.transmission_scale * 2**24).astype("u4")
        self.put_table("profile", profile)
        windows = sliding_window_view(np.pad(profile, C.HOURS - 1), C.HOURS)
        self.put_table("profile_peak", windows.max(axis=1))
