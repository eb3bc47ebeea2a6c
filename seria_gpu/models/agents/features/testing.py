"""Tests: who gets one of the day's, and what their results bring about."""

import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.backends.cpu import uniform
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.features import testing_advice
from seria_gpu.models.agents.features.base import Count, Feature, Footprint, Review
from seria_gpu.models.agents.features.infections import Infections
from seria_gpu.models.agents.features.places import Places
from seria_gpu.models.agents.features.tracing import Tracing
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.inputs.series import OF_TESTS
from seria_gpu.models.agents.inputs.tests import Test, reports_tests
from seria_gpu.models.agents.thresholds import chance
from seria_gpu.models.agents.world import World
from seria_gpu.results import Variable
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.idle import Idle

_TESTS, _POSITIVE, _FALSE, _REFUSED = range(len(OF_TESTS))
# A result that is waited for. `release_day` is a contact's whom it frees, and 0 for a positive.
_RESULT = np.dtype([("day", "u2"), ("release_day", "u2"), ("agent", "u4"), ("variant", "u1")])


def _agents_of(samples: Array) -> Array:
    return (samples >> np.uint64(C.SAMPLE_AGENT_SHIFT)).astype(np.uint32)


def _where(samples: Array, flag: int) -> Array:
    return samples & np.uint64(flag) != 0


