"""Agent scenarios in, results out."""

from collections.abc import Iterator, Sequence

from seria_gpu.backends import Backend
from seria_gpu.errors import InputError, SeriaError
from seria_gpu.models.agents.engine import Engine, start_engine
from seria_gpu.models.agents.features.population import Shelf
from seria_gpu.models.agents.outcome import result_of
from seria_gpu.models.agents.overview import describe, validate
from seria_gpu.results import Result
from seria_gpu.results.infections import InfectionTable
from seria_gpu.scenario import Scenario

__all__ = ["describe", "simulate", "validate"]

_shelf: Shelf = {}  # so that a worker builds a shared population once


def simulate(scenarios: Sequence[Scenario], backend: Backend) -> Iterator[Result | SeriaError]:
    """Without infection tables."""
    for scenario in scenarios:
        try:
            yield result_of(finished_engine(scenario, backend, None))
        except InputError as error:  # a failed GPU must not pass for a bad scenario
            yield error


def finished_engine(scenario: Scenario, backend: Backend, table: InfectionTable | None) -> Engine:
    engine = start_engine(scenario, backend, table, _shelf)
    engine.run()
    return engine
