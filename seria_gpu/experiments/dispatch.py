"""Shares a study's runs out among workers."""

from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

from seria_gpu.backends import CHOICES, CpuBackend, open_backend
from seria_gpu.backends.cuda import device_count
from seria_gpu.errors import InputError
from seria_gpu.experiments.study import Study
from seria_gpu.experiments.tasks import Task
from seria_gpu.experiments.workers import Cluster, Processes, ThisProcess, Workers
from seria_gpu.models.agents.memory import estimate, refuse_if_too_large
from seria_gpu.results.journal import Entry

MAX_WORKERS = 1024
# Below these, starting processes takes longer than it saves.
_SMALL_AGENT_DAYS = 200_000_000
_SMALL_EQUATION_RUNS = 4000
_EQUATION_RUNS_A_TASK = 512


@dataclass(frozen=True)
class Resources:
    backend: str = "auto"
    threads: int | None = None  # in all, on this machine; or for each task, on a cluster
    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {self.workers}.")


def dispatch(
    study: Study, runs: Iterator[int], count: int, resources: Resources, keep_arrays: bool
) -> Generator[list[Entry], None, None]:
    """The entries of `count` runs, as they finish."""
    workers, backend, threads = _start_workers(study, count, resources)
    tasks = (Task(study, batch, backend, threads, keep_arrays) for batch in _batches(study, runs))
    flying: dict[Future[list[Entry]], Task] = {}
    with closing(workers):
        while True:
            for task in islice(tasks, max(workers.capacity() - len(flying), 0)):
                flying[workers.submit(task)] = task
            if not flying:
                return
            for future in wait(flying, timeout=1, return_when=FIRST_COMPLETED).done:
                yield workers.entries(flying.pop(future), future)


def _start_workers(study: Study, runs: int, resources: Resources) -> tuple[Workers, str, int]:
    """The workers, and the back end and threads of each task."""
    cores = CpuBackend(resources.threads).threads
    if resources.scheduler and resources.backend in CHOICES:
        return Cluster(resources.scheduler), resources.backend, resources.threads or 1
    backend = open_backend(resources.backend, resources.threads)
    devices = device_count() if backend.name == "cuda" else 0
    count, worth_it = devices or cores, runs > _SMALL_EQUATION_RUNS
    if study.base.model == "agents":
        ends = [study.scenario_at(0), study.scenario_at(study.runs // study.replicates - 1)]
        largest = max(ends, key=lambda scenario: scenario.settings.size)
        settings = largest.settings
        if study.kind != "sweep":  # in a sweep, the points that fit are still run
            refuse_if_too_large(largest, backend, table_in_memory=False)
        needs = estimate(settings, table_in_memory=False)
        count = min(count, backend.host.free_bytes() // (needs.gpu_host if devices else needs.cpu))
        worth_it = runs * max(settings.size, 30_000) * settings.days > _SMALL_AGENT_DAYS
    count = max(min(resources.workers or (count if worth_it else 1), runs), 1)
    workers = Processes(count, devices) if count > 1 else ThisProcess()
    return workers, backend.name, max(cores // count, 1)


def _batches(study: Study, runs: Iterator[int]) -> Iterator[list[int]]:
    size = 1 if study.base.model == "agents" else _EQUATION_RUNS_A_TASK
    while batch := list(islice(runs, size)):
        yield batch
