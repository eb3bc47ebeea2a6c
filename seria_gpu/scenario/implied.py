"""Values that follow from one key, such as a disease's name. What is written comes first."""

import tomllib
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from seria_gpu.errors import listed
from seria_gpu.scenario.keys import flattened, laid_over, nested
from seria_gpu.scenario.presets import FOLDER

if TYPE_CHECKING:
    from seria_gpu.scenario.scenario import Scenario

# So many keys at their plain defaults were more likely left in a file than chosen.
SEVERAL = 3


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
    scale, r0 = (written_at(written, f"disease.{key}") for key in ("transmission_scale", "r0"))
    scaled = scale is not None and r0 is None
    for each in _disease_presets().get(name, ()) if isinstance(name, str) else ():
        if not (scaled and each.key == "disease.r0"):
            yield each


def implied_by(written: dict[str, Any]) -> list[Implied]:
    """For the agent model. Those that the scenario replaces are among them."""
    return [*_by_disease(written)]


def with_implied(written: dict[str, Any], implied: list[Implied]) -> dict[str, Any]:
    return laid_over(nested({each.key: each.value for each in implied}), written)


def _values(scenario: "Scenario", instead: list[Implied] | None = None) -> dict[str, Any]:
    """Every key's value: in the scenario, or in one that has only these implied keys."""
    if instead is not None:
        scenario = type(scenario)(scenario.name, with_implied({}, instead), scenario.files)
    return flattened(scenario.resolved()) | scenario.uncertain


def _under(key: str, values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if f"{name}.".startswith(f"{key}.")}


def _in_force(scenario: "Scenario") -> list[Implied]:
    """Writing an implied value again, as a stored scenario does, changes nothing."""
    if not scenario.implied:
        return []
    found, meant = _values(scenario), _values(scenario, scenario.implied)
    return [each for each in scenario.implied if _under(each.key, found) == _under(each.key, meant)]


def implied_keys(scenario: "Scenario") -> set[str]:
    """Those that have their implied values, with their parts, such as hospital.stay.mean."""
    if not scenario.implied:
        return set()
    found, meant = _values(scenario), _values(scenario, scenario.implied)
    return {each.key for each in _in_force(scenario)} | {
        name
        for each in scenario.implied
        for name, value in _under(each.key, meant).items()
        if found.get(name) == value
    }


def described(scenario: "Scenario") -> dict[str, dict[str, Any]]:
    """The implied values in force, and where each comes from."""
    return {each.key: {"value": each.value, "source": each.source} for each in _in_force(scenario)}


def _left_as(scenario: "Scenario", own: list[Implied], other: list[Implied]) -> list[str]:
    """The keys that have the values which `other` gives them, and not those of `own`."""
    found, meant, left = _values(scenario), _values(scenario, own), _values(scenario, other)
    keys = dict.fromkeys(each.key for each in [*own, *other])
    return [key for key in keys if _under(key, found) == _under(key, left) != _under(key, meant)]


def _masked(scenario: "Scenario", by: str) -> Iterator[str]:
    if (name := written_at(scenario.written, by)) is None:
        return
    own = [each for each in scenario.implied if each.by == by]
    others: dict[str, list[Implied]] = {"the plain defaults": []} if own else {}
    if by == "disease.preset":
        others |= {f"the values for {k}": v for k, v in _disease_presets().items() if k != name}
    for whose, other in others.items():
        keys = _left_as(scenario, own, other)
        if len(keys) >= max(SEVERAL, len(other) // 2):
            scale = ["disease.transmission_scale"] * (by == "disease.preset" and not other)
            keys += [key for key in scale if written_at(scenario.written, key) is not None]
            yield (
                f'{by} = "{name}" is not fully in force: what is written comes first, and these '
                f"keys are written with {whose}: {listed(keys, 30)}. Remove them."
            )


def concerns(scenario: "Scenario") -> Iterator[str]:
    yield from _masked(scenario, "disease.preset")
