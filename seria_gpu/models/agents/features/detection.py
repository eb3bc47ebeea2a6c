"""Diagnosis, and the isolation of cases."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array, structs
from seria_gpu.backends.cpu import philox
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.features.base import Count, Feature, Footprint, Review
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.tests import reports_tests
from seria_gpu.models.agents.ledger import Ledger
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.idle import Idle


def _symptoms(review: Review) -> Array:
    return review.inputs.course.symptoms[review.inputs.ages > 0]


def detects_any(review: Review) -> bool:
    return review.inputs.tests_anybody or _detects_without_tests(review)


def _detects_without_tests(review: Review) -> bool:
    symptoms = _symptoms(review)
    return bool(
        (review.ahead("detection_symptomatic").any() and symptoms.any())
        or (review.ahead("detection_asymptomatic").any() and (symptoms < 1).any())
    )


def set_refusal(refusal: structs.Refusal, seed: int, compliance: float) -> None:
    refusal.chance = int(chance(1 - compliance))
    if refusal.chance:
        refusal.key, refusal.other_key = philox(seed, C.FOR_REFUSAL)[:2].tolist()


class Detection(Feature):
    counted = ("diagnoses",)
    fixed = ("isolation.symptomatic",)
    saved = ("chances", "isolation_end", "isolation_change")

    def __init__(self, world: World, ledger: Ledger) -> None:
        self.fields, self.ledger = world.fields.detection, ledger
        super().__init__(world, self.fields)
        self._by_agent_from = C.NEVER  # the day from which isolation is kept by agent

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        by_agent = settings.places or settings.isolation.compliance < 1 or reports_tests(settings)
        return Footprint(state=2 * bool(by_agent))

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        symptoms, isolation = _symptoms(review), review.inputs.settings.isolation
        if not symptoms.any():
            keys = ["isolation.symptomatic", "detection.symptomatic"]
            yield Idle(
                keys + review.schedule_keys("detection_symptomatic"), "disease.symptoms is 0"
            )
        if (symptoms == 1).all():
            keys = ["detection.asymptomatic", *review.schedule_keys("detection_asymptomatic")]
            yield Idle(keys, "every case has symptoms")
        if isolation.leak == 1:
            yield Idle(["isolation.symptomatic"], "isolation.leak is 1")
        if not detects_any(review):
            yield Idle(["detection.delay"], "no case is detected")
            if not (isolation.symptomatic and symptoms.any()):
                onset = ["disease.onset"] * (not review.inputs.care)  # it also times admission
                yield Idle(
                    ["isolation.leak", "isolation.compliance", *onset],
                    "nobody isolates or is detected",
                )
        elif not _detects_without_tests(review):
            testing, tracing = review.inputs.settings.testing, review.inputs.settings.tracing
            if not testing.symptomatic:
                yield Idle(["detection.delay"], "no case is detected or tested for its symptoms")
            at_onset = isolation.symptomatic and symptoms.any()
            if not (at_onset or testing.isolation or tracing.manual or tracing.digital):
                yield Idle(["isolation.leak", "isolation.compliance"], "nobody is confined")

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        longest = len(review.inputs.course.infectious_period) - 1
        late = review.inputs.settings.disease.onset * C.HOURS >= longest
        if late and _symptoms(review).any() and not review.before:
            yield (
                "disease.onset is not before the end of disease.infectious_period, so symptoms "
                "come too late for any case to isolate. Lower disease.onset."
            )

    def plan(self, inputs: Inputs) -> None:
        fields, books, settings = self.fields, self.ledger.fields, inputs.settings
        fields.onset_hours = books.onset_hours = round(settings.disease.onset * C.HOURS)
        fields.self_isolation = books.self_isolation = settings.isolation.symptomatic
        fields.delay_hours = round(settings.detection.delay * C.HOURS)
        fields.isolation_leak = int(chance(settings.isolation.leak))
        shares = [inputs.schedules[f"detection_{k}"].daily for k in ("asymptomatic", "symptomatic")]
        self.put_days("chances", chance(np.stack(shares, axis=2)))
        set_refusal(fields.refusal, settings.seed, settings.isolation.compliance)
        by_agent = inputs.places or inputs.tests_anybody or fields.refusal.chance
        if by_agent and "isolation_end" not in self.buffers:
            self._by_agent_from = self.world.day
            self.buffers.zeros("isolation_end", self.world.size, np.uint16)
            self.buffers.zeros("isolation_change", C.NEVER * len(self.world.sizes), np.uint32)

    def note_isolation(self, cases: int) -> None:
        if self.world.day >= self._by_agent_from:
            self.world.launch("note_cases", cases)

    def state(self) -> dict[str, Array]:
        return super().state() | {"by_agent_from": np.array([self._by_agent_from])}

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        super().restore(inputs, state)
        self._by_agent_from = int(state.get("by_agent_from", [C.NEVER])[0])

    def counts(self) -> dict[str, Count]:
        calendar = self.ledger.calendar[: self.world.day]
        isolated, first = calendar[..., C.ISOLATION_CHANGE].cumsum(axis=0), self._by_agent_from
        if first < self.world.day:
            changes = self.read_tallies("isolation_change", 1)[0].astype(np.int32)
            isolated[first:] = changes.cumsum(axis=0)[first:]
        return {
            "diagnoses": Count(calendar[..., C.DIAGNOSES].copy(), "people a day"),
            "isolated": Count(isolated),
        }

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        return {"diagnoses": int(counts["diagnoses"].sum())}
