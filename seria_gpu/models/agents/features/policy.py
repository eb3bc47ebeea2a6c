"""Changes of policy during a run."""

from collections.abc import Mapping
from typing import Protocol

from seria_gpu.models.agents.features.base import Feature
from seria_gpu.models.agents.inputs import Inputs
from seria_gpu.models.agents.ledger import Ledger
from seria_gpu.models.agents.world import World


class Steered(Protocol):
    """What a change of policy needs of the engine."""

    inputs: Inputs  # in force
    ledger: Ledger

    @property
    def features(self) -> Mapping[str, Feature]: ...

    def plan(self, inputs: Inputs) -> None: ...


class Policy(Feature):
    def __init__(self, world: World, engine: Steered) -> None:
        self.world, self.engine = world, engine

    def end_day(self) -> None:
        """`world.day` is already tomorrow."""
