"""Values that follow from one key, such as a disease's name. What is written comes first."""

import tomllib
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from seria_gpu.scenario.keys import laid_over, nested
from seria_gpu.scenario.presets import FOLDER


class Implied(NamedTuple):
    key: str
    value: Any
    source: str  # for `seria check`
    by: str  # the key that it follows from


def written_at(tree: Any, key: str) -> Any:
    for part in key.split("."):
        tree = tree.get(part) if isinstance(tree, dict) else None
    return tree


@cache
def _disease_presets() -> dict[str, list[Implied]]:
    presets = tomllib.loads((FOLDER / "diseases.toml").read_text(encoding="utf-8"))
    return {
        name: [
            Implied(key, row["value"], row["source"], "disease.preset") for key, row in rows.items()
        ]
        for name, rows in presets.items()
    }


def _by_disease(written: dict[str, Any]) -> Iterator[Implied]:
    name = written_at(written, "disease.preset")
    scaled = written_at(written, "disease.transmission_scale") is not None
    for each in _disease_presets().get(name, ()) if isinstance(name, str) else ():
        if not (scaled and each.key == "disease.r0"):
            yield each


def implied_by(written: dict[str, Any]) -> list[Implied]:
    """For the agent model. Those that the scenario replaces are among them."""
    return [*_by_disease(written)]


def with_implied(written: dict[str, Any], implied: list[Implied]) -> dict[str, Any]:
    return laid_over(nested({each.key: each.value for each in implied}), written)
