"""The command that fits a scenario."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from seria_gpu.cli import options as o
from seria_gpu.cli.console import print_json, print_tables, progress_bar, say
from seria_gpu.errors import InputError, listed, warn


@dataclass(frozen=True)
class FitOptions:
    """The flags that stand for the keys of [calibrate]."""

    fit: Annotated[list[str] | None, Option(metavar="KEY=LOW:HIGH", help="A key to fit.")] = None
    target: Annotated[
        list[str] | None, Option(metavar="FIGURE=VALUE", help="A summary figure to match.")
    ] = None
    data: Annotated[str | None, Option(metavar="FILE", help="A case series to match.")] = None
    column: Annotated[str | None, Option(help="Its column.")] = None
    region: Annotated[str | None, Option(help="Its country or other region.")] = None
    series: Annotated[str | None, Option(help="The model's series that it observes.")] = None
    replicates: o.Replicates = None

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
            "replicates": self.replicates,
        }
        return {key: value for key, value in given.items() if value not in (None, {})}


def calibrate(
    scenario: o.ScenarioName,
    wanted: FitOptions,
    changes: o.Changes,
    device: o.Device,
    to: o.Destination,
) -> None:
    """Fit keys to target figures or to a case series.

    Writes the fitted scenario, SCENARIO-fitted.toml unless -o names another, and a PNG beside it.
    """
    from seria_gpu.experiments import calibration
    from seria_gpu.experiments.placement import backend_for
    from seria_gpu.plots import fitting, save_figure
    from seria_gpu.results.names import refuse_inputs_as_output
    from seria_gpu.results.safe_file import check_target, replacing
    from seria_gpu.results.wording import nested
    from seria_gpu.scenario import load_scenario

    flags, values = wanted.values(), changes.values()
    if twice := flags.keys() & values.keys():
        raise InputError(f"{min(twice)} is given both by its flag and by --set. Remove one.")
    written = load_scenario(scenario, {k: v for k, v in values.items() if "calibrate" not in k})
    loaded = written.with_values(flags | values)
    for table in ("fit", "target"):
        if dropped := written[f"calibrate.{table}"].keys() - loaded[f"calibrate.{table}"].keys():
            warn(f"calibrate.{table} is replaced, so {listed(sorted(dropped))} is left out of it.")
    o.warn_of_overlap(values, loaded.settings.calibrate.fit, "fitted")
    output = to.output or Path(f"{Path(loaded.name).stem}-fitted.toml")
    if output.suffix != ".toml":
        raise InputError(f"the fitted scenario needs a name that ends in .toml, not {output}.")
    picture = output.with_suffix(".png")
    for path in (output, picture):
        refuse_inputs_as_output(path, [loaded])
        check_target(path, to.force)
    with progress_bar("generations at most") as progress:
        backend = backend_for(
            [loaded] * (loaded.settings.replicates or 1), device.backend, device.threads
        )
        found = calibration.calibrate(loaded, backend, progress)
    with replacing(output, to.force) as scratch:
        scratch.write_text(calibration.fitted_toml(found, output.absolute().parent), "utf-8")
    save_figure(fitting.fit_figure(found.summary, found.curve, found.tried), picture, to.force)
    print_json(found.summary) if to.as_json else print_tables(nested("Fit", found.summary))
    say(f"Wrote {output} and {picture}.")
    if found.summary.get("verdict") == "failed":
        sys.exit(1)