class Testing(Feature):
    saved = ("standing", "variant")
    counted = ("tests", "false_positives", "tests_refused")

    def __init__(
        self, world: World, infections: Infections, places: Places, tracing: Tracing
    ) -> None:
        self.fields = world.fields.testing
        super().__init__(world, self.fields)
        self.infections, self.places, self.tracing = infections, places, tracing
        self._results: Array = np.empty(0, _RESULT)
        self._tallies: Array = np.zeros((0, len(world.sizes), len(OF_TESTS)), np.int64)
        self._has_begun = False

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        if not reports_tests(settings):
            return Footprint()
        return Footprint(state=2 + bool(settings.variants), host=1 + 24 * bool(settings.screening))

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        return testing_advice.idle_keys(review)

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        return testing_advice.concerns(review)

    def plan(self, inputs: Inputs) -> None:
        world, own, self._inputs = self.world, inputs.settings.testing, inputs
        if inputs.tests_anybody and "standing" not in self.buffers:
            self.buffers.zeros("standing", world.size, np.uint16)
            if inputs.settings.variants:
                self.buffers.zeros("variant", world.size, np.uint8)
        if "standing" in self.buffers and not self._has_begun:
            self._has_begun, self._age = True, self.infections.population.ages()[0]
        self._reports = self._has_begun or reports_tests(inputs.settings)
        if not self._reports:
            return
        past = self._tallies[: world.day]
        self._tallies = np.pad(past, [(0, inputs.settings.days - len(past)), (0, 0), (0, 0)])
        self.fields.seeking = int(chance(own.symptomatic))
        self.fields.exempt_days, self.fields.isolation_days = own.exempt_days, own.isolation
        limits = inputs.schedules["tests_per_day"].daily[:, 0] / inputs.settings.people_per_agent
        # Whole tests, with the fractions carried over.
        whole = np.diff(np.floor(np.cumsum(np.nan_to_num(limits, posinf=0)) + 1e-9), prepend=0)
        self._limits = np.where(np.isfinite(limits), whole, np.inf).tolist()

    def test(self, events: Array) -> Array:
        """Returns the day's events, with the positive results that have come among them."""
        if not self._has_begun:
            return events
        world, fields, inputs = self.world, self.fields, self._inputs
        own, self._left = inputs.settings.testing, self._limits[world.day]
        self._launch_for(events["agent"][events["flags"] & C.DIAGNOSED != 0], "note_diagnoses")
        self.infections.note_first_rows(world.day + 1)
        if inputs.test and len(asking := self._asking(events)):
            world.shared.write("roster", asking)
            self._offer(inputs.test, C.TEST_ROSTER, range(len(asking)))
        if inputs.test and own.contacts and (due := self.tracing.release_day_of(own.contact_day)):
            fields.release_day = due
            self._offer(
                inputs.test,
                C.TEST_CONTACTS,
                range(world.size),
                own.contacts,
                frees=own.release * due,
            )
        for each in inputs.programmes:
            if (part := int(each.parts[world.day])) >= 0:
                whom = C.TEST_EVERYBODY if each.place is None else C.TEST_PLACE
                items = range(world.size) if each.place is None else self.places.choose(each.place)
                self._offer(
                    each.test, whom, items[part :: each.stride], each.keys.uptake, each.name
                )
        return self._with_results(events)

    def _launch_for(self, agents: Array, kernel: str) -> None:
        if len(agents):
            self.world.shared.write("roster", agents)
            self.world.launch(kernel, len(agents))

    def _asking(self, events: Array) -> Array:
        """Those with its symptoms, and those with another illness's."""
        world, asking = self.world, [events["agent"][events["flags"] & C.SEEKS_TEST != 0]]
        if share := self._inputs.settings.testing.other_illness:
            # Some are drawn twice, which the logarithm makes up for.
            seed, expected = world.fields.seed, -np.log1p(-share) * world.size
            count = int(expected + uniform(seed, C.FOR_OTHER_ILLNESS, world.day, C.NOBODY))
            draws = uniform(seed, C.FOR_OTHER_ILLNESS, world.day, np.arange(count))
            asking.append((draws * world.size).astype(np.uint32))
        return np.unique(np.concatenate(asking))

    def _samples(self, test: Test, whom: int, items: range, uptake: float, name: str) -> Array:
        world, fields = self.world, self.fields
        self.buffers.put("sensitivity", chance(test.sensitivity))
        fields.sensitive_days, fields.false_positive = (
            len(test.sensitivity),
            int(chance(1 - test.specificity)),
        )
        fields.whom, fields.stream, fields.uptake = (
            whom,
            zlib.crc32(name.encode(), whom),
            int(chance(uptake)),
        )
        fields.first, fields.stride = items.start, items.step
        world.shared.clear("counters")
        world.launch("take_samples", len(items))
        return self.infections.buffers.read(
            "exposures", int(world.shared.read("counters")[C.EXPOSED])
        )

    def _offer(
        self, test: Test, whom: int, items: range, uptake: float = 1, name: str = "", frees: int = 0
    ) -> None:
        """If tests run short, those who get one are drawn by lot. The rest do not ask again."""
        samples = self._samples(test, whom, items, uptake, name)
        if len(samples) > self._left:
            samples = np.partition(samples, served := int(self._left))
            self._tally(_REFUSED, samples[served:])
            samples = samples[:served]
        self._left -= len(samples)
        is_positive = _where(samples, C.SAMPLE_POSITIVE)
        positive = samples[is_positive]
        self._tally(_TESTS, samples)
        self._tally(_POSITIVE, positive)
        self._tally(_FALSE, positive[~_where(positive, C.SAMPLE_INFECTED)])
        awaited = samples if frees else positive
        awaited = awaited[~_where(awaited, C.SAMPLE_KNOWN)]  # nobody is diagnosed twice
        results = np.zeros(len(awaited), _RESULT)
        results["day"], results["agent"] = self.world.day + test.delay, _agents_of(awaited)
        results["variant"] = awaited >> np.uint64(C.SAMPLE_VARIANT_SHIFT) & np.uint64(15)
        results["release_day"] = frees * ~_where(awaited, C.SAMPLE_POSITIVE)
        self._results = np.append(self._results, results)
        self._launch_for(_agents_of(positive), "note_diagnoses")

    def _tally(self, column: int, samples: Array) -> None:
        today = self._tallies[self.world.day, :, column]
        if len(today) == 1:
            today += len(samples)
        else:
            today += np.bincount(self.world.regions_of(_agents_of(samples)), minlength=len(today))

    def _with_results(self, events: Array) -> Array:
        world = self.world
        is_due = self._results["day"] == world.day
        if not is_due.any():
            return events
        due, self._results = self._results[is_due], self._results[~is_due]
        for release_day in np.unique(due["release_day"][due["release_day"] > 0]).tolist():
            self.fields.release_day = release_day
            self._launch_for(due["agent"][due["release_day"] == release_day], "release_negatives")
        positive = due[due["release_day"] == 0]
        agents, firsts = np.unique(positive["agent"], return_index=True)
        self._launch_for(agents, "isolate_positives")
        found = np.zeros(len(agents), dtype("Event"))
        found["agent"], found["age"], found["region"] = (
            agents,
            self._age[agents],
            world.regions_of(agents),
        )
        found["variant"], found["flags"], found["day"] = (
            positive["variant"][firsts],
            C.DIAGNOSED,
            world.day,
        )
        self.infections.ledger.book_events(found)
        return np.concatenate([events, found], dtype=found.dtype)

    def state(self) -> dict[str, Array]:
        if not self._reports:
            return {}
        return super().state() | {"results": np.sort(self._results), "tallies": self._tallies}

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        super().restore(inputs, state)
        if "results" in state:
            self._results, self._tallies = state["results"].astype(_RESULT), state["tallies"]

    def counts(self) -> dict[str, Count]:
        tallies = self._tallies[: self.world.day]
        names = OF_TESTS if self._reports else ()
        return {
            name: Count(tallies[..., at].copy(), "tests a day") for at, name in enumerate(names)
        }

    def series(self, regions: slice) -> dict[str, Variable]:
        if not self._reports:
            return {}
        tallies = self._tallies[: self.world.day, regions].sum(axis=1)
        share = tallies[:, _POSITIVE] / np.where(tallies[:, _TESTS], tallies[:, _TESTS], np.nan)
        return {"share_positive": Variable(("day",), share, "share of tests")}

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        if not self._reports:
            return {}
        totals = {name: int(counts[name].sum()) for name in self.counted}
        share = int(counts["positive_tests"].sum()) / totals["tests"] if totals["tests"] else None
        return totals | {"share_positive": share}
