"""Contact prevention: the app counts its user's contacts, and warns those with too many."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C, dtype
from seria_gpu.models.agents.features import warning_limits
from seria_gpu.models.agents.features.app import App, why_nothing_is_logged
from seria_gpu.models.agents.features.base import Count, Feature, Footprint, Review
from seria_gpu.models.agents.features.contacts import Contacts, history_days
from seria_gpu.models.agents.features.places import Places
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.thresholds import cumulative
from seria_gpu.models.agents.world import World
from seria_gpu.scenario import Scenario
from seria_gpu.scenario import agents as schema
from seria_gpu.scenario.idle import Idle

# Agents a day and region whose avoided contacts are counted; counting everybody's would double
# the run time.
AVOIDANCE_SAMPLE = 256
REMEMBERED_BYTES = 6  # at most, per agent, for the pairs that recursive prevention counts twice
_COUNTS = ("logged", "indirect")


def adherence_weights(prevention: schema.Prevention) -> Array:
    """The chance of giving up 0, 1, ... 255 contacts in 256 when warned (eq. 10)."""
    kept = 1 - np.arange(257) / 256
    log_density = -prevention.response_sharpness * (kept - prevention.response_centre) ** 2
    weights = np.exp(log_density - log_density.max())
    weights[[0, -1]] /= 2
    weights[-2] += weights[-1]
    return weights[:-1] / weights[:-1].sum()


def _changes(plans: Array) -> Array:
    """By day: whether the plans differ from the day before's."""
    return np.append(True, (plans[1:] != plans[:-1]).any(axis=1))


