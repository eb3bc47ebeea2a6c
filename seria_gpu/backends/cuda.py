"""The kernels launched through CuPy."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from seria_gpu.backends.base import Array, Buffer
from seria_gpu.backends.cards import (
    OUT_OF_MEMORY,
    CardFailed,
    CudaError,
    CudaUnavailable,
    card_at,
    device_count,
    does_not_start,
    first_line,
    import_cupy,
)
from seria_gpu.backends.compiling import compiled
from seria_gpu.backends.cpu import CpuBackend
from seria_gpu.backends.layout import cuda_kernels

__all__ = ["CudaBackend", "CudaUnavailable", "device_count"]

BLOCK = 256


class CudaBackend:
    name = "cuda"

    def __init__(self, threads: int | None = None, device: int = 0) -> None:
        self.host = CpuBackend(threads)
        self._cupy, self._card = import_cupy(), card_at(device)
        self._kernels: dict[str, Any] = {}
        try:
            self._cupy.cuda.runtime.setDevice(device)
            self._cupy.cuda.runtime.memGetInfo()  # needs a context, so a busy card shows here
        except Exception as error:
            raise does_not_start(f"GPU {device}", error) from None

    @contextmanager
    def _on_card(self) -> Iterator[None]:
        """Uses this card and its default stream, whatever the caller's own CuPy code has set."""
        cuda, device = self._cupy.cuda, self._card.device
        try:
            # `with Device` would go back to device 0 afterwards, and so make a context there.
            cuda.runtime.setDevice(device)
            with cuda.Stream.null:
                yield
        except (
            cuda.memory.OutOfMemoryError,
            cuda.runtime.CUDARuntimeError,
            cuda.driver.CUDADriverError,
        ) as error:
            if getattr(error, "status", OUT_OF_MEMORY) != OUT_OF_MEMORY:
                raise CardFailed(f"GPU {device} failed ({first_line(error)})") from None
            raise CudaError(
                f"GPU {device} ran out of memory. Lower population.size, or use --backend cpu."
            ) from None

    def prepare(self, model: str, needed_bytes: int = 0) -> None:
        """Raises CudaUnavailable now for whatever would stop this work later."""
        self._card.require_room(needed_bytes, self.free_bytes())
        with self._on_card():
            compiled(self._card, model)

    def describe(self) -> str:
        card = self._card
        return f"{card.name}, sm_{card.architecture}, {card.total_bytes / 2**30:.0f} GiB"

    def free_bytes(self) -> int:
        with self._on_card():
            pooled = self._cupy.get_default_memory_pool().free_bytes()
            return int(self._cupy.cuda.runtime.memGetInfo()[0] + pooled)

    def empty(self, length: int, dtype: DTypeLike) -> Buffer:
        kind = np.dtype(dtype)
        with self._on_card():
            memory = self._cupy.empty(max(length * kind.itemsize, 1), np.uint8)
        return Buffer(memory, memory.data.ptr, length, kind)

    def zeros(self, length: int, dtype: DTypeLike) -> Buffer:
        buffer = self.empty(length, dtype)
        self.clear(buffer)
        return buffer

    def clear(self, buffer: Buffer) -> None:
        with self._on_card():
            buffer.memory.data.memset_async(0, buffer.memory.nbytes)

    def adopt(self, values: Array) -> Buffer:
        buffer = self.empty(values.size, values.dtype)
        self.write(buffer, values.reshape(-1))
        return buffer

    def write(self, buffer: Buffer, values: Array, start: int = 0) -> None:
        if not 0 <= start <= buffer.length - len(values):
            raise ValueError(f"{len(values)} values from {start} overrun {buffer.length}")
        if len(values):
            source = np.ascontiguousarray(values, buffer.dtype)
            # Not `.set`, which may return before it has read a source that is about to be freed.
            with self._on_card():
                target = buffer.memory.data + start * buffer.dtype.itemsize
                target.copy_from_host(source.ctypes.data, source.nbytes)

    def read(self, buffer: Buffer, length: int | None = None) -> Array:
        size = (buffer.length if length is None else length) * buffer.dtype.itemsize
        if not size:
            return np.empty(0, buffer.dtype)
        with self._on_card():
            return buffer.memory[:size].get().view(buffer.dtype)

    def launch(self, kernel: str, arguments: ctypes.Structure, items: int) -> None:
        if not items:  # CuPy would run one block
            return
        # An array of one element is passed by value. CuPy 14.0 refuses so large a scalar.
        words = np.dtype([("words", np.uint64, ctypes.sizeof(arguments) // 8)])
        by_value = np.frombuffer(bytearray(arguments), words)
        with self._on_card():
            if kernel not in self._kernels:
                module = compiled(self._card, cuda_kernels()[kernel])
                self._kernels[kernel] = module.get_function(kernel)
            self._kernels[kernel]((-(-items // BLOCK),), (BLOCK,), (by_value, np.uint64(items)))

    def synchronize(self) -> None:
        with self._on_card():
            self._cupy.cuda.runtime.deviceSynchronize()
