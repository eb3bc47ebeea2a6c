"""The kernels compiled by NVRTC and launched through CuPy."""

import ctypes
import importlib.util
import sys
import warnings
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from seria_gpu.backends.base import Array, Buffer
from seria_gpu.backends.cpu import CpuBackend
from seria_gpu.backends.layout import cuda_source
from seria_gpu.errors import SeriaError

BLOCK = 256
NVRTC_OPTIONS = ("--std=c++17", "--fmad=false")


class CudaUnavailable(SeriaError):
    """The message is the reason."""


def _import_cupy() -> Any:
    if "cupy" not in sys.modules:
        if importlib.util.find_spec("cupy") is None:
            raise CudaUnavailable(
                "CuPy is not installed (it comes with the extra cuda12 or cuda13)"
            )
        try:  # far quicker than importing CuPy to learn the same
            ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
        except OSError:
            raise CudaUnavailable("no NVIDIA driver was found") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return importlib.import_module("cupy")
    except Exception as error:
        raise CudaUnavailable(f"CuPy does not load: {_first_line(error)}") from None


def _first_line(error: Exception) -> str:
    return next((line for line in str(error).splitlines() if line.strip("= ")), repr(error))


def device_count() -> int:
    cupy = _import_cupy()
    try:
        count = int(cupy.cuda.runtime.getDeviceCount())
    except Exception as error:
        raise CudaUnavailable(f"CUDA does not start: {_first_line(error)}") from None
    if not count:
        raise CudaUnavailable("there is no CUDA device")
    return count


@cache
def _module(device: int) -> Any:
    """Compiled once for each device."""
    module = _import_cupy().RawModule(code=cuda_source(), options=NVRTC_OPTIONS)
    module.compile()
    return module


class CudaBackend:
    name = "cuda"

    def __init__(self, threads: int | None = None, device: int = 0) -> None:
        self.host = CpuBackend(threads)
        device_count()
        self._cupy, self._device = _import_cupy(), device
        try:
            self.make_current()
            self._module = _module(device)
        except Exception as error:
            reason = f"the kernels do not compile for this GPU: {_first_line(error)}"
            raise CudaUnavailable(reason) from None
        self._kernels: dict[str, Any] = {}

    def make_current(self) -> None:
        self._cupy.cuda.Device(self._device).use()

    def describe(self) -> str:
        card = self._cupy.cuda.runtime.getDeviceProperties(self._device)
        memory = f"{card['totalGlobalMem'] / 2**30:.0f} GiB"
        return f"{card['name'].decode()}, sm_{card['major']}{card['minor']}, {memory}"

    def free_bytes(self) -> int:
        pooled = self._cupy.get_default_memory_pool().free_bytes()
        return int(self._cupy.cuda.runtime.memGetInfo()[0] + pooled)

    def empty(self, length: int, dtype: DTypeLike) -> Buffer:
        kind = np.dtype(dtype)
        memory = self._cupy.empty(max(length * kind.itemsize, 1), np.uint8)
        return Buffer(memory, memory.data.ptr, length, kind)

    def zeros(self, length: int, dtype: DTypeLike) -> Buffer:
        buffer = self.empty(length, dtype)
        self.clear(buffer)
        return buffer

    def clear(self, buffer: Buffer) -> None:
        buffer.memory.data.memset_async(0, buffer.memory.nbytes)

    def adopt(self, values: Array) -> Buffer:
        buffer = self.empty(values.size, values.dtype)
        self.write(buffer, values.reshape(-1))
        return buffer

    def write(self, buffer: Buffer, values: Array, start: int = 0) -> None:
        if len(values):
            raw = np.ascontiguousarray(values, buffer.dtype).view(np.uint8)
            offset = start * buffer.dtype.itemsize
            buffer.memory[offset : offset + len(raw)].set(raw)

    def read(self, buffer: Buffer, length: int | None = None) -> Array:
        size = (buffer.length if length is None else length) * buffer.dtype.itemsize
        return buffer.memory[:size].get().view(buffer.dtype) if size else np.empty(0, buffer.dtype)

    def launch(self, kernel: str, arguments: ctypes.Structure, items: int) -> None:
        if not items:  # CuPy would run one block
            return
        if kernel not in self._kernels:
            self._kernels[kernel] = self._module.get_function(kernel)
        words = np.dtype([("words", np.uint64, ctypes.sizeof(arguments) // 8)])
        by_value = np.frombuffer(bytes(arguments), words)[0]
        self._kernels[kernel]((-(-items // BLOCK),), (BLOCK,), (by_value, np.uint64(items)))

    def synchronize(self) -> None:
        self._cupy.cuda.Device(self._device).synchronize()
