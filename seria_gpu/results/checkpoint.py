"""The checkpoint file: a simulation's scenario, files, state and infections so far."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from seria_gpu.results.container import CHECKPOINT, created, damage_explained, opened
from seria_gpu.results.infections import blocks_of
from seria_gpu.results.names import warn_of_ending
from seria_gpu.version import VERSION


@dataclass
class Checkpoint:
    name: str
    scenario: str
    files: dict[str, bytes]
    facts: dict[str, Any]
    arrays: dict[str, np.ndarray]
    infections: dict[str, Any]


def write_checkpoint(path: str | os.PathLike[str], force: bool, saved: Checkpoint) -> None:
    warn_of_ending(path, "HDF5")
    with created(path, force, CHECKPOINT) as (file, raw):
        file.attrs.update(
            name=saved.name,
            scenario=saved.scenario,
            version=VERSION,
            facts=json.dumps(saved.facts),
            files=json.dumps(list(saved.files)),
        )
        contents = {
            f"files/{at}": np.frombuffer(data, "u1") for at, data in enumerate(saved.files.values())
        }
        for name, values in (contents | {f"state/{k}": v for k, v in saved.arrays.items()}).items():
            # Kernels index memory with these values, so they keep a check if the seal is lost.
            file.create_dataset(name, data=values, fletcher32=bool(values.size))
            raw.check()
        for name, column in saved.infections.items():
            file.create_dataset(f"infections/{name}", (len(column),), column.dtype)
        start = 0
        for block in blocks_of(saved.infections):
            for name, values in block.items():
                file["infections"][name][start : start + len(values)] = values
            start += len(block["agent"])
            raw.check()


@contextmanager
def read_checkpoint(path: str | os.PathLike[str]) -> Iterator[Checkpoint]:
    """The infections can be read only inside the block."""
    with opened(path, CHECKPOINT) as file, damage_explained(path):
        names = json.loads(file.attrs["files"])
        yield Checkpoint(
            name=file.attrs["name"],
            scenario=file.attrs["scenario"],
            files={name: file[f"files/{at}"][...].tobytes() for at, name in enumerate(names)},
            facts=json.loads(file.attrs["facts"]),
            arrays={name: dataset[...] for name, dataset in file["state"].items()},
            infections=dict(file["infections"].items()),
        )
