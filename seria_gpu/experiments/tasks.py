"""What a worker does: some runs of a study."""

import json
from dataclasses import dataclass
from itertools import groupby

from seria_gpu.backends import Backend, open_backend
from seria_gpu.errors import SeriaError
from seria_gpu.experiments.study import Study, members
from seria_gpu.models import model_of
from seria_gpu.results.journal import Entry, packed
from seria_gpu.scenario import Scenario
from seria_gpu.version import VERSION


@dataclass
class Task:
    study: Study
    runs: list[int]
    backend: str
    threads: int | None
    keep_arrays: bool
    version: str = VERSION


def reason(error: BaseException) -> str:
    return str(error) if isinstance(error, SeriaError) else f"{type(error).__name__}: {error}"


def perform(task: Task, device: int = 0) -> list[Entry]:
    if task.version != VERSION:
        raise SeriaError(f"a worker has seria_gpu {VERSION}. Install {task.version} on it.")
    backend = open_backend(task.backend, task.threads, device)
    try:
        return _perform(task, task.runs, backend)
    except Exception:  # find out which run it was, and keep the others
        return [_perform_alone(task, run, backend) for run in task.runs]


def _perform_alone(task: Task, run: int, backend: Backend) -> Entry:
    try:
        return _perform(task, [run], backend)[0]
    except Exception as error:
        return Entry(run, reason(error))


def _perform(task: Task, runs: list[int], backend: Backend) -> list[Entry]:
    study = task.study
    prepared: list[tuple[Scenario, dict[str, float]]] = []
    for point, together in groupby(runs, lambda run: run // study.replicates):
        prepared += members(study.scenario_at(point), [run % study.replicates for run in together])
    outcomes = model_of(study.base).simulate([scenario for scenario, _ in prepared], backend)
    return [
        Entry(run, reason(outcome), drawn=json.dumps(drawn))
        if isinstance(outcome, SeriaError)
        else Entry(
            run,
            None,
            json.dumps(outcome.summary),
            json.dumps(drawn),
            packed(outcome.groups) if task.keep_arrays else b"",
        )
        for run, (_, drawn), outcome in zip(runs, prepared, outcomes, strict=True)
    ]
