"""Writes results. docs/file-format.md describes the layout."""

import json
import os
from contextlib import ExitStack
from typing import Any

import numpy as np

from seria_gpu.results.container import RESULT, created
from seria_gpu.results.contents import Contents, Group, Variable
from seria_gpu.results.infections import COLUMNS, Columns

# How netCDF, and so xarray, marks an axis that has no labels.
UNLABELLED = "This is a netCDF dimension but not a netCDF variable."


def stored_name(name: str) -> str:
    return name.replace("/", "|")


class StreamedTable:
    """Appends the infection table to a file, a chunk at a time."""

    def __init__(self, file: "ResultFile", population: int) -> None:
        self._file, self._written, self._held = file, 0, 0
        self._chunk = int(np.clip(population // 16, 64, 1 << 16))
        self._group = file.hdf5.create_group("infections", track_order=True)
        self._buffers: dict[str, np.ndarray] = {}
        self._datasets: dict[str, Any] = {}
        for name, kind, _, _ in COLUMNS:
            self.add_column(name, kind)

    def add_column(self, name: str, kind: str) -> None:
        self._buffers[name] = np.zeros(self._chunk, kind)
        self._datasets[name] = self._group.create_dataset(
            name, (0,), kind, maxshape=(None,), chunks=(self._chunk,)
        )

    def append(self, columns: Columns) -> None:
        start, rows = 0, len(columns["agent"])
        while start < rows:
            count = min(rows - start, self._chunk - self._held)
            for name, buffer in self._buffers.items():
                buffer[self._held : self._held + count] = columns[name][start : start + count]
            start, self._held = start + count, self._held + count
            if self._held == self._chunk:
                self._flush()
                self._written, self._held = self._written + self._chunk, 0

    def _flush(self) -> None:
        for name, dataset in self._datasets.items():
            dataset.id.set_extent((self._written + self._held,))
            dataset.id.write_direct_chunk((self._written,), self._buffers[name])
        self._file.check()

    def columns(self) -> dict[str, Any]:
        if self._held:
            self._flush()
        return self._datasets


class ResultFile:
    """Open it before a run, so that a bad path is refused early. Leaving the block commits it."""

    def __init__(self, path: str | os.PathLike[str], force: bool = False) -> None:
        self._path, self._force = path, force

    def __enter__(self) -> "ResultFile":
        self._stack = ExitStack()
        self.hdf5, self._raw = self._stack.enter_context(created(self._path, self._force, RESULT))
        return self

    def __exit__(self, *failure: Any) -> None:
        self._stack.__exit__(*failure)

    def check(self) -> None:
        self._raw.check()

    def reserve(self, group: str, name: str, shape: tuple[int, ...], piece: tuple[int, ...]) -> Any:
        """An array of NaN, to be filled in pieces of its first axes and then named in `finish`."""
        return self._group(group).create_dataset(
            stored_name(name),
            shape,
            "f8",
            fillvalue=np.nan,
            chunks=piece + shape[len(piece) :],
            compression="gzip",
            compression_opts=1,
            shuffle=True,
        )

    def _group(self, name: str) -> Any:
        if name in self.hdf5:
            return self.hdf5[name]
        return self.hdf5.create_group(name, track_order=True)

    def finish(self, result: Contents) -> None:
        self.hdf5.attrs.update(
            kind=result.kind,
            model=result.model,
            name=_text(result.name),
            seed=result.seed,
            version=result.version,
            scenario=_text(result.scenario),
            summary=json.dumps(result.summary),
        )
        for name, group in result.groups.items():
            self._write_group(self._group(name), group)

    def _write_group(self, stored: Any, group: Group) -> None:
        datasets = {
            name: self._dataset(stored, name, variable)
            for name, variable in group.variables.items()
        }
        for name in group:
            if group.dims(name) == (name,):
                datasets[name].make_scale(name)
        for name in group.measures():
            for axis, dim in enumerate(group.dims(name)):
                if dim not in datasets:
                    length = datasets[name].shape[axis]
                    datasets[dim] = stored.create_dataset(dim, (length,), "u1")
                    datasets[dim].make_scale(f"{UNLABELLED}{length:10}")
                datasets[name].dims[axis].attach_scale(datasets[dim])

    def _dataset(self, stored: Any, name: str, variable: Variable) -> Any:
        import h5py

        if stored_name(name) not in stored:
            values = np.asarray(variable.data[...])
            if values.dtype.kind in "OU":
                values = values.astype(object).astype(h5py.string_dtype())
            stored.create_dataset(stored_name(name), data=values)
            self.check()
        dataset = stored[stored_name(name)]
        if variable.units:
            dataset.attrs["unit"] = _text(variable.units)  # xarray would decode "units" as times
        if variable.labels:
            dataset.attrs["labels"] = json.dumps(variable.labels)
        return dataset


def _text(text: str) -> str:
    return text.encode(errors="replace").decode().replace("\0", " ")
