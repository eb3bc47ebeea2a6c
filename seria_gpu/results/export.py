"""A group of a result as tidy CSV: a row for each observation, a column for each variable."""

import csv
import math
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np

from seria_gpu.results.contents import Contents, Group, Variable

_ROWS_AT_ONCE = 50_000
_MAIN_TABLES = {
    "run": "series", "posterior": "posterior", "forecast": "quantiles", "sensitivity": "indices",
}  # fmt: skip


def main_table(result: Contents) -> str:
    name = _MAIN_TABLES.get(result.kind, "runs")
    return name if name in result.groups else "runs"


def as_text(text: str) -> str:
    """Guards text that a spreadsheet would run as a formula."""
    return "'" + text if text.lstrip()[:1] in tuple("=+-@") or text[:1] in ("\t", "\r") else text


def _cells(variable: Variable, values: np.ndarray) -> list[Any]:
    if variable.labels:
        values = np.array(variable.labels, object)[values]
    if values.dtype.kind in "OSU":
        return [as_text(text) for text in values.astype(str).tolist()]
    if values.dtype.kind == "f":
        return [
            "" if math.isnan(x) else int(x) if x % 1 == 0 and abs(x) < 1e15 else x
            for x in values.tolist()
        ]
    return values.tolist()


def _blocks(shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """Slices that cover an array in order, a bounded number of cells at a time."""
    split = next(a for a in range(len(shape)) if math.prod(shape[a + 1 :]) <= _ROWS_AT_ONCE)
    step = _ROWS_AT_ONCE // max(1, math.prod(shape[split + 1 :]))
    for outer in np.ndindex(shape[:split]):
        for start in range(0, shape[split], step):
            lead = [slice(at, at + 1) for at in outer]
            rest = [slice(0, length) for length in shape[split + 1 :]]
            yield (*lead, slice(start, min(start + step, shape[split])), *rest)


def tidy_columns(group: Group) -> tuple[tuple[str, ...], tuple[int, ...], dict[str, Variable]]:
    """The axes that the rows run over, their lengths, and the columns in order."""
    widest = max(group.measures(), key=lambda name: len(group.dims(name)))
    dims, shape = group.dims(widest), group.variables[widest].data.shape
    axes = {
        dim: group.variables.get(dim) or Variable((dim,), np.arange(length, dtype=np.uint32))
        for dim, length in zip(dims, shape, strict=True)
    }
    measures = sorted(group.measures(), key=lambda name: name != "date")
    return dims, shape, axes | {name: group.variables[name] for name in measures}


def write_csv(group: Group, out: TextIO) -> None:
    dims, shape, columns = tidy_columns(group)
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(as_text, columns))
    for block in _blocks(shape):
        where = dict(zip(dims, block, strict=True))
        extent = [part.stop - part.start for part in block]
        cells = []
        for variable in columns.values():
            values = np.asarray(variable.data[tuple(where[dim] for dim in variable.dims)])
            own = [n if dim in variable.dims else 1 for dim, n in zip(dims, extent, strict=True)]
            cells.append(_cells(variable, np.broadcast_to(values.reshape(own), extent).ravel()))
        writer.writerows(zip(*cells, strict=True))
