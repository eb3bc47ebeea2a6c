"""The daily launches of contact prevention."""

import numpy as np
from numpy.typing import DTypeLike

from seria_gpu.backends import Array
from seria_gpu.backends.layout import C
from seria_gpu.models.agents.densities import adherence_weights
from seria_gpu.models.agents.memory import REMEMBERED_BYTES
from seria_gpu.models.agents.plans import days_counted
from seria_gpu.models.agents.thresholds import cumulative
from seria_gpu.models.agents.world import World
from seria_gpu.scenario.agents import Prevention

# Agents a day and region whose avoided contacts are counted; counting everybody's would double
# the run time.
AVOIDANCE_SAMPLE = 256
_COUNTS = ("logged", "logged_sum", "indirect", "indirect_sum")
_SETS_REACH = ["mixing", "acceptance", "crossing", "adoption", "logging"]


def _follows_a_change(plans: Array, running: Array, most: int) -> list[list[int]]:
    """By day and region: the days in the app's mean if its use changed within them, else 0."""
    use, days = plans[["adoption", "logging"]][:, :-1], np.arange(len(plans))[:, None]
    changed = np.ones(use.shape, bool)
    changed[1:] = use[1:] != use[:-1]
    steady = days - np.maximum.accumulate(np.where(changed, days, 0))
    counted = days_counted(running, most)
    return np.where(steady < counted, counted, 0).tolist()


class App:
    def __init__(self, world: World, sizes: list[int]) -> None:
        self.world, self.sizes = world, sizes
        self.sample_sizes = [min(size, AVOIDANCE_SAMPLE) for size in sizes]

    def configure(self, settings: Prevention, plans: Array, limits: Array) -> None:
        world, size = self.world, self.world.fields.size
        self.running = plans["warnings"][:, 0] > 0
        self.recursive = self.running & np.isfinite(plans["indirect_limit"][:, 0])
        self.reach_stale = np.ones(len(plans), bool)
        self.reach_stale[1:] = (plans[_SETS_REACH][1:] != plans[_SETS_REACH][:-1]).any(axis=1)
        self.reach_stale[world.fields.day :][:1] = True
        world.drop("logged_pairs")
        if not settings.enabled:
            return
        world.fields.average_days = settings.average_days
        world.fields.household_factor = settings.household_factor
        world.put("daily_limits", limits)
        self.uneven = _follows_a_change(plans, self.running, settings.average_days)
        if "adherence" not in world:
            world.put("adherence_cdf", cumulative(adherence_weights(settings)))
            world.empty("adherence", size, np.uint8)
            world.launch("draw_adherences", size)
            world.zeros("warned_bits", size * (world.fields.history // 8), np.uint8)
            world.zeros("cut", size, np.uint8)
        if "reach" not in world:
            world.zeros("reach", size, np.uint8)
        self._keep_counts("logged", np.uint8, np.uint16)
        if settings.recursive:
            self._keep_counts("indirect", np.uint16, np.uint32)
            self._remember_pairs(plans["rounds"][:, :-1].max(axis=0))
        else:
            world.drop("indirect")
            world.drop("indirect_sum")

    def _keep_counts(self, name: str, daily: DTypeLike, summed: DTypeLike) -> None:
        world, fields = self.world, self.world.fields
        if name not in world:
            world.zeros(name, fields.size * fields.average_days, daily)
            world.zeros(f"{name}_sum", fields.size, summed)

    def _remember_pairs(self, rounds: Array) -> None:
        """Room for a bit a pair, unless there are so many rounds that it would take too much."""
        world, size = self.world, self.world.fields.size
        tiles = np.array(self.sizes) // 2 // C.PAIR_TILE + 2
        words = int((tiles * rounds).sum()) * C.PAIR_TILE // 64
        if world.backend.name == "cpu" and 8 * words <= REMEMBERED_BYTES * size:
            world.empty("logged_pairs", words, np.uint64)

    def step(self, day: int) -> None:
        """Warns from the counts up to last night, then counts today's contacts."""
        if not self.running[day]:
            return
        world, starts = self.world, day == 0 or not self.running[day - 1]
        if starts:
            for name in _COUNTS:
                if name in world:
                    world.clear(name)
        if starts or self.reach_stale[day]:
            world.launch_in_regions("refresh_reaches", self.sizes)
        for region, size in enumerate(self.sizes):
            world.fields.region, world.fields.uneven_days = region, self.uneven[day][region]
            world.launch("warn_users", size)
        world.launch_in_regions("count_avoided", self.sample_sizes)
        world.launch("count_direct", world.fields.size)
        if self.recursive[day]:
            world.launch("count_indirect", world.fields.size)
