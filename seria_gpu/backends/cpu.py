"""The kernels as a threaded, vectorised extension."""

import ctypes
import os
from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seria_gpu.backends import structs
from seria_gpu.backends.base import Array, Buffer
from seria_gpu.backends.limits import free_address_space, free_memory
from seria_gpu.errors import InputError, SeriaError

try:
    import seria_gpu._cpu as _cpu
except ImportError:
    raise SeriaError(
        "the CPU extension is not built in this folder. Run `pip install -e .` here, "
        "or start Python outside the checkout."
    ) from None

MAX_THREADS = 1024


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _fastest_build(vector_bits: int) -> ModuleType:
    name = {256: "_cpu_avx2", 512: "_cpu_avx512"}.get(min(vector_bits, _cpu.widest_vectors()))
    try:
        return import_module(f"seria_gpu.{name}") if name else _cpu
    except ModuleNotFoundError:  # a wheel for several architectures has the baseline alone
        return _cpu


class CpuBackend:
    name = "cpu"

    def __init__(self, threads: int | None = None, vector_bits: int = 512) -> None:
        self.threads = usable_cores() if threads is None else threads
        if not 1 <= self.threads <= MAX_THREADS:
            raise InputError(f"threads must be from 1 to {MAX_THREADS}, not {threads}.")
        self._build = _fastest_build(vector_bits)
        self._pool = self._build.new_pool(self.threads)

    @property
    def host(self) -> "CpuBackend":
        return self

    def describe(self) -> str:
        name = getattr(self._build.__spec__, "name", "")  # each build calls itself _cpu
        vectors = name.partition("_cpu_")[2].upper() or "baseline vectors"
        return f"{self.threads} thread{'s' * (self.threads > 1)}, {vectors}"

    def free_bytes(self) -> int:
        room = free_address_space()
        return free_memory() if room is None else min(free_memory(), room)

    def empty(self, length: int, dtype: DTypeLike) -> Buffer:
        return self.adopt(np.empty(length, dtype))

    def zeros(self, length: int, dtype: DTypeLike) -> Buffer:
        return self.adopt(np.zeros(length, dtype))

    def clear(self, buffer: Buffer) -> None:
        buffer.memory.fill(0)

    def adopt(self, values: Array) -> Buffer:
        flat = np.ascontiguousarray(values).reshape(-1)
        return Buffer(flat, flat.ctypes.data, len(flat), flat.dtype)

    def write(self, buffer: Buffer, values: Array, start: int = 0) -> None:
        buffer.memory[start : start + len(values)] = values

    def read(self, buffer: Buffer, length: int | None = None) -> Array:
        return buffer.memory[:length]

    def launch(self, kernel: str, arguments: ctypes.Structure, items: int) -> None:
        address, size = ctypes.addressof(arguments), ctypes.sizeof(arguments)
        self._build.launch(self._pool, kernel, address, size, items)

    def synchronize(self) -> None:
        """Launches return when they are done."""


def philox(seed: int, *counters: ArrayLike) -> Array:
    """Four random words for each element of up to four broadcast counters."""
    padded = np.broadcast_arrays(*counters, *[0] * (4 - len(counters)))
    words = np.stack(padded, axis=-1).astype(np.uint32, order="C")
    CpuBackend(1).launch("draw_words", structs.Draws(seed, words.ctypes.data), words.size // 4)
    return words


def uniform(seed: int, *counters: ArrayLike) -> Array:
    """Keyed draws strictly between 0 and 1."""
    return (philox(seed, *counters)[..., 0] + 0.5) / 2**32
