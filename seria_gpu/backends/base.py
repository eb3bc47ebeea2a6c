"""What a back end does: allocate, copy and launch."""

import ctypes
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Buffer:
    """A flat array in a back end's memory."""

    memory: Any
    address: int
    length: int
    dtype: np.dtype[Any]


class Backend(Protocol):
    name: str

    @property
    def host(self) -> "Backend":
        """The CPU back end that does the host's share of the work."""

    def describe(self) -> str: ...

    def free_bytes(self) -> int: ...

    def empty(self, length: int, dtype: DTypeLike) -> Buffer: ...

    def zeros(self, length: int, dtype: DTypeLike) -> Buffer: ...

    def clear(self, buffer: Buffer) -> None: ...

    def adopt(self, values: Array) -> Buffer:
        """A buffer with these values. It may share their memory."""

    def write(self, buffer: Buffer, values: Array, start: int = 0) -> None: ...

    def read(self, buffer: Buffer, length: int | None = None) -> Array:
        """The first values of a buffer. They may share its memory."""

    def launch(self, kernel: str, arguments: ctypes.Structure, items: int) -> None: ...

    def synchronize(self) -> None: ...
