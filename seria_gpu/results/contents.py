"""What a result holds: a summary, and groups of labelled arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Variable:
    """An array with named dimensions. One that is named after its dimension labels that axis."""

    dims: tuple[str, ...]
    data: Any  # anything that slices like an array; in an opened file it is read on demand
    units: str = ""
    labels: tuple[str, ...] = ()  # what the codes 0, 1, ... stand for


class Group(Mapping[str, np.ndarray]):
    """Arrays by name. `dims(name)` names an array's axes, each labelled by the array so named."""

    def __init__(self, variables: dict[str, Variable]) -> None:
        self.variables = variables

    def __getitem__(self, name: str) -> np.ndarray:
        values = np.asarray(self.variables[name].data[...])
        return values.astype(str) if values.dtype.kind == "S" else values

    def __contains__(self, name: object) -> bool:
        return name in self.variables

    def __iter__(self) -> Iterator[str]:
        return iter(self.variables)

    def __len__(self) -> int:
        return len(self.variables)

    def __repr__(self) -> str:
        return f"<Group of {', '.join(self)}>"

    def dims(self, name: str) -> tuple[str, ...]:
        return self.variables[name].dims

    def measures(self) -> list[str]:
        """The arrays that are not labels of an axis."""
        return [name for name in self if self.dims(name) != (name,)]


@dataclass
class Contents:
    """All that a result's file stores."""

    kind: str  # run, ensemble, sweep or comparison
    model: str
    name: str
    scenario: str  # resolved, as TOML
    seed: int
    version: str
    summary: dict[str, Any]
    groups: dict[str, Group] = field(repr=False)
