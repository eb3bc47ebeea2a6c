"""What can be known of this machine's GPUs without a CUDA context, and how they fail.

A context takes memory, and in exclusive-process mode it shuts every other process out.
"""

import ctypes
import importlib.util
import sys
import warnings
from dataclasses import dataclass
from typing import Any

from seria_gpu.errors import SeriaError

OUT_OF_MEMORY, _OLD_DRIVER, _BUSY = 2, 35, 46  # values of cudaError_t
_USE_CUDA_12 = "uninstall cupy-cuda13x and install the extra cuda12"


class CudaError(SeriaError):
    """The fault is the GPU's, not the scenario's."""


class CudaUnavailable(CudaError):
    """A GPU cannot be used. The message is the reason, as a clause."""


class CardTooSmall(CudaUnavailable):
    """It may still do for other work."""


class CardFailed(CudaError):
    """A call failed during a run. Every later call of this process may fail too."""

    @property
    def reason(self) -> str:
        return str(self.args[0])

    def __str__(self) -> str:
        return f"{self.reason}. Try again in a new process, see `seria doctor`, or use the CPU."


def first_line(error: Exception) -> str:
    return next((line for line in str(error).splitlines() if line.strip("= ")), repr(error))


def import_cupy() -> Any:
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
        raise CudaUnavailable(f"CuPy does not load: {first_line(error)}") from None


def does_not_start(what: str, error: Exception) -> CudaUnavailable:
    causes = {
        OUT_OF_MEMORY: "has no free memory",
        _OLD_DRIVER: f"needs a newer NVIDIA driver: update it or, with CUDA 13, {_USE_CUDA_12}",
        _BUSY: "is busy: another process holds it in exclusive mode, or its use is prohibited",
    }
    cause = causes.get(getattr(error, "status", 0), f"does not start: {first_line(error)}")
    return CudaUnavailable(f"{what} {cause}")


def device_count() -> int:
    cupy = import_cupy()
    try:
        count = int(cupy.cuda.runtime.getDeviceCount())
    except Exception as error:
        raise does_not_start("CUDA", error) from None
    if not count:
        raise CudaUnavailable("there is no CUDA device")
    return count


@dataclass(frozen=True)
class Card:
    device: int
    name: str
    architecture: int  # 75 for sm_75
    total_bytes: int

    def require_room(self, needed: int, free: int) -> None:
        if needed > free:
            raise CardTooSmall(
                f"a run needs about {needed / 1e9:,.3g} GB of GPU memory, and "
                f"GPU {self.device} has room for {free / 1e9:,.3g} GB"
            )


def card_at(device: int) -> Card:
    """Raises if the installed compiler cannot serve it."""
    cuda = import_cupy().cuda
    try:
        found = cuda.runtime.getDeviceProperties(device)
    except Exception as error:
        raise does_not_start(f"GPU {device}", error) from None
    try:
        version, oldest = cuda.nvrtc.getVersion()[0], min(cuda.nvrtc.getSupportedArchs())
    except Exception as error:
        raise CudaUnavailable(f"the compiler NVRTC does not load: {first_line(error)}") from None
    architecture = 10 * found["major"] + found["minor"]
    if architecture < oldest:
        fix = f": {_USE_CUDA_12}" * (version > 12)
        raise CudaUnavailable(
            f"GPU {device} is sm_{architecture}, and CUDA {version} needs sm_{oldest} or later{fix}"
        )
    return Card(device, found["name"].decode(), architecture, found["totalGlobalMem"])
