"""The kernels' World: its scalar fields, and the buffers that its pointers refer to."""

import time
from collections import defaultdict

from numpy.typing import DTypeLike

from seria_gpu.backends import Array, Backend, Buffer, structs


class World:
    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.fields = structs.World()
        self.buffers: dict[str, Buffer] = {}
        self.kernel_seconds: defaultdict[str, float] = defaultdict(float)
        self.timed = False  # waits for each launch, which costs a GPU some speed

    def __contains__(self, name: str) -> bool:
        return name in self.buffers

    def attach(self, name: str, buffer: Buffer) -> None:
        self.buffers[name] = buffer
        setattr(self.fields, name, buffer.address)

    def put(self, name: str, values: Array) -> None:
        self.attach(name, self.backend.adopt(values))

    def empty(self, name: str, length: int, dtype: DTypeLike) -> None:
        self.attach(name, self.backend.empty(length, dtype))

    def zeros(self, name: str, length: int, dtype: DTypeLike) -> None:
        self.attach(name, self.backend.zeros(length, dtype))

    def resize(self, name: str, length: int, keep: int) -> None:
        kept = self.read(name, keep)
        self.zeros(name, length, kept.dtype)
        self.write(name, kept)

    def drop(self, name: str) -> None:
        self.buffers.pop(name, None)
        setattr(self.fields, name, 0)

    def swap(self, name: str, other: str) -> None:
        first, second = self.buffers[name], self.buffers[other]
        self.attach(name, second)
        self.attach(other, first)

    def clear(self, name: str) -> None:
        self.backend.clear(self.buffers[name])

    def read(self, name: str, length: int | None = None) -> Array:
        return self.backend.read(self.buffers[name], length)

    def write(self, name: str, values: Array, start: int = 0) -> None:
        self.backend.write(self.buffers[name], values, start)

    def launch(self, kernel: str, items: int) -> None:
        began = time.perf_counter()
        self.backend.launch(kernel, self.fields, items)
        if self.timed:
            self.backend.synchronize()
            self.kernel_seconds[kernel] += time.perf_counter() - began

    def launch_in_regions(self, kernel: str, items: list[int]) -> None:
        for region, count in enumerate(items):
            self.fields.region = region
            self.launch(kernel, count)
