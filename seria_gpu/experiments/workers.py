"""Where tasks run: in this process, in local processes, or on a Dask cluster."""

import logging
import os
import queue
import signal
import threading
import time
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, Protocol

from seria_gpu.errors import InputError, SeriaError
from seria_gpu.experiments.tasks import Task, perform, reason
from seria_gpu.results.journal import Entry

log = logging.getLogger("seria_gpu")


class Workers(Protocol):
    def capacity(self) -> int:
        """How many tasks to keep in flight."""

    def submit(self, task: Task) -> Future[list[Entry]]: ...

    def entries(self, task: Task, future: Future[list[Entry]]) -> list[Entry]: ...

    def close(self) -> None: ...


class ThisProcess:
    def capacity(self) -> int:
        return 1

    def submit(self, task: Task) -> Future[list[Entry]]:
        future: Future[list[Entry]] = Future()
        future.set_result(perform(task))
        return future

    def entries(self, task: Task, future: Future[list[Entry]]) -> list[Entry]:
        return future.result()

    def close(self) -> None:
        """There is nothing to stop."""


def _start_worker(parent: int) -> None:
    """Leaves Ctrl-C to the parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Processes(ThisProcess):
    """A pool of one process for each core or GPU, so that a crash takes only its own task.

    loky starts them afresh without importing the user's script, so notebooks work too.
    """

    def __init__(self, count: int, devices: int) -> None:
        self._count, self._devices, self._closed = count, max(devices, 1), False
        self._pools = [self._new_pool() for _ in range(count)]
        self._idle: queue.SimpleQueue[int] = queue.SimpleQueue()
        for slot in range(count):
            self._idle.put(slot)
        self._threads = ThreadPoolExecutor(count)

    def _new_pool(self) -> Any:
        from loky import ProcessPoolExecutor

        quiet_blas = {"OPENBLAS_NUM_THREADS": "1"}
        return ProcessPoolExecutor(
            1, initializer=_start_worker, initargs=(os.getpid(),), env=quiet_blas
        )

    def capacity(self) -> int:
        return 2 * self._count

    def submit(self, task: Task) -> Future[list[Entry]]:
        return self._threads.submit(self._perform, task)

    def _perform(self, task: Task) -> list[Entry]:
        from loky import BrokenProcessPool

        slot = self._idle.get()
        try:
            for _ in range(2):
                try:
                    return self._pools[slot].submit(perform, task, slot % self._devices).result()
                except BrokenProcessPool:
                    if not self._closed:
                        self._pools[slot] = self._new_pool()
            problem = "its worker process died twice. It may need more memory; try --workers 1."
            return [Entry(run, problem) for run in task.runs]
        finally:
            self._idle.put(slot)

    def close(self) -> None:
        self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for pool in self._pools:
            pool.shutdown(kill_workers=True)


class Cluster:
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
        self._address, self._executor = address, self._client.get_executor(pure=False)
        self._threads, self._counted_at = 0, 0.0

    def _lost(self) -> SeriaError:
        return SeriaError(f"lost the scheduler at {self._address}. Start it, and run this again.")

    def capacity(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted_at > 2:  # workers come and go
            try:
                threads = sum(self._client.nthreads().values())
            except OSError:
                raise self._lost() from None
            if not threads and (self._threads or not self._counted_at):
                log.info("Waiting for Dask workers.")
            self._threads, self._counted_at = threads, time.monotonic()
        return 2 * self._threads + 2

    def submit(self, task: Task) -> Future[list[Entry]]:
        return self._executor.submit(perform, task)

    def entries(self, task: Task, future: Future[list[Entry]]) -> list[Entry]:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker as error:
            return [Entry(run, reason(error)) for run in task.runs]
        except (CancelledError, OSError):
            raise self._lost() from None

    def close(self) -> None:
        self._client.close()
