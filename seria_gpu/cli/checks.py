"""Commands that check the installation, its speed and its science."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seria_gpu.cli import options as o
from seria_gpu.cli.console import print_json, print_tables, say
from seria_gpu.progress import progress_bar


def doctor(as_json: o.Json = False) -> None:
    """Report the back ends, and compare CUDA with the CPU."""
    from seria_gpu.experiments.doctor import examine
    from seria_gpu.results.wording import TextTable

    found = examine()
    rows = [[name, text] for name, text in found["report"].items()]
    print_json(found) if as_json else print_tables([TextTable("seria doctor", rows)])
    if not found["healthy"]:
        sys.exit(1)


def bench(
    sizes: Annotated[
        list[float] | None, Option("--size", help="Agents.  [default: 1e5 and 1e6]")
    ] = None,
    strategies: Annotated[
        list[str] | None,
        Option("--strategy", help="An agent scenario.  [default: no-app, ct and ct-cp]"),
    ] = None,
    backend: Annotated[str, Option(metavar="all|cpu|cuda")] = "all",
    threads: o.Threads = None,
    as_json: o.Json = False,
) -> None:
    """Measure this machine's speed and memory use, and where its GPU wins."""
    from seria_gpu.experiments import benchmark

    with progress_bar("runs") as progress:
        rows = benchmark.measure_all(sizes, strategies, backend, threads, progress)
    found = {"runs": rows, "gpu_wins_from": benchmark.gpu_wins_from(rows)}
    print_json(found) if as_json else print_tables(benchmark.tables(rows))


def reproduce(
    parts: Annotated[
        list[str] | None,
        Argument(
            help="s1, s2, inputs, contacts, s11, s12, seria, sir, seicar, school, gonorrhoea."
        ),
    ] = None,
    full: Annotated[bool, Option("--full", help="At the papers' sizes.")] = False,
    folder: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="For the figures and tables.")
    ] = Path("reproduction"),
    backend: o.Backend = "auto",
    threads: o.Threads = None,
    scheduler: o.Scheduler = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Remake the papers' figures; print published against ours."""
    from seria_gpu.reproduce import Reproduction, as_tables, reproduce

    reproduction = Reproduction(folder, full, force, backend, threads, scheduler, progress_bar)
    findings = reproduce(reproduction, parts)
    if as_json:
        print_json({part: [vars(each) for each in found] for part, found in findings.items()})
    else:
        print_tables(as_tables(findings))
    say(f"The figures and tables are in {folder}.")
