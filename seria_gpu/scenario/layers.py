"""A scenario's keys laid over those of the one that it extends."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from seria_gpu.errors import InputError, listed, suggest, warn
from seria_gpu.scenario.implied import Implied, written_at
from seria_gpu.scenario.keys import flattened, laid_over
from seria_gpu.scenario.presets import PRESETS
from seria_gpu.shipped import shipped_folder

log = logging.getLogger("seria_gpu")

_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".xlsm")
# Two ways to say one thing. The later file's must act, whichever of them would win.
_RIVALS = {"days": "duration", "initial_cases": "initial_share", "r0": "transmission_scale"}
_RIVALS |= {second: first for first, second in _RIVALS.items()}


@dataclass(frozen=True)
class Layer:
    """What one file says, apart from `extends`."""

    name: str
    folder: Path
    keys: dict[str, Any]
    unset: list[str]


def renamed(tree: Any, rename: Callable[[str], str]) -> Any:
    if isinstance(tree, dict):
        return {name: renamed(value, rename) for name, value in tree.items()}
    if isinstance(tree, list):
        return [renamed(value, rename) for value in tree]
    return rename(tree) if isinstance(tree, str) else tree


def moved(layer: Layer, folder: Path, named: list[str]) -> Layer:
    """With paths that lead to the same files from another folder.

    `named` are the texts that the scenario may take for the names of files.
    """

    def rename(text: str) -> str:
        path = text.replace("\\", "/")
        is_there = any(os.path.isfile(each / path) for each in (layer.folder, folder))
        is_file = text.lower().endswith(_TABLE_ENDINGS) or (text in named and is_there)
        is_fixed = text in PRESETS or os.path.isabs(path) or path.startswith("~/")
        if not is_file or is_fixed or "\0" in path:
            return text
        origin = Path(os.path.realpath((layer.folder / path).parent))
        with suppress(ValueError):  # it is on another drive
            if layer.folder != shipped_folder("scenarios"):
                origin = Path(os.path.relpath(origin, folder.resolve()))
        return (origin / Path(path).name).as_posix()

    keys = renamed(layer.keys, rename)
    if isinstance(checksums := keys.get("checksums"), dict):
        keys["checksums"] = {rename(name): value for name, value in checksums.items()}
    return replace(layer, keys=keys)


def _without(tree: Any, key: str) -> Any:
    """Some names have dots of their own, such as those in [sweep]."""
    if not isinstance(tree, dict):
        return tree
    return {
        name: _without(value, key[len(name) + 1 :]) if key.startswith(f"{name}.") else value
        for name, value in tree.items()
        if name != key
    }


def _names(tree: Any) -> list[str]:
    return list(tree) if isinstance(tree, dict) else []


def _displaced(base: dict[str, Any], top: dict[str, Any]) -> Iterator[str]:
    """The inherited keys that would keep the new ones from acting, or be untrue of them."""
    yield "description"
    for table in ("", "disease.", *(f"regions.{name}." for name in _names(top.get("regions")))):
        given = _names(written_at(top, table[:-1]) if table else top)
        yield from (table + _RIVALS[name] for name in given if name in _RIVALS)
    if top.get("regions"):
        yield "population.size"
    yield from (name for name in ("regions", "variants", "sweep") if top.get(name) == {})
    if "strata" in top and top["strata"] != base.get("strata"):  # the old labels may be gone
        for table in ("compartments", "parameters"):
            yield from (f"{table}.{name}" for name in _names(top.get(table)))
    for axis in flattened(base["sweep"]) if isinstance(base.get("sweep"), dict) else ():
        if written_at(top, axis) is not None:
            log.info("%s is set, so the inherited sweep over it is left out.", axis)
            yield f"sweep.{axis}"


def drawn_keys(tree: Any, key: str = "") -> Iterator[str]:
    """Those that hold a posterior's draws."""
    if isinstance(tree, dict) and tree.get("distribution") == "draws":
        yield key[:-1]
    elif isinstance(tree, dict | list):
        for name, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from drawn_keys(value, f"{key}{name}.")


def with_fitted_steps(base: Any, top: Any, key: str = "") -> Any:
    """A fitted past must stay, so new steps and triggers are added to a posterior's."""
    if isinstance(base, list) and ("schedule." in key or key == "triggers."):
        if isinstance(top, dict) and "file" not in top:
            top = [list(step) for step in top.items()]
        if isinstance(top, list) and top:
            log.info("%s is added to that of the posterior.", key[:-1])
            return base + top
    if isinstance(base, dict) and isinstance(top, dict):
        return {k: with_fitted_steps(base.get(k), v, f"{key}{k}.") for k, v in top.items()}
    return top


def _laid(base: dict[str, Any], base_name: str, top: Layer) -> dict[str, Any]:
    model = base.get("model", "agents")
    if top.keys.get("model", model) != model:
        raise InputError(
            f'{top.name}: model = "{top.keys["model"]}", but it extends {base_name}, whose model '
            f'is "{model}". Remove `model`, or extend a scenario of the same model.'
        )
    for key in top.unset:
        if (rest := _without(base, key)) == base:
            hint = suggest(key, flattened(base))
            raise InputError(
                f"{top.name}: unset names {key}, which {base_name} does not set. {hint}"
            )
        base = rest
    for key in list(_displaced(base, top.keys)):
        base = _without(base, key)
    if any(drawn_keys(base)):
        return laid_over(base, with_fitted_steps(base, top.keys))
    if base.get("triggers") and top.keys.get("triggers"):
        log.info("%s: its triggers replace those of %s.", top.name, base_name)
    return laid_over(base, top.keys)


def merged(layers: list[Layer]) -> dict[str, Any]:
    """Each extends the one before."""
    if layers[0].unset:
        raise InputError(f"{layers[0].name}: unset needs `extends`. Add that, or remove unset.")
    tree = layers[0].keys
    for base, top in pairwise(layers):
        tree = _laid(tree, base.name, top)
    return tree


def warn_of_inherited(layers: list[Layer], written: dict[str, Any], implied: list[Implied]) -> None:
    """A new country or disease gives way to written keys, which here are out of sight."""

    def last_to_set(key: str) -> int:
        setters = (at for at, each in enumerate(layers) if written_at(each.keys, key) is not None)
        return max(setters, default=len(layers))

    for by in dict.fromkeys(each.by for each in implied if not each.by.startswith("places.")):
        keys = [each.key for each in implied if each.by == by]
        keys += ["disease.transmission_scale"] * (by == "disease.preset")
        at = last_to_set(by)
        if not 0 < at < len(layers) or written_at(layers[at - 1].keys, by) == written_at(
            written, by
        ):
            continue
        if kept := [k for k in keys if written_at(written, k) is not None and last_to_set(k) < at]:
            warn(
                f"{layers[at].name}: {by} does not change {listed(kept, 30)}, which it inherits. "
                "To follow it, list those in `unset`."
            )
