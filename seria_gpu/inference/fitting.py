"""Samples a posterior to its end or its time limit, or picks it up where it was stopped."""

import hashlib
import logging
import time
from dataclasses import dataclass, field
from pathlib import Path

from seria_gpu.errors import InputError, recorded_warnings, warn
from seria_gpu.experiments.dispatch import Resources
from seria_gpu.experiments.points import running
from seria_gpu.experiments.single import Target
from seria_gpu.experiments.study_runner import open_journal
from seria_gpu.inference.outcome import result_of
from seria_gpu.inference.problem import Problem
from seria_gpu.inference.sampler import Sampler, State, most_sweeps
from seria_gpu.interrupts import uninterrupted
from seria_gpu.progress import Progress, no_progress
from seria_gpu.results import Result
from seria_gpu.results.fits import as_toml
from seria_gpu.results.journal import Entry, Journal
from seria_gpu.results.result import guarding_inputs
from seria_gpu.results.safe_file import check_target
from seria_gpu.results.writing import ResultFile
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.fields import is_real
from seria_gpu.version import VERSION

log = logging.getLogger("seria_gpu")
_LIKELY_STAGES = 8


def _fingerprint(scenario: Scenario) -> str:
    parts = VERSION, "posterior", as_toml(scenario), sorted(scenario.checksums().values())
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@dataclass
class PosteriorRunner:
    resources: Resources = field(default_factory=Resources)
    output: Target = None
    force: bool = False
    restart: bool = False
    minutes: float | None = None
    progress: Progress = no_progress

    @recorded_warnings()
    def run(self, scenario: Scenario) -> Result:
        began, output = time.perf_counter(), Path(self.output) if self.output else None
        if self.minutes is not None and not (is_real(self.minutes) and self.minutes > 0):
            raise InputError(f"minutes must be a number above 0, not {self.minutes}.")
        self.resources.check()
        problem = Problem(scenario)
        problem.check()
        journal = open_journal(
            output, [scenario], _fingerprint(scenario), 1, self.force, self.restart
        )
        keep = True
        try:
            if output:
                check_target(output, self.force or journal.wrote(output))
            result = self._fit(problem, journal, began)
            if output:
                with ResultFile(output, self.force or journal.wrote(output)) as file:
                    file.finish(result)
                journal.record_output(output)
            keep = not result.summary["finished"]
        except KeyboardInterrupt as interrupt:
            if output and journal.finished():
                interrupt.add_note("The fit so far is kept: the same command resumes from there.")
            raise
        finally:
            with uninterrupted():
                journal.close(keep=keep and journal.may_hold_runs())
        return guarding_inputs(result, [scenario])

    def _fit(self, problem: Problem, journal: Journal, began: float) -> Result:
        measuring = problem.measuring([[each.data] for each in problem.streams])
        state = next((State.from_bytes(entry.arrays) for entry in journal.entries()), None)
        if state:
            log.info("Resuming after %s runs.", f"{state.runs:,}")
        likely_runs = problem.draws * most_sweeps(problem) * _LIKELY_STAGES
        with running(measuring, likely_runs, self.resources) as run_points:
            sampler, last = Sampler(problem, measuring, run_points), time.perf_counter()
            state = state or sampler.start()
            while not state.finished:
                self.progress(state.runs, state.runs + problem.draws * sampler.sweeps_left(state))
                sampler.sweep(state)
                if journal.path:
                    journal.add([Entry(0, None, arrays=state.as_bytes())])
                took, last = time.perf_counter() - last, time.perf_counter()
                if self.minutes and not state.finished and last + took - began > 60 * self.minutes:
                    then = "The same command goes on from here." if self.output else "Allow more."
                    warn(f"the time ran out after {state.runs:,} runs. {then}")
                    break
        modelled = [parts[0] for parts in measuring.split(state.modelled)]
        return result_of(problem, state, modelled, time.perf_counter() - began)
