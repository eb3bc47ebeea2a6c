"""Commands that simulate."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from seria_gpu.cli import options as o
from seria_gpu.cli.console import print_result, say
from seria_gpu.errors import InputError, warn
from seria_gpu.progress import progress_bar

if TYPE_CHECKING:
    from seria_gpu.experiments.single import SingleRun
    from seria_gpu.experiments.study import Study
    from seria_gpu.progress import Progress
    from seria_gpu.results import Result


def _report(result: "Result", to: o.Destination) -> None:
    print_result(result, to.as_json)
    if to.output:
        say(f"Wrote {to.output}.")
    if result.kind != "run" and result.summary["failed"]:
        sys.exit(1)


def _run_study(study: "Study", many: o.ManyRuns, device: o.Device, to: o.Destination) -> None:
    from seria_gpu.experiments.study_runner import StudyRunner

    with progress_bar("runs") as progress:
        result = StudyRunner(
            backend=device.backend,
            threads=device.threads,
            workers=many.workers,
            scheduler=many.scheduler,
            output=to.output,
            force=to.force,
            restart=many.restart,
            progress=progress,
            summary_only=True,
        ).run(study)
    _report(result, to)


def _single_run(
    device: o.Device, to: o.Destination, saving: o.Checkpointing, progress: "Progress"
) -> "SingleRun":
    from seria_gpu.experiments.single import SingleRun

    return SingleRun(
        backend=device.backend,
        threads=device.threads,
        output=to.output,
        force=to.force,
        progress=progress,
        summary_only=True,
        checkpoint=saving.checkpoint,
        checkpoint_day=saving.checkpoint_day,
    )


def run(
    scenario: o.ScenarioName,
    changes: o.Changes,
    device: o.Device,
    to: o.Destination,
    many: o.ManyRuns,
    saving: o.Checkpointing,
) -> None:
    """Run a scenario, once or as an ensemble."""
    from seria_gpu.experiments.study import ensemble_if_needed
    from seria_gpu.scenario import load_scenario

    loaded = load_scenario(scenario, changes.values())
    if study := ensemble_if_needed(loaded, many.replicates):
        if saving != o.Checkpointing():
            raise InputError("--checkpoint needs one run, with no replicates or distributions.")
        return _run_study(study, many, device, to)
    if many.workers is not None or many.scheduler or many.restart:
        warn("--workers, --scheduler and --restart have no effect on one run. Add --replicates.")
    with progress_bar("days") as progress:
        result = _single_run(device, to, saving, progress).run(loaded)
    _report(result, to)


def resume(
    saved: Annotated[Path, Argument(metavar="CHECKPOINT", help="From `seria run --checkpoint`.")],
    changes: o.Changes,
    device: o.Device,
    to: o.Destination,
    saving: o.Checkpointing,
) -> None:
    """Continue a checkpoint; with --set, under a new policy."""
    with progress_bar("days") as progress:
        result = _single_run(device, to, saving, progress).resume(saved, changes.values())
    _report(result, to)


def sweep(
    scenario: o.ScenarioName,
    *,
    over: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUES", help="An axis: KEY=1,2,3, or KEY=FROM:TO:STEPS."),
    ] = None,
    changes: o.Changes,
    many: o.ManyRuns,
    device: o.Device,
    to: o.Destination,
) -> None:
    """Run a grid of values. The same command resumes a stopped sweep.

    The output is SCENARIO-sweep.h5 unless -o names another.
    """
    from seria_gpu.experiments.study import grid
    from seria_gpu.scenario import load_scenario

    values = changes.values()
    loaded = load_scenario(scenario, values)
    study = grid(loaded, o.axes(over), many.replicates)
    o.warn_of_overlap(values, study.axes, "swept")
    output = to.output or Path(f"{Path(loaded.name).stem}-sweep.h5")
    _run_study(study, many, device, replace(to, output=output))


def compare(
    scenarios: Annotated[list[str], Argument(metavar="BASELINE POLICY...", help="Scenarios.")],
    changes: o.Changes,
    many: o.ManyRuns,
    device: o.Device,
    to: o.Destination,
) -> None:
    """Run policies on the same seeds; report the differences.

    --set applies to every scenario. Agent models get 30 replicates unless told otherwise.
    """
    from seria_gpu.experiments.study import policies
    from seria_gpu.scenario import load_scenario

    values = changes.values()
    study = policies([load_scenario(name, values) for name in scenarios], many.replicates)
    _run_study(study, many, device, to)


def sensitivity(
    scenario: o.ScenarioName,
    *,
    samples: Annotated[
        int | None, Option(help="A power of 2.  [default: 2,048; agents: 256]")
    ] = None,
    figure: Annotated[
        list[str] | None, Option(metavar="NAME", help="A summary figure.  [default: the main ones]")
    ] = None,
    changes: o.Changes,
    many: o.ManyRuns,
    device: o.Device,
    to: o.Destination,
) -> None:
    """Say how much of the outcome's variance each distribution causes (Sobol indices)."""
    from seria_gpu.experiments.sensitivity import sobol_study
    from seria_gpu.scenario import load_scenario

    if many.replicates is not None:
        raise InputError("--replicates has no meaning here. Use --samples.")
    study = sobol_study(load_scenario(scenario, changes.values()), samples, figure or ())
    _run_study(study, many, device, to)
