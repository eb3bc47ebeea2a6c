"""Keeps long loops in one thread from passing the 2 s after which a display's GPU is reset.

The figures are a cautious model: a thread waits 0.25 µs for each access to memory, and a small
card keeps 4,096 threads waiting at once. A launch is then at most half a second.
"""

import logging

from seria_gpu.backends.base import Backend

ACCESSES_A_THREAD = 2_000_000
_THREADS_AT_ONCE = 4096
log = logging.getLogger("seria_gpu")


def accesses_a_launch(threads: int) -> int:
    """How many each of this many threads may make."""
    return ACCESSES_A_THREAD * _THREADS_AT_ONCE // max(threads, _THREADS_AT_ONCE)


def within_watchdog(backend: Backend, threads: int, accesses: int) -> Backend:
    """The back end, or its host if a launch of this many accesses a thread would be too long."""
    if backend.name == "cuda" and accesses > accesses_a_launch(threads):
        log.info("Using the CPU for equations that are too large for one launch on a GPU.")
        return backend.host
    return backend
