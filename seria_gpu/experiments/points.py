"""Runs one scenario at many sets of values, again and again, on workers that stay open."""

import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

from seria_gpu.backends import Backend
from seria_gpu.errors import SeriaError, SeriaWarning
from seria_gpu.experiments.dispatch import Resources, open_workers
from seria_gpu.experiments.tasks import Task, reason
from seria_gpu.results.journal import Entry
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.files import Files

# Enough work to outweigh sending it.
_AGENT_DAYS_A_TASK, _AGENT_RUNS_A_TASK, _EQUATION_RUNS_A_TASK = 200_000_000, 8, 128


class Job(Protocol):
    """What is done at each point. It must pickle, and so must the points and what it gives."""

    @property
    def scenario(self) -> Scenario: ...

    def outcomes(self, points: Sequence[Any], backend: Backend) -> Iterator[Any]:
        """In order, with a SeriaError for a run that failed."""


RunPoints = Callable[[Sequence[Any]], list[Any]]
_unpickled = lru_cache(1)(pickle.loads)  # so that a worker reads the scenario once


@dataclass
class _PointWork:
    job: bytes
    points: dict[int, Any]

    @property
    def base(self) -> Scenario:
        return _unpickled(self.job).scenario

    def scenario_of(self, run: int) -> Scenario:
        return self.base

    def entries(self, runs: list[int], backend: Backend) -> list[Entry]:
        with warnings.catch_warnings():  # they were given once, before the first of these runs
            warnings.simplefilter("ignore", SeriaWarning)
            outcomes = list(_unpickled(self.job).outcomes([self.points[r] for r in runs], backend))
        return [
            Entry(run, reason(outcome))
            if isinstance(outcome, SeriaError)
            else Entry(run, None, arrays=pickle.dumps(outcome))
            for run, outcome in zip(runs, outcomes, strict=True)
        ]


def without_data(scenario: Scenario) -> Scenario:
    """With only what its runs need, since it travels with every task."""
    bare = scenario.with_values(dict.fromkeys(("calibrate", "sweep", "replicates", "checksums")))
    return Scenario(bare.name, bare.written, Files(bare.files.folder, bare.fetch_files()))


def _runs_a_task(scenario: Scenario) -> int:
    if scenario.model != "agents":
        return _EQUATION_RUNS_A_TASK
    agent_days = scenario.settings.size * scenario.settings.days
    return max(1, min(_AGENT_RUNS_A_TASK, _AGENT_DAYS_A_TASK // agent_days))


@contextmanager
def running(job: Job, expected_runs: int, resources: Resources) -> Iterator[RunPoints]:
    """A function from points to their outcomes, which are the same wherever they are run."""
    size, pickled = _runs_a_task(job.scenario), pickle.dumps(job)

    def run_points(points: Sequence[Any]) -> list[Any]:
        numbers = list(range(len(points)))
        batches = (numbers[first : first + size] for first in numbers[::size])
        tasks = (Task(_PointWork(pickled, {r: points[r] for r in runs}), runs) for runs in batches)
        outcomes: list[Any] = [None] * len(points)
        for entries in run(tasks):
            for run_number, error, _, _, data in entries:
                outcomes[run_number] = SeriaError(error) if error else pickle.loads(data)
        return outcomes

    with open_workers([job.scenario] * size, expected_runs, resources) as run:
        yield run_points
