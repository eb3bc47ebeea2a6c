"""A result: a summary, and groups of labelled arrays."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seria_gpu.errors import InputError, suggest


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
class Result:
    """`summary` is what `--json` prints; `groups` holds the arrays, as in the file."""

    kind: str  # run, ensemble, sweep or comparison
    model: str
    name: str
    scenario: str  # resolved, as TOML
    seed: int
    version: str
    summary: dict[str, Any]
    groups: dict[str, Group] = field(repr=False)
    release: Callable[[], None] = field(default=lambda: None, repr=False)

    def __getitem__(self, group: str) -> Group:
        if group not in self.groups:
            raise InputError(f"this result has no table {group!r}. {suggest(group, self.groups)}")
        return self.groups[group]

    @property
    def series(self) -> Group:
        return self["series"]

    def save(self, path: str | os.PathLike[str], force: bool = False) -> None:
        from seria_gpu.results.writing import ResultFile

        with ResultFile(path, force) as file:
            file.finish(self)

    def close(self) -> None:
        self.release()

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