class Prevention(Feature):
    fixed = tuple(
        f"prevention.{k}" for k in ("average_days", "response_centre", "response_sharpness")
    )
    saved = ("plans", "adherence", "cut", "warned_bits", "tallies", *_COUNTS)

    def __init__(
        self,
        world: World,
        contacts: Contacts,
        app: App,
        places: Places,
        pilot: Callable[[Scenario], "Prevention"],
    ) -> None:
        """`pilot` runs another scenario to its end."""
        self.fields, self.contacts, self.app = world.fields.prevention, contacts, app
        super().__init__(world, self.fields)
        self._pilot, self.places = pilot, places
        self._quads = -(-world.size // 4)  # a GPU's thread counts for four agents
        self._sample_sizes = [min(size, AVOIDANCE_SAMPLE) for size in world.sizes]

    @staticmethod
    def footprint(settings: schema.AgentSettings) -> Footprint:
        own = settings.prevention
        direct = 3 + history_days(settings) // 8 + own.average_days
        indirect = REMEMBERED_BYTES + 2 * own.average_days
        return Footprint(state=own.enabled * (direct + own.recursive * indirect))

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        inputs, own = review.inputs, review.inputs.settings.prevention
        if review.branch_changes("prevention.end") or not own.enabled:
            if not review.branch_changes("prevention.enabled", "prevention.end"):
                yield Idle(["prevention"], "set prevention.enabled to true")
            return
        if reason := why_nothing_is_logged(review):
            yield Idle(["prevention"], reason)
        if not inputs.spans["prevention"].daily[review.today :].any():
            yield Idle(["prevention"], "prevention.start and prevention.end leave no simulated day")
        if not inputs.some_cohabit:
            yield Idle(["prevention.household_factor"], "everybody lives alone")
        if not own.recursive:
            keys = ("prevention.indirect_limit", "prevention.auto_quantile")
            yield Idle(keys, "set prevention.recursive to true")
        if own.indirect_limit != "auto":
            yield Idle(["prevention.auto_quantile"], 'prevention.indirect_limit is not "auto"')

    def plan(self, inputs: Inputs) -> None:
        world, own = self.world, inputs.settings.prevention
        self._running = [False] * inputs.settings.days
        # Even while it is off: a GPU may divide by the history before it looks.
        self.fields.size, self.fields.history = world.size, self.contacts.fields.history
        if not own.enabled and "adherence" not in self.buffers:
            return
        past = np.zeros((world.day, len(world.sizes)), dtype("WarningPlan"))
        past["indirect_limit"] = np.inf
        if "plans" in self.buffers:
            past = self.buffers.read("plans", past.size).reshape(past.shape)
        automatic = cache(partial(self._automatic_limit, inputs.scenario))
        plans = warning_limits.warning_plans(inputs, past, automatic)
        plans = self.put_days("plans", plans)
        running, recursive = plans["running"][:, 0] > 0, np.isfinite(plans["indirect_limit"][:, 0])
        self._running, self._recursive = running.tolist(), (running & recursive).tolist()
        self.extend_tallies("tallies", inputs.settings.days, C.WARNING_TALLIES)
        self.buffers.drop("logged_pairs")
        if not own.enabled:
            return
        recursive[: max(world.day - own.average_days, 0)] = False
        limits = warning_limits.daily_limits(own, self.app.plans, recursive, automatic)
        self.buffers.put("daily_limits", limits)
        self._uneven = warning_limits.uneven_days(
            self.app.plans, running, own.average_days
        ).tolist()
        self._reach_stale = _changes(self.contacts.plans) | _changes(self.app.plans)
        self._reach_stale[world.day :][:1] = True
        self._allocate(own)

    def _automatic_limit(self, scenario: Scenario, adoption: float) -> float:
        pilot = self._pilot(warning_limits.pilot_scenario(scenario, adoption))
        ages = pilot.contacts.population.ages()[0]
        users = pilot.buffers.read("reach", len(ages)) > 0
        sums = pilot.buffers.read("indirect").reshape(-1, len(users)).sum(axis=0)
        return warning_limits.limit_from_pilot(
            scenario.settings.prevention, ages[users], sums[users]
        )

    def _allocate(self, own: schema.Prevention) -> None:
        buffers, fields, size = self.buffers, self.fields, self.world.size
        fields.average_days, fields.household_factor = own.average_days, own.household_factor
        if "adherence" not in buffers:
            buffers.put("adherence_cdf", cumulative(adherence_weights(own)))
            buffers.empty("adherence", size, np.uint8)
            self.world.launch("draw_adherences", size)
            buffers.zeros("warned_bits", size * (fields.history // 8), np.uint8)
            buffers.zeros("cut", size, np.uint8)
        if "reach" not in buffers:
            buffers.zeros("reach", 4 * self._quads, np.uint8)
        self._keep_counts("logged", np.uint8)
        if own.recursive:
            self._keep_counts("indirect", np.uint16)
            self._remember_pairs()
        else:
            buffers.drop("indirect")

    def _keep_counts(self, name: str, daily: DTypeLike) -> None:
        if name not in self.buffers:
            self.buffers.zeros(name, self.world.size * self.fields.average_days, daily)

    def _remember_pairs(self) -> None:
        """Room for a bit a pair, unless there are so many rounds that it would take too much."""
        world, rounds = self.world, self.contacts.plans["rounds"][:, :-1].max(axis=0)
        tiles = np.array(world.sizes) // 2 // C.PAIR_TILE + C.SPARE_TILES
        words = int((tiles * rounds).sum()) * C.PAIR_TILE // 64
        if world.backend.name == "cpu" and 8 * words <= REMEMBERED_BYTES * world.size:
            self.buffers.empty("logged_pairs", words, np.uint64)

    def warn_and_count(self) -> None:
        """Warns from the counts up to last night, then counts today's contacts."""
        world, day = self.world, self.world.day
        if not self._running[day]:
            return
        self.contacts.draw_rounds()
        if starts := day == 0 or not self._running[day - 1]:
            for name in _COUNTS:
                if name in self.buffers:
                    self.buffers.clear(name)
        if starts or self._reach_stale[day]:
            world.launch_in_regions("refresh_reaches", world.sizes)
        for region, size in enumerate(world.sizes):
            world.fields.region, self.fields.uneven_days = region, self._uneven[day][region]
            world.launch("warn_users", size)
        world.launch_in_regions("count_avoided", self._sample_sizes)
        world.launch("count_direct", self._quads)
        self.places.count_contacts("count_direct_in_place")
        if self._recursive[day]:
            world.launch("count_indirect", self._quads)
            self.places.count_contacts("count_indirect_in_place")

    def fixed_keys(self) -> tuple[str, ...]:
        return self.fixed if "adherence" in self.buffers else ()

    def counts(self) -> dict[str, Count]:
        tallies = self.read_tallies("tallies", C.WARNING_TALLIES)
        avoided = tallies[C.AVOIDED] * (np.array(self.world.sizes) / self._sample_sizes)
        return {
            "warned": Count(tallies[C.WARNED]),
            "contacts_forgone": Count(avoided, "contacts a day"),
        }

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        agent_days = sum(self.world.sizes[regions]) * max(self.world.day, 1)
        return {"warned_share": float(counts["warned"].sum() / agent_days)}
