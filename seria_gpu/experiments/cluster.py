"""Runs tasks on a Dask cluster."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from seria_gpu.backends.cards import CardFailed, CardTooSmall, CudaUnavailable
from seria_gpu.errors import InputError, SeriaError, warn
from seria_gpu.experiments.tasks import Hardware, RunTasks, Task, reason
from seria_gpu.results.journal import Entry
from seria_gpu.version import VERSION

log = logging.getLogger("seria_gpu")


def _remote_function() -> Callable[[str, bytes], tuple[str, bytes]]:
    """Dask sends a nested function by value, and it takes and returns only bytes and text.

    So the scheduler needs no seria_gpu, and a worker without it can say so. It must use no name
    of this module.
    """

    def seria_task(version: str, work: bytes) -> tuple[str, bytes]:
        """The worker's address, and entries, or an error, or why the worker is of no use."""
        import pickle
        from importlib import import_module

        from distributed import get_worker

        outcome: object = f"it needs seria_gpu {version}"
        try:
            if version != (found := import_module("seria_gpu").__version__):
                outcome = f"{outcome}, and has {found}"
            else:
                from seria_gpu.errors import SeriaError
                from seria_gpu.experiments.tasks import perform

                arguments = pickle.loads(work)
                try:
                    outcome = perform(*arguments)
                except SeriaError as error:
                    outcome = error
        except Exception as error:
            outcome = f"{outcome}, which does not load there ({error})"
        return get_worker().address, pickle.dumps(outcome)

    return seria_task


@dataclass
class _Job:
    task: Task
    hardware: Hardware
    too_small: dict[str, str] = field(default_factory=dict)  # reasons, by worker
    allowed: set[str] | None = None  # None is any worker


@contextmanager
def on_cluster(hardware: Hardware, address: str) -> Iterator[RunTasks]:
    def run(tasks: Iterator[Task]) -> Iterator[list[Entry]]:
        while True:
            for task in islice(tasks, cluster.room()):
                cluster.waiting.append(_Job(task, hardware))
            if not cluster.waiting and not cluster.flying:
                return
            yield from cluster.send_waiting()
            yield from cluster.receive()

    with closing(_Cluster(address)) as cluster:
        yield run


class _Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install ".[dask]".') from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}). "
                "Give the address that `dask scheduler` prints."
            ) from None
        self.waiting: list[_Job] = []
        self.flying: dict[Any, _Job] = {}  # by Dask's future
        self._address, self._function = address, _remote_function()
        self._threads: dict[str, int] = {}  # by worker
        self._unusable: dict[str, str] = {}  # reasons, by worker
        self._counted_at = 0.0

    def _lost(self) -> SeriaError:
        return SeriaError(f"lost the scheduler at {self._address}. Start it, and run this again.")

    def _count_workers(self) -> None:
        """They come and go."""
        try:
            threads = self._client.nthreads()
        except OSError:
            raise self._lost() from None
        if not threads and (self._threads or not self._counted_at):
            log.info("Waiting for Dask workers.")
        self._threads, self._counted_at = threads, time.monotonic()
        if threads and not self._usable():
            causes = "; ".join(f"{name}: {self._unusable[name]}" for name in list(threads)[:3])
            raise SeriaError(f"no Dask worker can run this study. {causes}.")
        for future, job in list(self.flying.items()):
            if job.allowed and job.allowed.isdisjoint(threads):
                self.waiting.append(self.flying.pop(future))  # it would wait for ever

    def _usable(self) -> set[str]:
        return self._threads.keys() - self._unusable.keys()

    def room(self) -> int:
        """How many more tasks to take on."""
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted_at > 2:
            self._count_workers()
        threads = sum(self._threads[name] for name in self._usable())
        return max(2 * threads + 2 - len(self.flying) - len(self.waiting), 0)

    def send_waiting(self) -> Iterator[list[Entry]]:
        """Gives the entries of those that fit no worker."""
        jobs, self.waiting = self.waiting, []
        for job in jobs:
            restricted = self._usable() and (self._unusable or job.too_small)
            job.allowed = self._usable() - job.too_small.keys() if restricted else None
            if job.allowed == set():
                yield job.task.too_large(next(iter(job.too_small.values())))
                continue
            where = job.allowed and sorted(job.allowed)
            work = pickle.dumps((job.task, job.hardware))
            future = self._client.submit(self._function, VERSION, work, pure=False, workers=where)
            self.flying[future] = job

    def receive(self) -> Iterator[list[Entry]]:
        from distributed import KilledWorker

        # Polled, since whatever waits in Dask's own thread prints tracebacks when it is closed.
        if not (done := [future for future in self.flying if future.done()]):
            time.sleep(0.02)
        for future in done:
            try:
                worker, answer = future.result(timeout=60)
            except TimeoutError:  # its worker has just died, so it is being redone
                continue
            except KilledWorker as error:
                yield self.flying.pop(future).task.failed(reason(error))
                continue
            except (CancelledError, OSError):
                raise self._lost() from None
            job, outcome = self.flying.pop(future), pickle.loads(answer)
            if isinstance(outcome, list):
                yield outcome
            else:
                self._retry(job, worker, outcome)

    def _retry(self, job: _Job, worker: str, problem: str | SeriaError) -> None:
        self.waiting.append(job)
        self._counted_at = 0  # the worker may be newer than the last count
        if isinstance(problem, CardTooSmall):
            job.too_small[worker] = str(problem)
        elif isinstance(problem, CardFailed) and job.hardware.backend == "auto":
            job.hardware = replace(job.hardware, backend="cpu")
            warn(f"on the Dask worker {worker}, {problem.reason}. The run is redone on a CPU.")
        elif not isinstance(problem, str | CardFailed | CudaUnavailable):
            raise problem
        elif worker not in self._unusable:
            why = problem.reason if isinstance(problem, CardFailed) else str(problem)
            self._unusable[worker] = why
            warn(f"the Dask worker {worker} is left out: {why}.")

    def close(self) -> None:
        # Dask logs a traceback for whatever closing cuts short, such as a try to reconnect.
        level = logging.root.manager.disable
        logging.disable()
        try:
            self._client.close()
        finally:
            logging.disable(level)
