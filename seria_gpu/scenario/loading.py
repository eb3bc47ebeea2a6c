"""Scenarios from TOML files, shipped or the user's own."""

import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from seria_gpu.errors import InputError, listed, suggest, warn
from seria_gpu.scenario.common import LOADING_KEYS
from seria_gpu.scenario.files import Files, read_bytes
from seria_gpu.scenario.layers import Layer, drawn_keys, merged, moved, renamed, warn_of_inherited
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
    if "\n" in name:
        raise InputError(
            "This is a scenario's text, not a file's name. Save it as a .toml file and load that, "
            "or use load_scenario(tomllib.loads(text))."
        )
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


def _posterior(path: Path, files: Files) -> dict[str, Any]:
    """Its own copies of its files are used, under other names where those on disk differ."""
    from seria_gpu.results.fits import posterior_keys  # only `results` knows the formats

    keys, carried = posterior_keys(path)
    names: dict[str, str] = {}
    files.doubts += carried.doubts
    for name, data in carried.contents.items():
        files.fetch(name)
        if files.contents.setdefault(name, data) != data:
            names[name] = f"{path.stem}-{len(names) + 1}-{Path(name).name}"
            files.contents[names[name]] = data
    files.contents[str(path.absolute())] = b""  # an input, which no output may overwrite
    return renamed(keys, lambda text: names.get(text, text))


def _read(path: Path, files: Files) -> tuple[str, dict[str, Any]]:
    """A file's name for messages, and its keys."""
    if _is_hdf5(path):
        return str(path), _posterior(path, files)
    name = path.stem if path.parent == shipped_folder("scenarios") else str(path)
    text = decode(read_bytes(path, MAX_SCENARIO_BYTES), name)
    # Word processors and web pages leave no-break spaces, which TOML does not allow.
    return name, parse_toml(text.replace("\xa0", " "), name)


def _is_hdf5(path: Path) -> bool:
    if not os.path.isfile(path):  # a pipe can be read only once
        return False
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) == b"\x89HDF"
    return False


def _extended(name: str, given: Any, files: Files) -> Path:
    """The file that `extends` names. A missing file is never taken for a shipped scenario."""
    if not isinstance(given, str) or not given:
        raise InputError(f'{name}: extends must name one scenario: extends = "baseline.toml".')
    path, shipped = files.path(given), shipped_scenarios()
    if os.path.isfile(path):
        return path
    beside, spelt = Path(f"{path}.toml"), given.lower().replace("+", "-")
    is_beside = os.path.isfile(beside) and beside.name != Path(name).name
    if spelt in shipped:
        if is_beside and not beside.samefile(shipped[spelt]):
            warn(f'{name} extends the shipped {spelt}. For your own file, write "{given}.toml".')
        return shipped[spelt]
    hint = f"Did you mean {given}.toml?" if is_beside else suggest(Path(given).stem, shipped)
    hint = hint if hint.endswith("?") else "`seria scenarios` lists those."
    raise InputError(f"{name}: extends: there is no file {path}, nor a shipped scenario. {hint}")


def _layers(name: str, written: dict[str, Any], files: Files, own: Path | None) -> list[Layer]:
    """The scenario and all that it extends, the furthest first."""
    layers: list[Layer] = []
    seen, here = [own] if own else [], files
    while True:
        keys = dict(written)
        given, unset = keys.pop("extends", None), keys.pop("unset", [])
        if not (isinstance(unset, list) and all(isinstance(key, str) for key in unset)):
            raise InputError(f'{name}: unset must list keys: unset = ["hospital.beds"].')
        layers.insert(0, Layer(name, here.folder, keys, unset))
        if given is None:
            return layers
        path = _extended(name, given, here)
        if any(os.path.isfile(each) and path.samefile(each) for each in seen):
            circle = " extends ".join([*(each.name for each in reversed(layers)), str(path)])
            raise InputError(f"{circle}, which is a circle. Remove one `extends`.")
        seen.append(path)
        if _is_hdf5(path):
            (name, written), here = _read(path, files), files
            continue
        # Among the contents, it is an input that no output may overwrite.
        files.contents[str(path.absolute())] = read_bytes(path, MAX_SCENARIO_BYTES)
        (name, written), here = _read(path, files), Files(path.absolute().parent)


def _scenario(layers: list[Layer], overrides: Mapping[str, Any], files: Files) -> Scenario:
    name = layers[-1].name

    def built(parts: list[Layer]) -> Scenario:
        written = merged(parts)
        try:
            return Scenario(name, changed(name, written, overrides, files), files)
        except InputError as error:
            if len(parts) == 1:
                raise
            others = listed(each.name for each in reversed(parts[:-1]))
            raise InputError(f"{error}\nIt also has the keys of {others}.") from None

    scenario = built(layers)
    if any(each.folder != files.folder for each in layers):
        named = scenario.file_names()
        scenario = built([moved(each, files.folder, named) for each in layers[:-1]] + layers[-1:])
    warn_of_inherited(layers, scenario.written, scenario.implied)
    if lost := [key for key in drawn_keys(layers[0].keys) if key not in scenario.uncertain]:
        files.doubts.append(
            f"{name} replaces {listed(lost)}, which {layers[0].name} has fitted, so its runs no "
            "longer follow the data. For a policy, add a step to a schedule, or a trigger."
        )
    return scenario


def load_scenario(
    source: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """Reads and checks a scenario.

    Args:
        source: A TOML file, a shipped scenario's name, a posterior's file or a dict of keys.
            By default, the defaults.
        overrides: Values by dotted key, as `--set` gives them. A DataFrame, a Series or an array
            may stand wherever a file of a table does.

    Example:
        ```python
        scenario = seria_gpu.load_scenario("ct", {"population.size": 20_000, "app.adoption": 0.8})
        ```
    """
    path, overrides = None, dict(overrides or {})
    first = {key: overrides.pop(key) for key in LOADING_KEYS if key in overrides}
    if source is None or isinstance(source, Mapping):
        name, files, given = "scenario", Files(Path.cwd()), dict(source or {})
        if (given | first).get("extends") is not None:  # None must undo what is inherited too
            undone = [key for key in given if given[key] is None and key not in overrides]
            overrides = dict.fromkeys(undone) | overrides
        written = changed(name, {}, given, files)
    else:
        path = locate(source)
        files = Files(path.absolute().parent)
        name, written = _read(path, files)
    layers = _layers(name, changed(name, written, first, files), files, path)
    scenario = _scenario(layers, overrides, files)
    scenario.fetch_files()
    return scenario
