"""A result, as users hold it."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from seria_gpu.errors import InputError, suggest
from seria_gpu.results.contents import Contents, Group, Variable
from seria_gpu.results.names import inputs_of, refuse_if_among, warn_of_ending
from seria_gpu.results.writing import ResultFile
from seria_gpu.scenario import Scenario

__all__ = ["Group", "Result", "Variable"]


@dataclass
class Result(Contents):
    """`summary` is what `--json` prints; `groups` holds the arrays, as in the file."""

    release: Callable[[], None] = field(default=lambda: None, repr=False)
    _inputs: dict[Path, str] = field(default_factory=dict, repr=False, compare=False)

    def __getitem__(self, group: str) -> Group:
        if group not in self.groups:
            raise InputError(f"this result has no table {group!r}. {suggest(group, self.groups)}")
        return self.groups[group]

    @property
    def series(self) -> Group:
        return self["series"]

    def save(self, path: str | os.PathLike[str], force: bool = False) -> None:
        refuse_if_among(path, self._inputs)
        warn_of_ending(path, "HDF5")
        with ResultFile(path, force) as file:
            file.finish(self)

    def close(self) -> None:
        self.release()

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def guarding_inputs(result: Result, scenarios: Iterable[Scenario]) -> Result:
    """The result, whose `save` refuses the files that it came from."""
    return replace(result, _inputs=inputs_of(scenarios))
