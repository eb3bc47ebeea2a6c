"""DataFrames, Series and arrays where a table goes. They become CSV, for the one table reader."""

import hashlib
import logging
import re
from typing import Any

import numpy as np

from seria_gpu.errors import InputError
from seria_gpu.scenario.files import Files

log = logging.getLogger("seria_gpu")
# The keys that take a table and no list, by what an array's rows would be.
_ROWS = {
    "age": r"(population|regions\.[^.]+)\.ages|disease\.(symptoms|fatality|immune|susceptibility)"
    r"|hospital\.(admission|critical)|vaccination\.(.+\.)?uptake",
    "day": r"calibrate\.(.+\.)?data|(disease|hospital)\.\w+\.table|.+\.sensitivity"
    r"|disease\.(latency|infectious_period|infectiousness|death_delay)"
    r"|hospital\.(critical_)?(delay|stay)|(.+\.)?schedule\.(?!mixing)\D[^.]*(\.\D[^.]*)?",
    "band": r"contacts\.mixing|(.+\.)?schedule\.mixing\.\d+\.1|population\.household_ages",
}
_FEWEST_SINGLE_YEARS = 60


def _rows_of(key: str) -> str | None:
    key = key.removesuffix(".file")
    return next((rows for rows, keys in _ROWS.items() if re.fullmatch(keys, key)), None)


def _carried(key: str, text: str, files: Files) -> str:
    data = text.encode()
    word = re.sub(r"\W", "_", key.removesuffix(".file").rpartition(".")[2])
    name = f"python-{word}-{hashlib.sha256(data).hexdigest()[:8]}.csv"
    files.contents[name] = data
    return name


def _array_text(key: str, values: np.ndarray, rows: str) -> str:
    if values.ndim == 2:
        return "\n".join(",".join(map(str, row)) for row in values.tolist())
    if values.ndim != 1 or rows == "band":
        raise InputError(f"{key} cannot take an array of shape {values.shape}. Give a DataFrame.")
    if rows == "age" and len(values) < _FEWEST_SINGLE_YEARS:
        raise InputError(
            f"{key}: {len(values)} values are too few for single years of age. Name their bands: "
            'pandas.Series(values, index=["0-9", "10-19", ...]).'
        )
    log.info("%s: the array has a value for each %s from 0.", key, rows)
    labels = [*map(str, range(len(values)))]
    labels[-1] += "+" * (rows == "age")
    cells = ("" if value != value else value for value in values.tolist())
    return "\n".join([f"{rows},value", *(f"{a},{b}" for a, b in zip(labels, cells, strict=True))])


def _is_numbered(index: Any) -> bool:
    """Whether pandas made the index up, or it is what a filter left of one."""
    return index.names == [None] and index.dtype.kind in "iu"


def _pandas_text(table: Any, rows: str | None) -> str:
    if str(table.index.dtype) == "period[W-SUN]":
        table = table.set_axis(table.index.start_time.strftime("%G-W%V").rename("week"))
    if table.ndim == 1 or table.shape[1] == 1:
        table = table.to_frame(table.name or "value") if table.ndim == 1 else table
        has_index = True
    else:
        has_index = not _is_numbered(table.index)
    if has_index and (table.index.names == [None] or rows == "size") and table.shape[1] == 1:
        table = table.rename_axis("date" if table.index.dtype.kind == "M" else rows or "label")
    return str(table.to_csv(index=has_index, lineterminator="\n"))


def with_tables_as_files(key: str, value: Any, files: Files) -> Any:
    if isinstance(value, dict):
        return {k: with_tables_as_files(f"{key}.{k}", v, files) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [with_tables_as_files(f"{key}.{at}", v, files) for at, v in enumerate(value)]
    if not getattr(value, "ndim", 0) or key.startswith(("sweep.", "calibrate.fit.")):
        return value
    rows = _rows_of(key)
    if hasattr(value, "to_csv"):
        is_sizes = value.ndim == 1 and re.search(r"(household_sizes|\.(unit_)?size)$", key)
        counted = value.index.tolist() == list(range(len(value)))
        if is_sizes and not counted:
            return _carried(key, _pandas_text(value.sort_index().rename("share"), "size"), files)
        counted |= not rows and value.ndim == 1
        is_bare = value.ndim == 1 or _is_numbered(value.columns)
        if not (is_bare and counted and _is_numbered(value.index)):
            return _carried(key, _pandas_text(value, rows), files)
    values = np.asarray(value)
    if not rows or (values.ndim == 2 and rows == "day" and "schedule." in key):
        return values
    return _carried(key, _array_text(key, values, rows), files)
