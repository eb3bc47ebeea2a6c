"""One run, streamed to its file."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seria_gpu.backends import Backend, CpuBackend
from seria_gpu.errors import InputError, SeriaError, warn
from seria_gpu.experiments import hindsight
from seria_gpu.experiments.placement import backend_for
from seria_gpu.experiments.simulation import memory_table, require_single_agent_run
from seria_gpu.models import model_of, warn_of_concerns
from seria_gpu.models.agents import saving
from seria_gpu.models.agents.engine import Engine, start_engine
from seria_gpu.models.agents.outcome import result_of
from seria_gpu.models.common import labelled
from seria_gpu.progress import Progress, no_progress
from seria_gpu.results import Result
from seria_gpu.results.infections import InfectionTable
from seria_gpu.results.names import refuse_if_among, refuse_inputs_as_output, warn_of_ending
from seria_gpu.results.reading import reopen_result
from seria_gpu.results.result import guarding_inputs
from seria_gpu.results.safe_file import check_target
from seria_gpu.results.writing import ResultFile, StreamedTable
from seria_gpu.scenario import Scenario
from seria_gpu.scenario.fields import is_real
from seria_gpu.scenario.keys import flattened

Target = str | os.PathLike[str] | None


@dataclass
class SingleRun:
    backend: str = "auto"
    threads: int | None = None
    output: Target = None
    force: bool = False
    progress: Progress = no_progress
    summary_only: bool = False  # the caller will read nothing else
    checkpoint: Target = None
    checkpoint_day: int | None = None

    def run(self, scenario: Scenario) -> Result:
        warn_of_concerns(scenario)
        if self.checkpoint:
            require_single_agent_run(scenario)
        self._refuse_inputs(scenario)
        backend = self._backend_for(scenario)
        with self._file() as file:
            if scenario.model == "agents":
                engine = start_engine(scenario, backend, self._table(file, scenario))
                result = self._finish(engine, file)
            else:
                result = labelled(succeeded(scenario, backend), scenario)
                if file:
                    file.finish(result)
        return self._readable(result, scenario)

    def resume(self, path: str | os.PathLike[str], policy: Mapping[str, Any]) -> Result:
        refuse_if_among(self.output, {Path(path): "the checkpoint being resumed"})
        with self._file() as file:
            engine = saving.restore(path, self._backend_for, lambda saved: self._table(file, saved))
            if policy:
                saving.change_policy(engine, policy)
            self._refuse_inputs(engine.inputs.scenario)
            if engine.day == engine.inputs.scenario.settings.days:
                warn("the checkpoint is at its last day. To go on, raise it with --set days=N.")
            result = self._finish(engine, file)
        return self._readable(result, engine.inputs.scenario)

    def _backend_for(self, scenario: Scenario) -> Backend:
        return backend_for(scenario, self.backend, self.threads)

    def _refuse_inputs(self, scenario: Scenario) -> None:
        for target in filter(None, (self.output, self.checkpoint)):
            refuse_inputs_as_output(target, [scenario])

    def _readable(self, result: Result, scenario: Scenario) -> Result:
        """The infection table was streamed to the file, so it has to be read from there."""
        if self.summary_only:
            return result
        return guarding_inputs(reopen_result(self.output) if self.output else result, [scenario])

    @contextmanager
    def _file(self) -> Iterator[ResultFile | None]:
        if self.checkpoint:
            check_target(Path(self.checkpoint), self.force)
            if self.output and Path(self.output).resolve() == Path(self.checkpoint).resolve():
                raise InputError("the output and the checkpoint need different names.")
        elif self.checkpoint_day is not None:
            raise InputError("--checkpoint-day needs --checkpoint FILE.")
        if self.output:
            warn_of_ending(self.output, "HDF5")
        with ResultFile(self.output, self.force) if self.output else nullcontext() as file:
            yield file

    def _table(self, file: ResultFile | None, scenario: Scenario) -> InfectionTable | None:
        settings = scenario.settings
        if self.checkpoint and not settings.output.infections:
            raise scenario.error("a checkpoint needs output.infections = true.")
        if file and settings.output.infections:
            return StreamedTable(file, settings.size)
        return None if self.summary_only and not self.checkpoint else memory_table(scenario)

    def _finish(self, engine: Engine, file: ResultFile | None) -> Result:
        days = engine.inputs.scenario.settings.days
        save_on = days if self.checkpoint_day is None else self.checkpoint_day
        if not engine.day <= save_on <= days:
            raise InputError(f"--checkpoint-day must be from {engine.day} to {days}.")

        def each_day(day: int) -> None:
            self.progress(day, days)
            if file:
                file.check()

        each_day(engine.day)
        if self.checkpoint:
            engine.run(save_on, each_day)
            saving.save(engine, self.checkpoint, self.force)
        engine.run(days, each_day)
        result = result_of(engine)
        for concern in hindsight.of_one_run(engine.policy.base, result.summary):
            warn(concern)
        labelled(result, engine.policy.base)
        if file:
            file.finish(result)
        return result


def succeeded(scenario: Scenario, backend: Backend) -> Result:
    outcome = next(model_of(scenario).simulate([scenario], backend))
    if isinstance(outcome, SeriaError):
        raise outcome
    return outcome


def trial_summary(scenario: Scenario) -> dict[str, Any]:
    """The figures that its runs have, by dotted name. Agents run for a day."""
    short = scenario.with_values({"days": 1}) if scenario.model == "agents" else scenario
    summary = flattened(succeeded(short, CpuBackend()).summary)
    return {name: value for name, value in summary.items() if value is None or is_real(value)}
