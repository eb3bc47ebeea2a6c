"""Runs a study to its end, or picks it up where it was stopped."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from seria_gpu.errors import InputError, warn
from seria_gpu.experiments.dispatch import Resources, dispatch
from seria_gpu.experiments.gather import gather
from seria_gpu.experiments.single import Target
from seria_gpu.experiments.study import Study
from seria_gpu.interrupts import uninterrupted
from seria_gpu.progress import Progress, no_progress
from seria_gpu.results import Result
from seria_gpu.results.journal import Journal, journal_path
from seria_gpu.results.names import refuse_inputs_as_output, warn_of_ending
from seria_gpu.results.reading import reopen_result
from seria_gpu.results.result import guarding_inputs
from seria_gpu.results.room import check_room
from seria_gpu.results.safe_file import check_target
from seria_gpu.results.writing import ResultFile
from seria_gpu.scenario import Scenario

log = logging.getLogger("seria_gpu")

_RUNS_SAMPLED = 2048
_GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples fall in step with no axis


def open_journal(
    output: Path | None,
    scenarios: list[Scenario],
    fingerprint: str,
    runs: int,
    force: bool,
    restart: bool,
) -> Journal:
    if not output:
        return Journal(None, fingerprint, runs)
    refuse_inputs_as_output(output, scenarios)
    check_target(output, force=True)
    path = journal_path(output)
    refuse_inputs_as_output(path, scenarios)
    check_target(path, force=True)
    # Only a journal can show that the file is this study's own, and --restart discards it.
    check_target(output, force or (path.exists() and not restart))
    warn_of_ending(output, "HDF5")
    return Journal(path, fingerprint, runs, restart)


@dataclass
class StudyRunner:
    backend: str = "auto"
    threads: int | None = None  # in all, on this machine; or for each task, on a cluster
    workers: int | None = None
    scheduler: str | None = None
    output: Target = None
    force: bool = False
    restart: bool = False
    progress: Progress = no_progress
    summary_only: bool = False

    def run(self, study: Study) -> Result:
        study.validate()
        began, output = time.perf_counter(), Path(self.output) if self.output else None
        journal = open_journal(
            output, study.scenarios, study.fingerprint(), study.runs, self.force, self.restart
        )
        complete = False
        try:
            if output:
                check_target(output, self.force or journal.wrote(output))
            self._fill(study, journal, output)
            if not journal.finished():
                raise InputError(f"every run failed: {next(journal.entries()).error}")
            result = self._gather(study, journal, output, time.perf_counter() - began)
            complete = not journal.failed()
        except KeyboardInterrupt as interrupt:
            if output and (done := journal.finished()):
                interrupt.add_note(f"{done:,} runs are kept: the same command resumes from there.")
            raise
        finally:
            with uninterrupted():
                journal.close(keep=not complete and journal.may_hold_runs())
        if failures := result.summary["failures"]:
            retry = " Run the same command again to retry them." * bool(output)
            count = f"{result.summary['failed']:,} of {study.runs:,} runs failed"
            warn(f"{count}; the others are kept.{retry} The first: {failures[0]['error']}")
        return guarding_inputs(reopen_result(output) if output else result, study.scenarios)

    def _fill(self, study: Study, journal: Journal, output: Path | None) -> None:
        done = journal.finished()
        if done:
            log.info("Resuming: %s of %s runs are done.", f"{done:,}", f"{study.runs:,}")
        waiting = (run for run in _order(study.runs) if not journal.has(run))
        keep_arrays = (bool(output) or not self.summary_only) and study.kind != "sensitivity"
        resources = Resources(self.backend, self.threads, self.workers, self.scheduler)
        self.progress(done, study.runs)
        measured = False
        with closing(
            dispatch(study, waiting, study.runs - done, resources, keep_arrays)
        ) as batches:
            for entries in batches:
                if not measured and not all(entry.error for entry in entries):
                    check_room(entries, study.runs, study.runs - done, output)
                    measured = True
                journal.add(entries)
                done += len(entries)
                self.progress(done, study.runs)

    def _gather(
        self, study: Study, journal: Journal, output: Path | None, seconds: float
    ) -> Result:
        if not output:
            return gather(study, journal, None, seconds)
        with ResultFile(output, self.force or journal.wrote(output)) as file:
            result = gather(study, journal, file, seconds)
        if journal.failed():
            journal.record_output(output)
        return result


def _order(runs: int) -> Iterator[int]:
    """A large study starts with runs from all over its grid, so that they show its size."""
    count = _RUNS_SAMPLED if runs > 4 * _RUNS_SAMPLED else 0
    sample = dict.fromkeys(int(at * _GOLDEN_RATIO % 1 * runs) for at in range(count))
    yield from sample
    yield from (run for run in range(runs) if run not in sample)
