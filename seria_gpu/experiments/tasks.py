"""What a worker does: some runs of a study, or of a calibration."""

import gc
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from seria_gpu.backends import Backend, CpuBackend, do_without_gpu, open_gpu
from seria_gpu.backends.cards import CardFailed, CardTooSmall, CudaUnavailable
from seria_gpu.errors import InputError, SeriaError
from seria_gpu.experiments.placement import gpu_bytes
from seria_gpu.experiments.study import Study
from seria_gpu.models import model_of
from seria_gpu.results.journal import Entry, packed
from seria_gpu.scenario import Scenario


@dataclass(frozen=True)
class Hardware:
    """What one worker uses."""

    backend: str
    threads: int
    device: int | None = None  # None is the first GPU that works


class Work(Protocol):
    """Numbered runs. It is pickled for each task."""

    @property
    def base(self) -> Scenario: ...

    def scenario_of(self, run: int) -> Scenario:
        """Near enough to tell the memory that it needs."""

    def entries(self, runs: list[int], backend: Backend) -> list[Entry]: ...


@dataclass
class StudyWork:
    study: Study
    keep_arrays: bool

    @property
    def base(self) -> Scenario:
        return self.study.base

    def scenario_of(self, run: int) -> Scenario:
        return self.study.scenario_at(run // self.study.replicates)

    def entries(self, runs: list[int], backend: Backend) -> list[Entry]:
        prepared = list(self.study.members(runs))
        outcomes = model_of(self.base).simulate([scenario for scenario, _ in prepared], backend)
        return [
            Entry(run, reason(outcome), drawn=json.dumps(drawn))
            if isinstance(outcome, SeriaError)
            else Entry(
                run,
                None,
                json.dumps(outcome.summary),
                json.dumps(drawn),
                packed(outcome.groups) if self.keep_arrays else b"",
            )
            for run, (_, drawn), outcome in zip(runs, prepared, outcomes, strict=True)
        ]


@dataclass
class Task:
    work: Work
    runs: list[int]

    def failed(self, problem: str) -> list[Entry]:
        return [Entry(run, problem) for run in self.runs]

    def too_large(self, reason: object) -> list[Entry]:
        return self.failed(f"{reason}. Lower population.size, or use --backend cpu.")


# Gives the tasks' entries as they finish.
RunTasks = Callable[[Iterator[Task]], Iterator[list[Entry]]]


def reason(error: BaseException) -> str:
    return str(error) if isinstance(error, SeriaError) else f"{type(error).__name__}: {error}"


def perform(task: Task, hardware: Hardware) -> list[Entry]:
    """A run's failure is an entry. CudaUnavailable and CardFailed are the worker's, and raised."""
    backend = _open(task, hardware)
    try:
        return task.work.entries(task.runs, backend)
    except CardFailed:
        raise
    except Exception:
        pass  # until this block ends, its traceback keeps the failed run's memory
    # Find out which run it was, and keep the others.
    gc.collect()
    backend = backend.host if hardware.backend == "auto" else backend
    return [_perform_alone(task, run, backend) for run in task.runs]


def _open(task: Task, hardware: Hardware) -> Backend:
    work, needed = task.work, 0
    if hardware.backend != "cpu":
        with suppress(InputError):  # a bad point is reported when it is run
            needed = gpu_bytes([work.scenario_of(task.runs[0])])
        try:
            return open_gpu(hardware.threads, hardware.device, work.base.model, needed)
        except CudaUnavailable as refusal:
            lost_its_gpu = hardware.device is not None and not isinstance(refusal, CardTooSmall)
            if hardware.backend == "cuda" or lost_its_gpu:
                raise
            do_without_gpu("auto", refusal)
    return CpuBackend(hardware.threads)


def _perform_alone(task: Task, run: int, backend: Backend) -> Entry:
    try:
        return task.work.entries([run], backend)[0]
    except CardFailed:
        raise
    except Exception as error:
        return Entry(run, reason(error))
