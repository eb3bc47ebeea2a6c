"""What a feature owns. The engine asks each for these; a feature overrides those that it has."""

import ctypes
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.world import Buffers, World
from seria_gpu.results import Group, Variable
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.agents import AgentSettings
from seria_gpu.scenario.idle import Idle, changed_keys


class Footprint(NamedTuple):
    """Bytes for each agent, but for `fixed`."""

    state: float = 0  # on the device that runs the kernels
    case: float = 0  # there too, for each agent who is infected at one time
    host: float = 0
    fixed: float = 0  # on the host


class Count(NamedTuple):
    """A series by day and region. Two features' counts of one name are added up."""

    values: Array
    units: str = "people"


@dataclass(frozen=True)
class Review:
    """What is to be warned of: a new run, or what a branch changes from today on."""

    inputs: Inputs
    today: int = 0
    before: Scenario | None = None

    @cached_property
    def changed(self) -> list[str]:
        return changed_keys(self.inputs.scenario, self.before)

    def branch_changes(self, *keys: str) -> bool:
        return self.before is not None and any(key in self.changed for key in keys)

    def ahead(self, schedule: str) -> Array:
        return self.inputs.schedules[schedule].daily[self.today :]

    def schedule_keys(self, *names: str) -> list[str]:
        regions = (f"regions.{name}.schedule" for name in self.inputs.settings.regions)
        return [f"{table}.{name}" for table in ("schedule", *regions) for name in names]


class Feature:
    saved: ClassVar[tuple[str, ...]] = ()  # the buffers that a checkpoint keeps
    fixed: ClassVar[tuple[str, ...]] = ()  # keys and tables that cannot change once it has begun
    counted: ClassVar[tuple[str, ...]] = ()  # its figures that are numbers of agents

    def __init__(self, world: World, fields: ctypes.Structure) -> None:
        self.world, self.buffers = world, Buffers(world.backend, fields)

    @staticmethod
    def footprint(settings: AgentSettings) -> Footprint:
        return Footprint()

    @staticmethod
    def idle_keys(review: Review) -> Iterator[Idle]:
        """Keys that cannot act as things are set. The user is told of those that were changed."""
        yield from ()

    @staticmethod
    def concerns(review: Review) -> Iterator[str]:
        """Other warnings. It raises for what would stop the run."""
        yield from ()

    def start(self, inputs: Inputs) -> None:
        """Once, for a new run."""

    def plan(self, inputs: Inputs) -> None:
        """The days from today on: after `start` or `restore`, and at each change of policy."""

    def fixed_keys(self) -> tuple[str, ...]:
        """Those that hold today. A part of a key may be *, for any name."""
        return self.fixed

    def remove(self, deaths: Array) -> None:
        """Today's, as events."""

    def state(self) -> dict[str, Array]:
        return {name: self.buffers.read(name) for name in self.saved if name in self.buffers}

    def restore(self, inputs: Inputs, state: Mapping[str, Array]) -> None:
        for name in state.keys() & self.saved:
            self.buffers.put(name, state[name])

    def put_table(self, name: str, values: Array) -> None:
        """A resumed run keeps its own: another machine's exp or cos may round differently."""
        if not (self.world.resuming and name in self.buffers):
            self.buffers.put(name, values)

    def put_days(self, name: str, values: Array) -> Array:
        """Plans by day, of which the past never change. Returns those now in force."""
        if name in self.buffers:
            kept = self.buffers.read(name).reshape(-1, *values.shape[1:])
            days = len(values) if self.world.resuming else self.world.day
            values[:days] = kept[:days]
        self.buffers.put(name, values)
        return values

    def extend_tallies(self, name: str, days: int, columns: int) -> None:
        """Counts by day and region that kernels add to."""
        a_day = len(self.world.sizes) * columns
        self.buffers.resize(name, days * a_day, self.world.day * a_day, np.uint32)

    def read_tallies(self, name: str, columns: int) -> Array:
        """[column, day, region]"""
        shape = self.world.day, len(self.world.sizes), columns
        if name not in self.buffers:
            return np.zeros((columns, *shape[:2]), np.int64)
        tallies = self.buffers.read(name, math.prod(shape)).astype(np.int64)
        return np.moveaxis(tallies.reshape(shape), 2, 0)

    def counts(self) -> dict[str, Count]:
        return {}

    def series(self, regions: slice) -> dict[str, Variable]:
        """By day, for some regions together: what cannot be added up over them."""
        return {}

    def figures(self, counts: Mapping[str, Array], regions: slice) -> dict[str, Any]:
        """Of the summary, for some regions together. `counts` are theirs, by day."""
        return {}

    def groups(self, days: dict[str, Variable]) -> dict[str, Group]:
        """More tables of the result. `days` is the time axis."""
        return {}


EVERYBODY = slice(None)
