"""The commands that fit a scenario, and forecast from a fit."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from seria_gpu.cli import options as o
from seria_gpu.cli.console import print_json, print_result, print_tables, say
from seria_gpu.errors import InputError, listed, warn
from seria_gpu.progress import progress_bar

if TYPE_CHECKING:
    from seria_gpu.experiments.dispatch import Resources
    from seria_gpu.scenario import Scenario


@dataclass(frozen=True)
class FitOptions:
    """The flags that stand for the keys of [calibrate]."""

    fit: Annotated[
        list[str] | None, Option(metavar="KEY=LOW:HIGH", help="A key to fit, and its bounds.")
    ] = None
    target: Annotated[
        list[str] | None, Option(metavar="FIGURE=VALUE", help="A summary figure to match.")
    ] = None
    data: Annotated[str | None, Option(metavar="FILE", help="A case series to match.")] = None
    column: Annotated[str | None, Option(help="Its column.")] = None
    region: Annotated[str | None, Option(help="Its country or other region.")] = None
    series: Annotated[str | None, Option(help="The model's series that it observes.")] = None
    until: Annotated[
        str | None, Option(metavar="DATE", help="Posterior: hold out the data after this.")
    ] = None

    def values(self) -> dict[str, Any]:
        from seria_gpu.scenario.loading import parse_value

        bounds = o.pairs(self.fit, "--fit", "disease.transmission_scale=0.3:1.2")
        targets = o.pairs(self.target, "--target", "r_initial=1.5")
        given = {
            "calibrate.data": self.data,
            "calibrate.data.column": self.column,
            "calibrate.data.region": self.region,
            "calibrate.series": self.series,
            "calibrate.fit": {k: list(map(parse_value, v.split(":"))) for k, v in bounds.items()},
            "calibrate.target": {name: parse_value(text) for name, text in targets.items()},
            "calibrate.until": self.until and parse_value(self.until),
        }
        return {key: value for key, value in given.items() if value not in (None, {})}


@dataclass(frozen=True)
class Sampling:
    posterior: Annotated[
        bool, Option("--posterior", help="Find all the values that fit, and not only the best.")
    ] = False
    minutes: Annotated[
        float | None, Option(help="Posterior: stop after so long. The same command goes on.")
    ] = None


def _loaded(scenario: str, flags: dict[str, Any], values: dict[str, Any]) -> "Scenario":
    from seria_gpu.scenario import load_scenario

    if twice := flags.keys() & values.keys():
        raise InputError(f"{min(twice)} is given both by its flag and by --set. Remove one.")
    written = load_scenario(scenario, {k: v for k, v in values.items() if "calibrate" not in k})
    loaded = written.with_values(flags | values)
    for table in ("fit", "target"):
        if dropped := written[f"calibrate.{table}"].keys() - loaded[f"calibrate.{table}"].keys():
            warn(f"calibrate.{table} is replaced, so {listed(sorted(dropped))} is left out of it.")
    o.warn_of_overlap(values, loaded.settings.calibrate.fit, "fitted")
    return loaded


def _best_fit(loaded: "Scenario", resources: "Resources", to: o.Destination) -> str:
    from seria_gpu.experiments import calibration
    from seria_gpu.results.wording import nested

    output = to.output or Path(f"{Path(loaded.name).stem}-fitted.toml")
    calibration.check_fit_target(output, loaded, to.force)
    with progress_bar("generations at most") as progress:
        found = calibration.calibrate(loaded, resources, progress)
    calibration.write_fit(found, output, to.force)
    print_json(found.summary) if to.as_json else print_tables(nested("Fit", found.summary))
    say(f"Wrote {output} and {output.with_suffix('.png')}.")
    return str(found.summary["verdict"])


def calibrate(
    scenario: o.ScenarioName,
    wanted: FitOptions,
    sampling: Sampling,
    changes: o.Changes,
    many: o.ManyRuns,
    device: o.Device,
    to: o.Destination,
) -> None:
    """Fit keys to target figures or to data.

    Writes the best fit as SCENARIO-fitted.toml, with a PNG beside it, or a posterior as
    SCENARIO-posterior.h5, unless -o names another file.
    """
    from seria_gpu.experiments.dispatch import Resources

    flags = wanted.values() | ({} if many.replicates is None else {"replicates": many.replicates})
    loaded = _loaded(scenario, flags, changes.values())
    resources = Resources(device.backend, device.threads, many.workers, many.scheduler)
    if sampling.posterior:
        from seria_gpu.inference.fitting import PosteriorRunner

        output = to.output or Path(f"{Path(loaded.name).stem}-posterior.h5")
        with progress_bar("runs or so") as progress:
            runner = PosteriorRunner(
                resources, output, to.force, many.restart, sampling.minutes, progress
            )
            result = runner.run(loaded)
        verdict = result.summary["verdict"]
        print_result(result, to.as_json)
        say(f"Wrote {output}. Next: seria plot {output}")
    elif sampling.minutes is not None or many.restart:
        raise InputError("--minutes and --restart need --posterior.")
    else:
        verdict = _best_fit(loaded, resources, to)
    if verdict in ("failed", "unfinished"):
        sys.exit(1)


def forecast(
    fit: Annotated[Path, Argument(metavar="POSTERIOR", help="From `seria calibrate --posterior`.")],
    *,
    days: Annotated[int, Option(metavar="N", help="Days past the end of the data.")] = 28,
    weekly: Annotated[bool, Option("--weekly", help="By week instead of by day.")] = False,
    data: Annotated[
        list[str] | None, Option(metavar="FILE", help="A newer copy of the data, to score against.")
    ] = None,
    assignments: o.Assignments = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    device: o.Device,
    to: o.Destination,
) -> None:
    """Continue a posterior's runs, and score them if there are later data.

    The output is POSTERIOR-forecast.h5 unless -o names another.
    """
    from seria_gpu.experiments.dispatch import Resources
    from seria_gpu.inference.forecasting import Forecaster

    resources = Resources(device.backend, device.threads, workers, scheduler)
    output, changes = to.output or Path(f"{fit.stem}-forecast.h5"), o.Changes(assignments).values()
    with progress_bar("runs") as progress:
        result = Forecaster(resources, days, weekly, data, changes, output, to.force, progress).run(
            fit
        )
    print_result(result, to.as_json)
    say(f"Wrote {output}. Next: seria plot {output}")
