"""Where kernels run: `cpu` and `cuda`, behind one protocol."""

import logging

from seria_gpu.backends.base import Array, Backend, Buffer
from seria_gpu.backends.cards import CardTooSmall, CudaUnavailable, device_count
from seria_gpu.backends.cpu import CpuBackend
from seria_gpu.backends.cuda import CudaBackend
from seria_gpu.errors import InputError, suggest, warn

__all__ = ["Array", "Backend", "Buffer", "CpuBackend", "open_backend"]

CHOICES = ("auto", "cpu", "cuda")
log = logging.getLogger("seria_gpu")


def check_choice(choice: str) -> None:
    if choice not in CHOICES:
        raise InputError(f"unknown back end {choice!r}. {suggest(str(choice), CHOICES)}")


def do_without_gpu(choice: str, reason: object) -> None:
    """Says why `auto` takes the CPU. For `cuda` that is an error."""
    if choice == "cuda":
        raise InputError(
            f"the cuda back end cannot run: {reason}. Use --backend cpu, or see `seria doctor`."
        ) from None
    log.info("Using the CPU, not a GPU: %s.", reason)


def open_gpu(
    threads: int | None, device: int | None = None, model: str | None = None, needed_bytes: int = 0
) -> CudaBackend:
    """That GPU, or else the first that can do the work. Raises CudaUnavailable."""
    refusals: list[CudaUnavailable] = []
    for number in range(device_count()) if device is None else [device]:
        try:
            backend = CudaBackend(threads, number)
            if model:
                backend.prepare(model, needed_bytes)
        except CudaUnavailable as refusal:
            refusals.append(refusal)
            continue
        for earlier in refusals:
            warn(f"using GPU {number}, since {earlier}.")
        return backend
    too_small = any(isinstance(refusal, CardTooSmall) for refusal in refusals)
    reasons = "; ".join(dict.fromkeys(map(str, refusals)))
    raise CardTooSmall(reasons) if too_small else CudaUnavailable(reasons)


def open_backend(
    choice: str = "auto",
    threads: int | None = None,
    model: str | None = None,
    needed_bytes: int = 0,
) -> Backend:
    """Here `auto` is any GPU that can do the work. `backend_for` also asks if it is faster."""
    check_choice(choice)
    if choice != "cpu":
        try:
            return open_gpu(threads, None, model, needed_bytes)
        except CudaUnavailable as reason:
            do_without_gpu(choice, reason)
    return CpuBackend(threads)
