"""Commands that read results."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from seria_gpu.cli import options as o
from seria_gpu.cli.console import print_json, print_result, say
from seria_gpu.errors import InputError

Metric = Annotated[
    str | None, Option(help="The summary figure that a sweep or a comparison shows.")
]
Panels = Annotated[
    list[str] | None,
    Option(
        "--panel", metavar="WORDS", help="Only panels with these words in the title. Repeatable."
    ),
]
Series = Annotated[
    list[str] | None,
    Option("--series", metavar="NAME", help="Only this series, such as deaths. Repeatable."),
]
_OF_AGENTS = ("infections", "patients", "contacts")


def _other_than(file: Path, output: Path) -> Path:
    if output.exists() and output.samefile(file):
        raise InputError(f"{output} is the result itself. Choose another name.")
    return output


def show(
    file: o.ResultPath,
    as_json: o.Json = False,
    scenario: Annotated[bool, Option("--scenario", help="Print the scenario instead.")] = False,
) -> None:
    """Print a result's summary."""
    import tomllib

    from seria_gpu.results import open_result

    with open_result(file) as result:
        if not scenario:
            print_result(result, as_json)
        elif as_json:
            print_json(tomllib.loads(result.scenario))
        else:
            print(result.scenario, end="")


def export(
    file: o.ResultPath,
    table: Annotated[
        str | None,
        Option(help="series, by_age, settings, variants, ...  [default: series; of many, runs]"),
    ] = None,
    output: o.Output = None,
    force: o.Force = False,
) -> None:
    """Write a table as tidy CSV, to -o or standard output."""
    from seria_gpu.results import open_result
    from seria_gpu.results.export import main_table, write_csv
    from seria_gpu.results.names import warn_of_ending
    from seria_gpu.results.safe_file import replacing
    from seria_gpu.results.tabulate import scale_note

    with open_result(file) as result:
        name = table or main_table(result)
        group = result[name]
        if output:
            target = _other_than(file, output)
            warn_of_ending(target, "CSV")
            with replacing(target, force) as scratch, scratch.open("w", encoding="utf-8") as out:
                write_csv(group, out)
            say(f"Wrote {name} to {output}.")
        else:
            write_csv(group, sys.stdout)
        if note := scale_note(result):
            say("Each row is of one agent, not of one person." if name in _OF_AGENTS else note)
        if not table and (others := [other for other in result.groups if other != name]):
            say(f"Other tables (--table): {', '.join(others)}.")


def plot(
    file: o.ResultPath,
    output: o.Output = None,
    series: Series = None,
    panels: Panels = None,
    metric: Metric = None,
    force: o.Force = False,
) -> None:
    """Draw a result as PNG, SVG or PDF, by -o's ending."""
    from seria_gpu.plots import check_picture, save_figure
    from seria_gpu.results import open_result

    with open_result(file) as result:
        output = _other_than(file, output or file.with_suffix(".png"))
        check_picture(output, force)
        figure = result.plot(series or None, panels=panels or None, metric=metric)
        save_figure(figure, output, force)
    say(f"Wrote {output}.")


def report(
    file: o.ResultPath,
    output: o.Output = None,
    panels: Panels = None,
    metric: Metric = None,
    force: o.Force = False,
) -> None:
    """Write one self-contained HTML page about a result."""
    from seria_gpu.plots.report import page
    from seria_gpu.results import open_result
    from seria_gpu.results.names import warn_of_ending
    from seria_gpu.results.safe_file import replacing

    with open_result(file) as result:
        output = _other_than(file, output or file.with_suffix(".html"))
        warn_of_ending(output, "HTML")
        with replacing(output, force) as scratch:
            scratch.write_text(page(result, metric, panels=panels), "utf-8")
    say(f"Wrote {output}.")
