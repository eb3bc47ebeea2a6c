"""The course of each infection, as the tables that it is drawn from."""

from collections.abc import Iterator, Mapping
from operator import attrgetter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.features.base import Feature, Review
from seria_gpu.models.agents.inputs import Inputs, densities, transmissibility
from seria_gpu.models.agents.inputs.care import PERIODS
from seria_gpu.models.agents.thresholds import chance, cumulative, guide
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.agent_disease import Disease as DiseaseKeys
from seria_gpu.scenario.agent_disease import Latency
from seria_gpu.scenario.idle import Idle

_SHAPE_KEYS = {
    "lognormal": {"days", "width", "shortest", "longest", "log_centre", "spread", "floor", "rate"},
    "fixed": {"days", "value"},
    "exponential": {"days"},
    "gamma": {"mean", "sd"},
    "flat": set(),
    "table": {"table"},
}
_SHAPED = (
    *PERIODS,
    *(f"disease.{k}" for k in ("latency", "infectious_period", "infectiousness", "strength")),
)
_MUCH_CUT_OFF = 0.2
_MUCH_CAPPED = 0.1  # of transmission
_CHANGEABLE = ("r0", "transmission_scale", "imports_per_day")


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


def _capped_superspreading(inputs: Inputs) -> Iterator[str]:
    """No chance exceeds 1, so with few contacts the strongest cases cannot stand out."""
    course = inputs.course
    strengths = course.strengths / densities.STRENGTH_UNIT
    chances = np.outer(strengths, course.profile(inputs.transmission_scale))
    lasting = 1 - np.cumsum(course.infectious_period)
    wanted, kept = (course.strength_weights @ c @ lasting for c in (chances, chances.clip(max=1)))
    if kept < (1 - _MUCH_CAPPED) * wanted:
        yield (
            "disease.dispersion gives the strongest cases a chance above 1 in a contact. That "
            f"cuts off {1 - kept / wanted:.0%} of transmission, so there is less superspreading "
            "than it says. Raise contacts.per_day, and set disease.r0."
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
        self._first_exposures: Array | None = None

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        settings = review.inputs.settings
        for key in _SHAPED:
            if section := attrgetter(key)(settings):
                unused = type(section).model_fields.keys() - _SHAPE_KEYS[section.shape] - {"shape"}
                fields = type(section).model_fields
                given = [name for name in unused if getattr(section, name) != fields[name].default]
                yield Idle([f"{key}.{name}" for name in given], f'shape = "{section.shape}"')
        if settings.disease.r0 is not None:
            yield Idle(["disease.transmission_scale"], "disease.r0 is given instead")
        if (review.inputs.course.symptoms == 1).all():
            yield Idle(["disease.asymptomatic_infectiousness"], "every case has symptoms")
        if not review.inputs.course.fatality.any():
            yield Idle(["disease.death_delay"], "disease.fatality is 0")
        in_places = any(layout.contacts for layout in review.inputs.layouts)
        if not (settings.contacts.per_day or review.inputs.some_cohabit or in_places):
            names = (
                "transmission_scale", "infectiousness", "strength", "dispersion", "susceptibility",
                "asymptomatic_infectiousness",
            )  # fmt: skip
            yield Idle(
                [*(f"disease.{k}" for k in names), "variants.*.transmission"],
                "nobody meets anybody",
            )

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        course, disease = review.inputs.course, review.inputs.settings.disease
        if review.before:
            return
        _ = review.inputs.transmission_scale  # raises if r0 is out of reach
        if disease.dispersion:
            yield from _capped_superspreading(review.inputs)
        variants = review.inputs.variants
        for at, name in enumerate(variants.names):
            if (course.fatality * variants.severity[at] > course.symptoms).any():
                what = "disease.fatality" + f" times variants.{name}.severity" * bool(at)
                yield (
                    f"{what} exceeds disease.symptoms at some ages. Only symptomatic cases "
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
        fatality = np.outer(inputs.variants.severity, course.fatality)
        put("death_chance", chance(fatality / np.maximum(course.symptoms, 1e-300)))
        self._first, self._first_exposures = inputs, None
        if immunity_days := inputs.settings.disease.immunity_days:
            # Immune for 1, 2, ... days, with the given mean.
            still_immune = (1 - 1 / immunity_days) ** np.arange(C.NEVER)
            put("immunity_cdf", chance(np.append(1 - still_immune, 1)))
            self.fields.immunity_length = self.buffers["immunity_cdf"].length

    def plan(self, inputs: Inputs) -> None:
        for name in ("latency", "duration", "strength"):
            self.buffers.put(f"{name}_guide", guide(self.buffers.read(f"{name}_cdf")))
        if "immunity_cdf" in self.buffers:
            self.fields.immunity_length = self.buffers["immunity_cdf"].length
        # The saved periods may be an hour longer than this machine would make them.
        self.fields.profile_length = hours = self.buffers["duration_cdf"].length
        self.fields.without_symptoms = int(
            chance(inputs.settings.disease.asymptomatic_infectiousness)
        )
        scales = self._scale(inputs) * inputs.variants.transmission
        shapes = [np.resize(inputs.course.profile(scale), hours) for scale in scales.tolist()]
        profile = np.rint(np.array(shapes) * 2**24).astype("u4")
        self.put_table("profile", profile)
        padded = np.pad(profile, [(0, 0), (C.HOURS - 1, C.HOURS - 1)])
        self.put_table("profile_peak", sliding_window_view(padded, C.HOURS, axis=1).max(axis=2))

    def _exposures(self) -> Array:
        return self._first.exposures if self._first_exposures is None else self._first_exposures

    def _scale(self, inputs: Inputs) -> float:
        """r0 is among the first day's contacts. Else a lockdown would only raise the scale."""
        r0 = inputs.settings.disease.r0
        if r0 is None or (r0 == self._first.settings.disease.r0 and self._first_exposures is None):
            return (inputs if r0 is None else self._first).transmission_scale
        return transmissibility.scale_for(inputs.scenario, inputs.course, self._exposures())

    def state(self) -> dict[str, Array]:
        return super().state() | {"first_exposures": self._exposures()}

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        super().restore(inputs, state)
        self._first, self._first_exposures = inputs, state.get("first_exposures")
