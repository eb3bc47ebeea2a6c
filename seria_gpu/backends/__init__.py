"""Where kernels run: `cpu` and `cuda`, behind one protocol."""

import logging

from seria_gpu.backends.base import Array, Backend, Buffer
from seria_gpu.backends.cpu import CpuBackend
from seria_gpu.backends.cuda import CudaBackend, CudaUnavailable
from seria_gpu.errors import InputError, suggest

__all__ = ["Array", "Backend", "Buffer", "CpuBackend", "open_backend"]

CHOICES = ("auto", "cpu", "cuda")
log = logging.getLogger("seria_gpu")


def open_backend(choice: str = "auto", threads: int | None = None, device: int = 0) -> Backend:
    if choice not in CHOICES:
        raise InputError(f"unknown back end {choice!r}. {suggest(str(choice), CHOICES)}")
    if choice != "cpu":
        try:
            return CudaBackend(threads, device)
        except CudaUnavailable as reason:
            if choice == "cuda":
                raise InputError(
                    f"the cuda back end cannot run: {reason}. Use --backend cpu, "
                    "or see `seria doctor`."
                ) from None
            log.info("Using the CPU, not a GPU: %s.", reason)
    return CpuBackend(threads)
