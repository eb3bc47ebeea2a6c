"""Options that several commands share, and their parsing."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from seria_gpu.errors import InputError

if TYPE_CHECKING:
    from seria_gpu.scenario import Scenario

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A TOML file, or a name from `seria scenarios`.")
]
ResultPath = Annotated[Path, Argument(metavar="FILE", help="A result file (.h5).")]
Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a dotted scenario key.")
]
Backend = Annotated[str, Option(metavar="auto|cpu|cuda", help="auto takes a GPU if one works.")]
Threads = Annotated[int | None, Option(help="CPU threads.  [default: every core]")]
Output = Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Where to write.")]
Force = Annotated[bool, Option("--force", help="Replace an existing file.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Replicates = Annotated[int | None, Option(help="Runs at each point, on seeds seed, seed + 1, ...")]
Workers = Annotated[int | None, Option(help="Processes.  [default: one a core, or one a GPU]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Restart = Annotated[bool, Option("--restart", help="Discard the runs of a stopped attempt.")]
Checkpoint = Annotated[Path | None, Option(metavar="FILE", help="Also save a checkpoint.")]
CheckpointDay = Annotated[
    int | None, Option(metavar="N", help="Save it after N days.  [default: at the end]")
]


def pairs(texts: list[str] | None, option: str, example: str) -> dict[str, str]:
    found = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not (key.strip() and equals and value.strip()):
            raise InputError(f"{option} {text} must be a key and a value: {option} {example}.")
        found[key.strip()] = value.strip()
    return found


def overrides(texts: list[str] | None) -> dict[str, Any]:
    from seria_gpu.scenario.loading import parse_value

    given = pairs(texts, "--set", "app.adoption=0.6")
    return {key: None if text == "default" else parse_value(text) for key, text in given.items()}


def loaded(name: str, changes: list[str] | None) -> "Scenario":
    from seria_gpu.scenario import load_scenario

    return load_scenario(name, overrides(changes))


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
