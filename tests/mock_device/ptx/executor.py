"""Launches kernels from their PTX."""

import ctypes
import random
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path

from mock_device.ptx.parse import parse
from mock_device.ptx.translate import translate
from mock_device.toolchain import library

HERE = Path(__file__).parent
COUNTS = (
    "covered", "warp_instructions", "lane_instructions",
    "load_requests", "store_requests", "atomic_requests",
    "load_sectors", "store_sectors", "atomic_sectors",
    "global_atomics", "shared_atomics", "large_by_request", "large_by_block",
)  # fmt: skip


class Fault(Exception):
    """A kernel did what a GPU traps, or what the ISA leaves undefined."""


def _words(*values):
    return (ctypes.c_uint64 * len(values))(*values)


def _built(code, *flags):
    """With the header's text in place, so that the cache sees a change to it."""
    return library(code.replace('#include "isa.h"', (HERE / "isa.h").read_text()), *flags)


@cache
def _machine():
    machine = _built((HERE / "machine.cpp").read_text(), "-O2")
    machine.run.restype = ctypes.c_char_p
    return machine


@cache
def compiled(text):
    """The parsed kernel, and the address of its translation."""
    kernel = parse(text)
    built = _built(translate(kernel), "-Og", _machine()._name)
    return kernel, ctypes.addressof(ctypes.c_char.in_dll(built, "kernel"))


class Executor:
    def __init__(self):
        self.chance = random.Random(1)  # of the threads' order, and the garbage
        self.ptx = {}  # by kernel; an edit takes effect at the next launch
        self.counts = defaultdict(Counter)  # by kernel
        self.lockstep = False
        self.large_bytes = 0  # from this size, an allocation's sectors also count as large

    def launch(self, name, blocks, threads, arguments, allocations):
        """Takes the arguments' addresses, and sizes by address. Returns this launch's counts."""
        kernel, address = compiled(self.ptx[name])
        packed = ctypes.create_string_buffer(kernel.sizes["param"])
        for at, (offset, size) in enumerate(kernel.parameters):
            ctypes.memmove(ctypes.addressof(packed) + offset, arguments[at], size)
        live = _words(0, 0, *(word for pair in sorted(allocations.copy().items()) for word in pair))
        launch = _words(
            address, ctypes.addressof(packed), ctypes.addressof(live), len(live) // 2,
            blocks, threads, self.chance.getrandbits(31), self.lockstep, self.large_bytes,
        )  # fmt: skip
        totals = _words(*[0] * len(COUNTS))
        if fault := _machine().run(launch, totals):
            raise Fault(f"{name}: {fault.decode()}")
        counts = dict(zip(COUNTS, totals, strict=True))
        self.counts[name].update(counts, launches=1)
        return counts
