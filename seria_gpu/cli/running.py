"""Commands that simulate."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from seria_gpu.cli import options as o
from seria_gpu.cli.console import print_json, print_result, print_tables, progress_bar, say

if TYPE_CHECKING:
    from seria_gpu.experiments.study import Study
    from seria_gpu.results import Result


def _report(result: "Result", output: Path | None, as_json: bool) -> None:
    print_result(result, as_json)
    if output:
        say(f"Wrote {output}.")
    if result.summary.get("failed"):
        sys.exit(1)


def _conduct(study: "Study", as_json: bool, **how: Any) -> None:
    from seria_gpu.experiments.conduct import Conductor

    with progress_bar("runs") as progress:
        result = Conductor(progress=progress, summary_only=True, **how).conduct(study)
    _report(result, how["output"], as_json)


def run(
    scenario: o.ScenarioName,
    changes: o.Set = None,
    backend: o.Backend = "auto",
    threads: o.Threads = None,
    output: o.Output = None,
    force: o.Force = False,
    as_json: o.Json = False,
    replicates: o.Replicates = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    restart: o.Restart = False,
    checkpoint: o.Checkpoint = None,
    checkpoint_day: o.CheckpointDay = None,
) -> None:
    """Run a scenario, once or as an ensemble."""
    from seria_gpu.backends import open_backend
    from seria_gpu.errors import InputError, warn
    from seria_gpu.experiments.single import SingleRun
    from seria_gpu.experiments.study import ensemble_if_needed

    loaded = o.loaded(scenario, changes)
    if loaded.settings.sweep:
        say("The [sweep] table is left aside: `seria sweep` runs it.")
    if study := ensemble_if_needed(loaded, replicates):
        if checkpoint or checkpoint_day is not None:
            raise InputError("--checkpoint needs one run, with no replicates or distributions.")
        return _conduct(
            study,
            as_json,
            backend=backend,
            threads=threads,
            workers=workers,
            scheduler=scheduler,
            output=output,
            force=force,
            restart=restart,
        )
    if workers or scheduler:
        warn("--workers and --scheduler have no effect on a single run. Add --replicates.")
    device = open_backend(backend, threads)
    with progress_bar("days") as progress:
        result = SingleRun(device, output, force, progress, True, checkpoint, checkpoint_day).run(
            loaded
        )
    _report(result, output, as_json)


def resume(
    saved: Annotated[Path, Argument(metavar="CHECKPOINT", help="From `seria run --checkpoint`.")],
    changes: o.Set = None,
    backend: o.Backend = "auto",
    threads: o.Threads = None,
    output: o.Output = None,
    force: o.Force = False,
    as_json: o.Json = False,
    checkpoint: o.Checkpoint = None,
    checkpoint_day: o.CheckpointDay = None,
) -> None:
    """Continue a checkpoint; with --set, under a new policy."""
    from seria_gpu.backends import open_backend
    from seria_gpu.experiments.single import SingleRun

    device = open_backend(backend, threads)
    with progress_bar("days") as progress:
        single = SingleRun(device, output, force, progress, True, checkpoint, checkpoint_day)
        result = single.resume(saved, o.overrides(changes))
    _report(result, output, as_json)


def sweep(
    scenario: o.ScenarioName,
    over: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUES", help="An axis: KEY=1,2,3, or KEY=FROM:TO:STEPS."),
    ] = None,
    changes: o.Set = None,
    replicates: o.Replicates = None,
    backend: o.Backend = "auto",
    threads: o.Threads = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    output: o.Output = None,
    force: o.Force = False,
    restart: o.Restart = False,
    as_json: o.Json = False,
) -> None:
    """Run a grid of values. The same command resumes a stopped sweep.

    The output is SCENARIO-sweep.h5 unless -o names another.
    """
    from seria_gpu.experiments.study import grid

    loaded = o.loaded(scenario, changes)
    output = output or Path(f"{Path(loaded.name).stem}-sweep.h5")
    _conduct(
        grid(loaded, o.axes(over), replicates),
        as_json,
        backend=backend,
        threads=threads,
        workers=workers,
        scheduler=scheduler,
        output=output,
        force=force,
        restart=restart,
    )


def compare(
    scenarios: Annotated[list[str], Argument(metavar="BASELINE POLICY...", help="Scenarios.")],
    changes: o.Set = None,
    replicates: o.Replicates = None,
    backend: o.Backend = "auto",
    threads: o.Threads = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    output: o.Output = None,
    force: o.Force = False,
    restart: o.Restart = False,
    as_json: o.Json = False,
) -> None:
    """Run policies on the same seeds; report the differences.

    --set applies to every scenario. Agent models get 30 replicates unless told otherwise.
    """
    from seria_gpu.experiments.study import policies

    study = policies([o.loaded(name, changes) for name in scenarios], replicates)
    _conduct(
        study,
        as_json,
        backend=backend,
        threads=threads,
        workers=workers,
        scheduler=scheduler,
        output=output,
        force=force,
        restart=restart,
    )


def calibrate(
    scenario: o.ScenarioName,
    fit: Annotated[list[str] | None, Option(metavar="KEY=LOW:HIGH", help="A key to fit.")] = None,
    target: Annotated[
        list[str] | None, Option(metavar="FIGURE=VALUE", help="A summary figure to match.")
    ] = None,
    data: Annotated[str | None, Option(metavar="FILE", help="A case series to match.")] = None,
    column: Annotated[str | None, Option(help="Its column.")] = None,
    region: Annotated[str | None, Option(help="Its country or other region.")] = None,
    series: Annotated[str | None, Option(help="The model's series that it observes.")] = None,
    changes: o.Set = None,
    replicates: o.Replicates = None,
    backend: o.Backend = "auto",
    threads: o.Threads = None,
    output: o.Output = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Fit keys to target figures or to a case series.

    Writes the fitted scenario, SCENARIO-fitted.toml unless -o names another, and a PNG beside it.
    """
    from seria_gpu.backends import open_backend
    from seria_gpu.errors import InputError
    from seria_gpu.experiments import calibration
    from seria_gpu.plots import fitting, save_figure
    from seria_gpu.results.safe_file import check_target, replacing
    from seria_gpu.results.tabulate import nested
    from seria_gpu.scenario import load_scenario
    from seria_gpu.scenario.loading import parse_value

    given = {"data": data, "data.column": column, "data.region": region, "series": series}
    values: dict[str, Any] = {f"calibrate.{k}": v for k, v in given.items() if v is not None}
    if bounds := o.pairs(fit, "--fit", "disease.transmission_scale=0.3:1.2"):
        values["calibrate.fit"] = {
            k: list(map(parse_value, v.split(":"))) for k, v in bounds.items()
        }
    if targets := o.pairs(target, "--target", "r_initial=1.5"):
        values["calibrate.target"] = {name: parse_value(v) for name, v in targets.items()}
    if replicates is not None:
        values["replicates"] = replicates
    loaded = load_scenario(scenario, values | o.overrides(changes))
    output = output or Path(f"{Path(loaded.name).stem}-fitted.toml")
    if output.suffix != ".toml":
        raise InputError(f"the fitted scenario needs a name that ends in .toml, not {output}.")
    picture = output.with_suffix(".png")
    for path in (output, picture):
        check_target(path, force)
    with progress_bar("generations at most") as progress:
        found = calibration.calibrate(loaded, open_backend(backend, threads), progress)
    with replacing(output, force) as scratch:
        scratch.write_text(calibration.fitted_toml(found, output.absolute().parent), "utf-8")
    save_figure(fitting.fit_figure(found.summary, found.curve, found.tried), picture, force)
    print_json(found.summary) if as_json else print_tables(nested("Fit", found.summary))
    say(f"Wrote {output} and {picture}.")
