"""Scenarios from TOML files, shipped or the user's own."""

import os
import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from seria_gpu.errors import InputError, suggest
from seria_gpu.scenario.files import Files, read_bytes
from seria_gpu.scenario.scenario import Scenario, changed
from seria_gpu.shipped import shipped_folder
from seria_gpu.tables.text import decode

MAX_SCENARIO_BYTES = 2_000_000
_TOML_HINTS = (
    (r"[“”‘’]", 'Use straight quotes: "text".'),  # noqa: RUF001
    (r"=\s*-?\d+,\d", "Write a decimal point, and no thousands mark: 0.5, 100_000."),
    (r"=\s*[\d.]+\s*%", "Write a share instead of a percentage: 0.6 for 60%."),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "Write true or false."),
    (r'"[^"]*\\', "Write paths with forward slashes."),
    (r"=\s*\d+/\d+/", "Write dates as 2020-03-25."),
    (r"=\s*[A-Za-z]", 'Put text in quotes: "text".'),
)


@cache
def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder("scenarios").glob("*.toml"))}


def locate(source: str | os.PathLike[str]) -> Path:
    name = os.fspath(source)
    if os.path.isfile(name) or (os.path.exists(name) and not os.path.isdir(name)):
        return Path(name)
    shipped = shipped_scenarios()
    spelt = name.lower().replace("+", "-").removesuffix(".toml")
    if spelt in shipped:
        return shipped[spelt]
    hint = suggest(name, shipped)
    hint = hint if hint.endswith("?") else "`seria scenarios` lists those."
    raise InputError(f"{name} is neither a file nor a shipped scenario. {hint}")


def parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:120] if place else ""
        hint = next((fix for sign, fix in _TOML_HINTS if re.search(sign, line)), "Correct it.")
        raise InputError(f"{name} is not valid TOML: {error}: {line}\n{hint}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name} holds a value too deep or too long. Simplify it.") from None


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML, or else plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if re.fullmatch(r"-?\.\d+", text):
            return float(text)
        return {"true": True, "false": False}.get(text.lower(), text)


def load_scenario(
    source: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """Loads a TOML file, a shipped scenario's name or a dict of keys; by default, the defaults.

    `overrides` maps dotted keys to values, as `--set` does.
    """
    if source is None or isinstance(source, Mapping):
        name, files = "scenario", Files(Path.cwd())
        written = changed(name, {}, source or {}, files)
    else:
        path = locate(source)
        is_shipped = path.parent == shipped_folder("scenarios")
        name, files = path.stem if is_shipped else str(path), Files(path.absolute().parent)
        text = decode(read_bytes(path, MAX_SCENARIO_BYTES), name)
        # Word processors and web pages leave no-break spaces, which TOML does not allow.
        written = parse_toml(text.replace("\xa0", " "), name)
    scenario = Scenario(name, changed(name, written, overrides or {}, files), files)
    scenario.fetch_files()
    return scenario
