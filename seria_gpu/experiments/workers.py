"""Runs tasks on this machine: in this process, or in a process for each core and GPU."""

import os
import signal
import threading
import time
from collections.abc import Container, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from seria_gpu.backends import do_without_gpu
from seria_gpu.backends.cards import CardFailed, CardTooSmall, CudaUnavailable
from seria_gpu.errors import warn
from seria_gpu.experiments.tasks import Hardware, RunTasks, Task, perform
from seria_gpu.results.journal import Entry

# A terminal sends these to every process of the command. They are the parent's to act on.
_TERMINAL_SIGNALS = {signal.SIGINT, signal.SIGHUP}


@contextmanager
def in_this_process(hardware: Hardware, spare: list[Hardware]) -> Iterator[RunTasks]:
    """A process cannot recover from its GPU's failure, so the spare workers then take over."""
    has_failed = False

    def run(tasks: Iterator[Task]) -> Iterator[list[Entry]]:
        nonlocal has_failed
        while not has_failed and (task := next(tasks, None)):
            try:
                yield perform(task, hardware)
            except CardTooSmall as refusal:
                yield task.too_large(refusal)
            except CudaUnavailable as refusal:
                do_without_gpu("cuda", refusal)  # `auto` does not get here
            except CardFailed as failure:
                warn(f"{failure.reason}, so a new process takes over.")
                has_failed, tasks = True, chain([task], tasks)
        if has_failed:
            yield from run_on_spare(tasks)

    with in_processes(spare or [hardware]) as run_on_spare:
        yield run


@contextmanager
def in_processes(hardware: list[Hardware]) -> Iterator[RunTasks]:
    """Each process starts with its first task, and lasts as long as the block."""

    def run(tasks: Iterator[Task]) -> Iterator[list[Entry]]:
        flying: set[Future[list[Entry]]] = set()
        while True:
            flying.update(map(workers.submit, islice(tasks, 2 * len(hardware) - len(flying))))
            if not flying:
                return
            done, flying = wait(flying, timeout=1, return_when=FIRST_COMPLETED)
            while workers.warnings:
                warn(workers.warnings.pop(0))
            # Finished runs are handed on before any error is raised.
            for future in sorted(done, key=lambda each: each.exception() is not None):
                yield future.result()

    with closing(_Workers(hardware)) as workers:
        yield run


def _end_with(parent: int) -> None:
    """A worker must not outlive its parent."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _new_process() -> Any:
    """loky starts it afresh without importing the user's script, so notebooks work too."""
    from multiprocessing import resource_tracker

    from loky import ProcessPoolExecutor

    # A child inherits this thread's blocked signals, so it is deaf to them even while it starts.
    # The first call of the tracker unblocks SIGINT, hence the second block.
    signal.pthread_sigmask(signal.SIG_BLOCK, _TERMINAL_SIGNALS)
    resource_tracker.ensure_running()
    quiet_blas = {"OPENBLAS_NUM_THREADS": "1"}
    pool = ProcessPoolExecutor(1, initializer=_end_with, initargs=(os.getpid(),), env=quiet_blas)
    signal.pthread_sigmask(signal.SIG_BLOCK, _TERMINAL_SIGNALS)
    return pool


class _Worker:
    """A pool of one process, so that a crash takes only its own task."""

    def __init__(self, hardware: Hardware) -> None:
        self.hardware, self.busy, self.gpu_failures = hardware, False, 0
        self._pool: Any = None
        self._lock, self._closed = threading.Lock(), False

    def perform(self, task: Task) -> list[Entry]:
        with self._lock:
            if self._closed:
                raise CancelledError
            self._pool = self._pool or _new_process()
            future: Future[list[Entry]] = self._pool.submit(perform, task, self.hardware)
        entries = future.result()
        self.gpu_failures = 0
        return entries

    def end_process(self, for_good: bool = False) -> None:
        """The next task starts a new one."""
        with self._lock:
            pool, self._pool, self._closed = self._pool, None, self._closed or for_good
            if pool:
                pool.shutdown(kill_workers=True)


class _Workers:
    """Threads that each see one task through, on whichever worker can do it."""

    def __init__(self, hardware: list[Hardware]) -> None:
        self.warnings: list[str] = []  # for the main thread, which records them
        self._usable = [_Worker(each) for each in hardware]
        self._lost: list[str] = []
        self._changed = threading.Condition()
        self._threads = ThreadPoolExecutor(len(hardware))

    def submit(self, task: Task) -> Future[list[Entry]]:
        return self._threads.submit(self._perform, task)

    def _take(self, excluded: Container[_Worker]) -> _Worker | None:
        """Waits for an idle worker, unless there is none to wait for."""
        with self._changed:
            while left := [worker for worker in self._usable if worker not in excluded]:
                for worker in left:
                    if not worker.busy:
                        worker.busy = True
                        return worker
                self._changed.wait()
        return None

    def _perform(self, task: Task) -> list[Entry]:
        from loky import BrokenProcessPool

        too_small: dict[_Worker, str] = {}
        deaths = 0
        while deaths < 2 and (worker := self._take(too_small)):
            try:
                return worker.perform(task)
            except BrokenProcessPool:
                worker.end_process()
                deaths += 1
            except CardTooSmall as refusal:
                too_small[worker] = str(refusal)
            except CudaUnavailable as refusal:
                self._give_up_gpu(worker, str(refusal))
            except CardFailed as failure:
                worker.gpu_failures += 1
                if worker.gpu_failures == 2:
                    self._give_up_gpu(worker, f"{failure.reason} twice in a row")
                else:
                    worker.end_process()
                    self.warnings.append(f"{failure.reason}, so a new process takes over.")
            finally:
                with self._changed:
                    worker.busy = False
                    self._changed.notify_all()
        if deaths == 2:
            return task.failed(
                "its worker process died twice. It may need more memory; try --workers 1."
            )
        if not too_small:
            do_without_gpu("cuda", "; ".join(dict.fromkeys(self._lost)))
        return task.too_large("; ".join(dict.fromkeys(too_small.values())))

    def _give_up_gpu(self, worker: _Worker, why: str) -> None:
        worker.end_process()
        with self._changed:
            if worker.hardware.backend == "auto":
                worker.hardware = replace(worker.hardware, backend="cpu", device=None)
                self.warnings.append(f"{why}. Its worker uses the CPU instead.")
                return
            self._lost.append(why)
            self._usable = [each for each in self._usable if each is not worker]
            if self._usable:
                self.warnings.append(f"{why}. Its runs go to the other workers.")

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._changed:
            workers, self._usable = self._usable, []
            self._changed.notify_all()
        for worker in workers:
            worker.end_process(for_good=True)
