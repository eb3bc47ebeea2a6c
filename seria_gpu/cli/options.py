"""Options that several commands share, and their parsing."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from seria_gpu.errors import InputError, warn

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A TOML file, or a name from `seria scenarios`.")
]
ResultPath = Annotated[Path, Argument(metavar="FILE", help="A result file (.h5).")]
Backend = Annotated[str, Option(metavar="auto|cpu|cuda", help="auto takes whichever is faster.")]
Threads = Annotated[int | None, Option(help="CPU threads.  [default: every core]")]
Output = Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Where to write.")]
Force = Annotated[bool, Option("--force", help="Replace an existing file.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Replicates = Annotated[int | None, Option(help="Runs at each point, on seeds seed, seed + 1, ...")]
Workers = Annotated[int | None, Option(help="Processes.  [default: one for each core and GPU]")]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a dotted scenario key.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]


@dataclass(frozen=True)
class Changes:
    """To the scenario's keys."""

    assignments: Assignments = None
    days: Annotated[str | None, Option(metavar="N", help="Short for --set days=N.")] = None
    seed: Annotated[str | None, Option(metavar="N", help="Short for --set seed=N.")] = None

    def values(self) -> dict[str, Any]:
        from seria_gpu.scenario.loading import parse_value

        short = {"days": self.days, "seed": self.seed}
        texts = [*(self.assignments or []), *(f"{k}={v}" for k, v in short.items() if v)]
        given = pairs(texts, "--set", "app.adoption=0.6")
        return {k: None if text == "default" else parse_value(text) for k, text in given.items()}


@dataclass(frozen=True)
class Device:
    backend: Backend = "auto"
    threads: Threads = None


@dataclass(frozen=True)
class ManyRuns:
    replicates: Replicates = None
    workers: Workers = None
    scheduler: Scheduler = None
    restart: Annotated[bool, Option("--restart", help="Discard the runs of a stopped attempt.")] = (
        False
    )


@dataclass(frozen=True)
class Destination:
    output: Output = None
    force: Force = False
    as_json: Json = False


@dataclass(frozen=True)
class Checkpointing:
    checkpoint: Annotated[Path | None, Option(metavar="FILE", help="Also save a checkpoint.")] = (
        None
    )
    checkpoint_day: Annotated[
        int | None, Option(metavar="N", help="Save it after N days.  [default: at the end]")
    ] = None


def pairs(texts: list[str] | None, option: str, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or []:
        key, equals, value = map(str.strip, text.partition("="))
        if not (key and equals and value):
            raise InputError(f"{option} {text} must be a key and a value: {option} {example}.")
        for earlier in [each for each in found if f"{each}.".startswith(f"{key}.")]:
            if (replaced := found.pop(earlier)) != value:
                warn(f"{option} {earlier}={replaced} has no effect: {text} replaces it.")
        found[key] = value
    return found


def warn_of_overlap(values: Iterable[str], keys: Iterable[str], by: str) -> None:
    for given, key in product(values, keys):
        if f"{given}.".startswith(f"{key}."):
            warn(f"--set {given} has no effect, because {key} is {by}.")


def axes(texts: list[str] | None) -> dict[str, Any]:
    """KEY=1,2,3 lists values, and KEY=0:1:5 spaces five of them evenly."""
    from seria_gpu.scenario.loading import parse_value

    found: dict[str, Any] = {}
    for key, text in pairs(texts, "--over", "app.adoption=0.2,0.6").items():
        ends = [parse_value(part) for part in text.split(":")]
        if len(ends) > 1 and not any(isinstance(end, str) for end in ends):
            found[key] = dict(zip(("from", "to", "steps"), ends, strict=False))
            continue
        values = parse_value(
            text if text.startswith("[") and "],[" not in text.replace(" ", "") else f"[{text}]"
        )
        found[key] = (
            values
            if isinstance(values, list)
            else [parse_value(v.strip()) for v in text.split(",")]
        )
    return found
