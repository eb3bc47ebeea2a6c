"""Opens results."""

import json
import os
from typing import Any

from seria_gpu.results.container import RESULT, damage_explained, opened
from seria_gpu.results.contents import Group, Variable
from seria_gpu.results.result import Result
from seria_gpu.results.writing import UNLABELLED


class _Stored:
    """A dataset that is read when it is sliced."""

    def __init__(self, dataset: Any) -> None:
        self._path, self.shape = dataset.file.filename, dataset.shape
        self._values = dataset.asstr() if dataset.dtype.kind in "OS" else dataset

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, where: Any) -> Any:
        with damage_explained(self._path):
            return self._values[where]


def _read_group(stored: Any) -> Group:
    variables = {}
    for name, dataset in stored.items():
        if dataset.is_scale and dataset.attrs["NAME"].startswith(UNLABELLED.encode()):
            continue
        dims = [name] if dataset.is_scale else [dim[0].name.split("/")[-1] for dim in dataset.dims]
        labels = tuple(json.loads(dataset.attrs.get("labels", "[]")))
        units = dataset.attrs.get("unit", "")
        variables[name] = Variable(tuple(dims), _Stored(dataset), units, labels)
    return Group(variables)


def open_result(path: str | os.PathLike[str]) -> Result:
    """Opens a result of any model. Arrays are read on demand, until `close()`.

    Args:
        path: A file from a command's `-o`, or from `Result.save`.

    Example:
        ```python
        seria_gpu.run("seir", output="stored.h5")
        with seria_gpu.open_result("stored.h5") as result:
            print(result.summary["peak"])
        ```
    """
    return _read(path, opened(path, RESULT))


def reopen_result(path: str | os.PathLike[str]) -> Result:
    """Opens a result that this process has just written, and so need not check."""
    return _read(path, opened(path, RESULT, just_written=True))


def _read(path: str | os.PathLike[str], file: Any) -> Result:
    with damage_explained(path):
        attrs = file.attrs
        return Result(
            kind=attrs["kind"],
            model=attrs["model"],
            name=attrs["name"],
            scenario=attrs["scenario"],
            seed=int(attrs["seed"]),
            version=attrs["version"],
            summary=json.loads(attrs["summary"]),
            groups={name: _read_group(group) for name, group in file.items()},
            release=file.close,
        )
