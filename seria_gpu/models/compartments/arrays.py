"""Lists and table files as values by stratum."""

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from seria_gpu.backends import Array
from seria_gpu.errors import InputError, listed
from seria_gpu.scenario.files import Files
from seria_gpu.tables.grid import read_grid
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.strata import read_by_stratum
from seria_gpu.tables.stratum_labels import Axis


class Given(NamedTuple):
    """A list or a file, and the axes that it runs over."""

    path: tuple[str, ...]
    name: str
    value: list[Any] | TableSource
    axes: tuple[Axis, ...]

    @property
    def key(self) -> str:
        return ".".join(self.path)

    def elements(self, files: Files) -> Iterator[tuple[tuple[int, ...], Any]]:
        if isinstance(self.value, list):
            return _listed(self.value, self.axes, ())
        return np.ndenumerate(self.read(files, self.value))

    def read(self, files: Files, source: TableSource) -> Array:
        try:
            return files.read(self.key, source, "strata", read_by_stratum, self.axes, self.name)
        except InputError:
            if not (numbered := _numbered_column(files, source)):
                raise
        plain = source.model_copy(update=dict.fromkeys(("sheet", "encoding", "separator")))
        files = replace(files, contents={source.file: numbered})
        return files.read(self.key, plain, "strata", read_by_stratum, self.axes, self.name)


def _numbered_column(files: Files, source: TableSource) -> bytes | None:
    """A table needs two columns, so a file of one gets row numbers beside it."""
    try:
        rows = read_grid(files.contents.get(source.file, b""), source.file, source).rows
    except InputError:
        return None
    cells = [cell for row in rows if row[0].text[:1] != "#" for cell in row if cell.text]
    if len(cells) < 2 or len({cell.line for cell in cells}) < len(cells):
        return None
    titled = any(char.isalpha() for char in cells[0].text.replace("e", "").replace("E", ""))
    lines: list[list[object]] = [[] for _ in range(cells[-1].line)]
    for number, cell in enumerate(cells, 1 - titled):
        lines[cell.line - 1] = [f"row {number}" if number else "row", cell.text]
    text = io.StringIO()
    csv.writer(text).writerows(lines)
    return text.getvalue().encode()


def _listed(
    value: Any, axes: Sequence[Axis], at: tuple[int, ...]
) -> Iterator[tuple[tuple[int, ...], Any]]:
    if len(at) == len(axes) and not isinstance(value, list):
        yield at, value
        return
    where = listed(axis.labels[n] for axis, n in zip(axes, at, strict=False))
    what = f"the entry for {where}" if at else "the list"
    if len(at) == len(axes):
        raise InputError(f"{what} is a list, but no index is left for it. Add one to the key.")
    axis = axes[len(at)]
    if not isinstance(value, list) or len(value) != len(axis.labels):
        has = f"has {len(value)} entries" if isinstance(value, list) else "is one value"
        raise InputError(
            f"{what} {has}, but {axis.index_name} has {len(axis.labels)} labels "
            f"({listed(axis.labels, 6)}). List one for each, in that order."
        )
    for number, inner in enumerate(value):
        yield from _listed(inner, axes, (*at, number))


def depth_of(value: Any) -> int:
    return 1 + depth_of(value[0]) if isinstance(value, list) and value else 0
