"""The `seria` command. Each command imports what it needs, so that --help is instant."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from seria_gpu.cli import checks, fitting, results, running, scenarios
from seria_gpu.cli.command import Command, with_groups_expanded
from seria_gpu.cli.console import guarded
from seria_gpu.version import VERSION

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False,
    rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]},
)  # fmt: skip
for command in (
    running.run,
    running.resume,
    running.sweep,
    running.compare,
    running.sensitivity,
    fitting.calibrate,
    fitting.forecast,
    scenarios.scenarios,
    scenarios.init,
    scenarios.check,
    results.show,
    results.export,
    results.plot,
    results.report,
    checks.doctor,
    checks.bench,
    checks.reproduce,
):
    app.command(command.__name__, cls=Command)(guarded(with_groups_expanded(command)))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"seria_gpu {VERSION}")
        raise typer.Exit


@app.callback()
def _seria(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Simulate epidemics, and the policies meant to stop them. Try: seria run ct-cp"""


def main() -> None:
    # Our matrices are tiny, and idle BLAS threads would take cores from the kernels.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most of a small run is start-up, so skip what this process will not use: the search for
    # plug-ins, the other commands' options, and collections among the imports' objects.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    named = [each for each in app.registered_commands if [each.name] == sys.argv[1:2]]
    app.registered_commands = named or app.registered_commands
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="seria")
