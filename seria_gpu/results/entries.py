"""A finished run of a study, packed to travel."""

import json
import zlib
from typing import NamedTuple

import numpy as np

from seria_gpu.results.contents import Group, Variable


class Entry(NamedTuple):
    """A run as it travels from a worker to the journal."""

    run: int
    error: str | None
    summary: str = "{}"  # JSON, as is `drawn`
    drawn: str = "{}"
    arrays: bytes = b""


def packed(groups: dict[str, Group]) -> bytes:
    header, data = [], []
    for group_name, group in groups.items():
        for name, variable in group.variables.items():
            values = np.ascontiguousarray(variable.data)
            header.append(
                [group_name, name, variable.dims, variable.units, values.dtype.str, values.shape]
            )
            data.append(values.tobytes())
    return zlib.compress(b"".join([json.dumps(header).encode(), b"\n", *data]), 1)


def unpacked(arrays: bytes) -> dict[tuple[str, str], Variable]:
    if not arrays:
        return {}
    header, _, data = zlib.decompress(arrays).partition(b"\n")
    variables, offset = {}, 0
    for group, name, dims, units, kind, shape in json.loads(header):
        values = np.ndarray(shape, kind, data, offset)
        variables[group, name] = Variable(tuple(dims), values, units)
        offset += values.nbytes
    return variables
