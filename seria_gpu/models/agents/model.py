"""Agent scenarios in, results out."""

from collections.abc import Iterator, Sequence

from seria_gpu.backends import Backend
from seria_gpu.errors import InputError, SeriaError
from seria_gpu.models.agents.engine import start_engine
from seria_gpu.models.agents.features.population import Shelf
from seria_gpu.models.agents.outcome import result_of
from seria_gpu.models.agents.overview import describe, validate
from seria_gpu.results import Result
from seria_gpu.scenario import Scenario

__all__ = ["describe", "simulate", "validate"]

_shelf: Shelf = {}  # so that a worker builds a shared population once


def simulate(scenarios: Sequence[Scenario], backend: Backend) -> Iterator[Result | SeriaError]:
    """Without infection tables."""
    for scenario in scenarios:
        try:
            yield _run(scenario, backend)
        except InputError as error:  # a failed GPU must not pass for a bad scenario
            yield error


def _run(scenario: Scenario, backend: Backend) -> Result:
    engine = start_engine(scenario, backend, None, _shelf)
    engine.run()
    return result_of(engine)
