"""Runs a study to its end, or picks it up where it was stopped."""

import logging
import time
from contextlib import closing, nullcontext
from dataclasses import dataclass
from pathlib import Path

from seria_gpu.errors import InputError, warn
from seria_gpu.experiments.dispatch import Resources, dispatch
from seria_gpu.experiments.gather import gather
from seria_gpu.experiments.single import Progress, Target, no_progress
from seria_gpu.experiments.study import Study
from seria_gpu.results import Result, open_result
from seria_gpu.results.journal import Journal, discard, journal_path
from seria_gpu.results.safe_file import check_target
from seria_gpu.results.writing import ResultFile

log = logging.getLogger("seria_gpu")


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
        waiting = (run for run in range(study.runs) if not journal.has(run))
        keep_arrays = bool(self.output) or not self.summary_only
        resources = Resources(self.backend, self.threads, self.workers, self.scheduler)
        self.progress(done, study.runs)
        with closing(
            dispatch(study, waiting, study.runs - done, resources, keep_arrays)
        ) as batches:
            for entries in batches:
                journal.add(entries)
                done += len(entries)
                self.progress(done, study.runs)
