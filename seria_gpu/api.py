"""The functions of the public Python interface that run things."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from seria_gpu.errors import InputError, recorded_warnings, warn
from seria_gpu.experiments import study
from seria_gpu.experiments.single import SingleRun, Target
from seria_gpu.experiments.study_runner import StudyRunner
from seria_gpu.results import Result
from seria_gpu.scenario import Scenario


def _checked(scenario: Scenario) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError(f"{scenario!r} is not a scenario. Pass it to load_scenario first.")
    return scenario


@recorded_warnings()
def run(
    scenario: Scenario,
    *,
    replicates: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    output: Target = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Runs a scenario once, or as an ensemble if it has replicates or distributions."""
    if ensemble := study.ensemble_if_needed(_checked(scenario), replicates):
        return StudyRunner(backend, threads, workers, scheduler, output, force).run(ensemble)
    if workers is not None or scheduler:
        warn("workers and scheduler have no effect on one run. Add replicates.")
    return SingleRun(backend, threads, output, force).run(scenario)


@recorded_warnings()
def sweep(
    scenario: Scenario,
    over: Mapping[str, Iterable[Any]] | None = None,
    *,
    replicates: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    output: Target = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Runs every combination of the values in `over` and in the scenario's [sweep] table."""
    grid = study.grid(_checked(scenario), over or {}, replicates)
    return StudyRunner(backend, threads, workers, scheduler, output, force).run(grid)


@recorded_warnings()
def compare(
    scenarios: Sequence[Scenario],
    *,
    replicates: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    output: Target = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Runs policies on the first one's seeds, and reports their paired differences from it."""
    policies = study.policies([_checked(scenario) for scenario in scenarios], replicates)
    return StudyRunner(backend, threads, workers, scheduler, output, force).run(policies)
