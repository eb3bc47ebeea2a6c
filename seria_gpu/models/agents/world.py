"""The argument of the agent kernels, and the buffers that its pointers refer to."""

import ctypes
import time
from collections import defaultdict

import numpy as np
from numpy.typing import DTypeLike

from seria_gpu.backends import Array, Backend, Buffer, structs
from seria_gpu.backends.layout import C


class Buffers:
    """The arrays of one struct, by the names of its pointers."""

    def __init__(self, backend: Backend, fields: ctypes.Structure) -> None:
        self._backend, self._fields = backend, fields
        self._held: dict[str, Buffer] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._held

    def __getitem__(self, name: str) -> Buffer:
        return self._held[name]

    def _attach(self, name: str, buffer: Buffer) -> None:
        setattr(self._fields, name, buffer.address)
        self._held[name] = buffer

    def put(self, name: str, values: Array) -> None:
        self._attach(name, self._backend.adopt(values))

    def empty(self, name: str, length: int, dtype: DTypeLike) -> None:
        self._attach(name, self._backend.empty(length, dtype))

    def zeros(self, name: str, length: int, dtype: DTypeLike) -> None:
        self._attach(name, self._backend.zeros(length, dtype))

    def resize(self, name: str, length: int, keep: int, dtype: DTypeLike) -> None:
        """Zeros follow the first `keep` values."""
        kept = self.read(name, keep) if name in self else np.empty(0, dtype)
        self.zeros(name, length, dtype)
        self.write(name, kept)

    def drop(self, name: str) -> None:
        setattr(self._fields, name, 0)
        self._held.pop(name, None)

    def share(self, name: str, other: str) -> None:
        """Points `name` at the other's memory."""
        self._attach(name, self[other])

    def swap(self, name: str, other: str) -> None:
        first, second = self[name], self[other]
        self._attach(name, second)
        self._attach(other, first)

    def clear(self, name: str) -> None:
        self._backend.clear(self[name])

    def read(self, name: str, length: int | None = None) -> Array:
        """It may share the buffer's memory."""
        return self._backend.read(self[name], length)

    def write(self, name: str, values: Array, start: int = 0) -> None:
        self._backend.write(self[name], values, start)


class World:
    """What the features share: the day, the launches, and a list of agents to work on."""

    def __init__(self, backend: Backend, seed: int, sizes: list[int]) -> None:
        self.backend, self.sizes, self.size, self.day = backend, sizes, sum(sizes), 0
        self.region_first = np.append(0, np.cumsum(sizes)).astype(np.uint32)
        self.fields = structs.World(seed=seed)
        self.shared = Buffers(backend, self.fields)
        self.shared.zeros("counters", C.COUNTERS, np.uint32)
        self.shared.empty("roster", self.size, np.uint32)
        self.kernel_seconds: defaultdict[str, float] = defaultdict(float)
        self.resuming = False  # while a checkpoint's own scenario is planned again
        self.timed = False  # waits for each launch, which costs a GPU some speed

    def launch(self, kernel: str, items: int, argument: ctypes.Structure | None = None) -> None:
        if not items:
            return
        if not self.timed:
            return self.backend.launch(kernel, argument or self.fields, items)
        began = time.perf_counter()
        self.backend.launch(kernel, argument or self.fields, items)
        self.backend.synchronize()
        self.kernel_seconds[kernel] += time.perf_counter() - began

    def regions_of(self, agents: Array) -> Array:
        return np.searchsorted(self.region_first, agents, side="right") - 1

    def launch_in_regions(self, kernel: str, items: list[int]) -> None:
        for region, count in enumerate(items):
            self.fields.region = region
            self.launch(kernel, count)
