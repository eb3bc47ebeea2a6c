"""Compiles one model's kernels, through CuPy's cache."""

import hashlib
import logging
import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from seria_gpu.backends.cards import Card, CudaUnavailable, first_line, import_cupy
from seria_gpu.backends.layout import cuda_source

NVRTC_OPTIONS = ("--std=c++17", "--fmad=false")
log = logging.getLogger("seria_gpu")


def _mark(card: Card, model: str) -> Path:
    """CuPy does not tell what its cache holds, so an empty file in it marks what we put there."""
    cupy = import_cupy()
    versions = cupy.__version__, cupy.cuda.nvrtc.getVersion()
    key = repr((cuda_source(model), NVRTC_OPTIONS, card.architecture, versions))
    folder = os.environ.get("CUPY_CACHE_DIR") or os.path.expanduser("~/.cupy/kernel_cache")
    return Path(folder, f"seria_gpu-{hashlib.sha256(key.encode()).hexdigest()[:32]}")


def _caches_on_disk() -> bool:
    return os.environ.get("CUPY_CACHE_IN_MEMORY") != "1"


def announce_compiling(card: Card, model: str) -> None:
    if not (_caches_on_disk() and os.path.exists(_mark(card, model))):
        log.info("Compiling the %s model for the GPU. This takes some seconds, once.", model)


@cache
def compiled(card: Card, model: str) -> Any:
    """The card must be the current device."""
    announce_compiling(card, model)
    cupy = import_cupy()
    module = cupy.RawModule(code=cuda_source(model), options=NVRTC_OPTIONS)
    try:
        module.compile()
    except cupy.cuda.compiler.CompileException as error:
        reason = f"the kernels do not compile for GPU {card.device}: {first_line(error)}"
        raise CudaUnavailable(reason) from None
    except Exception as error:
        reason = f"the kernels do not load on GPU {card.device}: {first_line(error)}"
        raise CudaUnavailable(reason) from None
    if _caches_on_disk():
        with suppress(OSError):
            _mark(card, model).touch()
    return module
