"""A result, as users hold it."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field

from seria_gpu.errors import InputError, suggest
from seria_gpu.results.contents import Contents, Group, Variable
from seria_gpu.results.writing import ResultFile

__all__ = ["Group", "Result", "Variable"]


@dataclass
class Result(Contents):
    """`summary` is what `--json` prints; `groups` holds the arrays, as in the file."""

    release: Callable[[], None] = field(default=lambda: None, repr=False)

    def __getitem__(self, group: str) -> Group:
        if group not in self.groups:
            raise InputError(f"this result has no table {group!r}. {suggest(group, self.groups)}")
        return self.groups[group]

    @property
    def series(self) -> Group:
        return self["series"]

    def save(self, path: str | os.PathLike[str], force: bool = False) -> None:
        with ResultFile(path, force) as file:
            file.finish(self)

    def close(self) -> None:
        self.release()

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
