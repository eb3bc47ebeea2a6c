"""Commands about scenarios."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seria_gpu.cli import options as o
from seria_gpu.cli.console import print_json, print_tables, say


def scenarios(as_json: o.Json = False) -> None:
    """List the shipped scenarios."""
    from seria_gpu.results.wording import TextTable
    from seria_gpu.scenario.loading import parse_toml, shipped_scenarios
    from seria_gpu.scenario.scenario import SCHEMAS

    by_model: dict[str, dict[str, str]] = {model: {} for model in SCHEMAS}
    for name, path in sorted(shipped_scenarios().items()):
        written = parse_toml(path.read_text("utf-8"), name)
        by_model[written.get("model", "agents")][name] = written["description"]
    if as_json:
        return print_json(by_model)
    print_tables(
        [TextTable(model, [*map(list, found.items())]) for model, found in by_model.items()]
    )


def init(
    path: Annotated[Path, Argument(metavar="[FILE]")] = Path("scenario.toml"),
    source: Annotated[
        str | None, Option("--from", metavar="NAME", help="Copy this shipped scenario instead.")
    ] = None,
    force: o.Force = False,
) -> None:
    """Write a commented scenario to edit."""
    from seria_gpu.results.safe_file import check_target, replacing
    from seria_gpu.scenario import load_scenario
    from seria_gpu.scenario.loading import locate
    from seria_gpu.scenario.reference import commented_scenario

    check_target(path, force)
    contents = {path: locate(source).read_bytes() if source else commented_scenario().encode()}
    for name, data in load_scenario(source).fetch_files().items() if source else ():
        if Path(name).name == name and not (path.parent / name).exists():
            contents[path.parent / name] = data
    for target, data in contents.items():
        with replacing(target, force) as scratch:
            scratch.write_bytes(data)
    say(f"Wrote {', '.join(map(str, contents))}. Next: seria run {path}")


def check(scenario: o.ScenarioName, changes: o.Changes, as_json: o.Json = False) -> None:
    """Validate a scenario and show what was understood."""
    from seria_gpu.backends import CpuBackend
    from seria_gpu.cli.understood import as_tables
    from seria_gpu.errors import warn
    from seria_gpu.experiments.fit_search import keys_of_posterior
    from seria_gpu.experiments.study import grid
    from seria_gpu.models import model_of, warn_of_concerns
    from seria_gpu.scenario import load_scenario
    from seria_gpu.scenario.presets import PRESETS

    loaded = load_scenario(scenario, changes.values())
    warn_of_concerns(loaded)
    understood = {"model": loaded.model, **model_of(loaded).describe(loaded)}
    if understood.get("memory_bytes", 0) > (free := CpuBackend(1).free_bytes()):
        warn(f"it needs more memory than the {free / 1e9:,.1f} GB that are free here.")
    if loaded.uncertain:
        understood["medians"] = {key: loaded[key] for key in loaded.uncertain}
    if loaded.settings.sweep:
        study = grid(loaded, {}, None)
        study.validate()
        understood["runs_in_sweep"] = study.runs
    own = loaded.settings.calibrate
    if keys_of_posterior(loaded) and (own.data or own.observed):
        from seria_gpu.inference.problem import Problem

        (problem := Problem(loaded)).check()
        understood["calibration_series"] = {s.name: s.described() for s in problem.streams}
    elif own.data:
        from seria_gpu.experiments.calibration import describe_data

        understood["calibration_data"] = describe_data(loaded)
    presets = {key for key, found in loaded.files.readings.items() if found["file"] in PRESETS}
    understood["tables"] = {k: v for k, v in loaded.files.readings.items() if k not in presets}
    print_json(understood) if as_json else print_tables(as_tables(loaded.name, understood))
