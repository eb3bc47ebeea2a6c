"""Runs a study to its end, or picks it up where it was stopped."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, nullcontext
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from seria_gpu.backends import CHOICES, CpuBackend, open_backend
from seria_gpu.backends.cuda import device_count
from seria_gpu.errors import InputError, warn
from seria_gpu.experiments.gather import gather
from seria_gpu.experiments.single import Progress, Target, no_progress
from seria_gpu.experiments.study import Study
from seria_gpu.experiments.tasks import Task
from seria_gpu.experiments.workers import Cluster, Processes, ThisProcess, Workers
from seria_gpu.models.agents.memory import estimate, refuse_if_too_large
from seria_gpu.results import Result, open_result
from seria_gpu.results.journal import Entry, Journal, discard, journal_path
from seria_gpu.results.safe_file import check_target
from seria_gpu.results.writing import ResultFile

log = logging.getLogger("seria_gpu")
MAX_WORKERS = 1024
# Below these, starting processes takes longer than it saves.
_SMALL_AGENT_DAYS = 200_000_000
_SMALL_EQUATION_RUNS = 4000
_EQUATION_RUNS_A_TASK = 512


@dataclass
class Conductor:
    backend: str = "auto"
    threads: int | None = None  # in all, on this machine; or for each task, on a cluster
    workers: int | None = None
    scheduler: str | None = None
    output: Target = None
    force: bool = False
    restart: bool = False
    progress: Progress = no_progress
    summary_only: bool = False

    def conduct(self, study: Study) -> Result:
        if self.workers is not None and not 1 <= self.workers <= MAX_WORKERS:
            raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {self.workers}.")
        study.validate()
        began, path = time.perf_counter(), self._journal_path()
        journal = Journal(path, study.fingerprint())
        needed_again = True
        try:
            # The file of a study with failed runs is this study's own, to be completed.
            force = self.force or bool(journal.failed() and journal.finished())
            if self.output:
                check_target(Path(self.output), force)
            self._fill(study, journal)
            if not journal.finished():
                raise InputError(f"every run failed: {next(journal.entries()).error}")
            with ResultFile(self.output, force) if self.output else nullcontext() as file:
                result = gather(study, journal, file, time.perf_counter() - began)
            needed_again = bool(journal.failed())
        except KeyboardInterrupt as interrupt:
            if path and (done := journal.finished()):
                interrupt.add_note(f"{done:,} runs are kept: the same command resumes from there.")
            raise
        finally:
            needed_again = needed_again and bool(journal.finished())
            journal.close()
            if path and not needed_again:
                discard(path)
        if failures := result.summary["failures"]:
            retry = " Run the same command again to retry them." * bool(path)
            count = f"{result.summary['failed']:,} of {study.runs:,} runs failed"
            warn(f"{count}; the others are kept.{retry} The first: {failures[0]['error']}")
        return open_result(self.output) if self.output else result

    def _journal_path(self) -> Path | None:
        if not self.output:
            return None
        path = journal_path(Path(self.output))
        check_target(Path(self.output), self.force or (path.exists() and not self.restart))
        if self.restart:
            discard(path)
        return path

    def _fill(self, study: Study, journal: Journal) -> None:
        done = journal.finished()
        if done:
            log.info("Resuming: %s of %s runs are done.", f"{done:,}", f"{study.runs:,}")
        workers, backend, threads = self._hire(study, study.runs - done)
        keep_arrays = bool(self.output) or not self.summary_only
        tasks = (
            Task(study, runs, backend, threads, keep_arrays) for runs in _batches(study, journal)
        )
        flying: dict[Future[list[Entry]], Task] = {}
        with closing(workers):
            while True:
                self.progress(done, study.runs)
                for task in islice(tasks, max(workers.capacity() - len(flying), 0)):
                    flying[workers.submit(task)] = task
                if not flying:
                    return
                for future in wait(flying, timeout=1, return_when=FIRST_COMPLETED).done:
                    entries = workers.entries(flying.pop(future), future)
                    journal.add(entries)
                    done += len(entries)

    def _hire(self, study: Study, runs: int) -> tuple[Workers, str, int]:
        """The workers, and the back end and threads of each task."""
        cores = CpuBackend(self.threads).threads
        if self.scheduler and self.backend in CHOICES:
            return Cluster(self.scheduler), self.backend, self.threads or 1
        backend = open_backend(self.backend, self.threads)
        devices = device_count() if backend.name == "cuda" else 0
        count, worth_it = devices or cores, runs > _SMALL_EQUATION_RUNS
        if study.base.model == "agents":
            ends = [study.scenario_at(0), study.scenario_at(study.runs // study.replicates - 1)]
            largest = max(ends, key=lambda scenario: scenario.settings.size)
            settings = largest.settings
            if study.kind != "sweep":  # in a sweep, the points that fit are still run
                refuse_if_too_large(largest, backend, table_in_memory=False)
            needs = estimate(settings, table_in_memory=False)
            count = min(
                count, backend.host.free_bytes() // (needs.gpu_host if devices else needs.cpu)
            )
            worth_it = runs * max(settings.size, 30_000) * settings.days > _SMALL_AGENT_DAYS
        count = max(min(self.workers or (count if worth_it else 1), runs), 1)
        workers = Processes(count, devices) if count > 1 else ThisProcess()
        return workers, backend.name, max(cores // count, 1)


def _batches(study: Study, journal: Journal) -> Iterator[list[int]]:
    size = 1 if study.base.model == "agents" else _EQUATION_RUNS_A_TASK
    waiting = (run for run in range(study.runs) if not journal.has(run))
    while batch := list(islice(waiting, size)):
        yield batch
