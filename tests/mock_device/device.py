"""Stand-ins for the CUDA runtime and driver, which log what they are asked to do."""

import ctypes
import functools
import os
import re
import struct
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from cupy_backends.cuda.api import runtime

MEMORY = 8 << 30
SHIM = Path(__file__).with_name("shim.h")
TO_DEVICE, TO_HOST = 1, 2


class Entry(NamedTuple):
    kind: str  # launch, upload, download, malloc or sync
    size: int = 0  # bytes, or blocks
    name: str = ""
    global_atomics: int = 0


log = []
sources = {}  # by cubin
settings = {"reverse": False, "flags": []}  # the order of threads; more flags for g++
_allocations, _handles = {}, [None]
_libc = ctypes.CDLL(None)
_libc.free.argtypes = [ctypes.c_void_p]


class MockError(RuntimeError):
    pass


def build(code, *flags):
    # A sanitizer that is preloaded for the tests would only slow the compiler.
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    with tempfile.TemporaryDirectory() as folder:
        command = ["g++", "-xc++", "-", "-shared", "-fPIC", "-o", f"{folder}/built.so", *flags]
        done = subprocess.run(command, input=code, text=True, capture_output=True, env=environment)
        if done.returncode:
            raise MockError(done.stderr[:3000])
        return ctypes.CDLL(f"{folder}/built.so")


def _handle(thing=None):
    _handles.append(thing)
    return len(_handles) - 1


def _on_device(address, size=0):
    return any(start <= address <= start + length - size for start, length in _allocations.items())


def _require_device(address, size):
    if not _on_device(address, size):
        raise MockError(f"{address:#x}+{size} is not device memory")


def _host_alloc(size, flags=0):
    pointer = ctypes.c_void_p()
    _libc.posix_memalign(ctypes.byref(pointer), ctypes.c_size_t(512), ctypes.c_size_t(size))
    return pointer.value


def _memory_info():
    return MEMORY - sum(_allocations.values()), MEMORY


def _malloc(size):
    if size > _memory_info()[0]:
        raise runtime.CUDARuntimeError(2)
    address = _host_alloc(size)
    _allocations[address] = size
    ctypes.memset(address, 0xCD, size)  # so that reading fresh memory shows
    log.append(Entry("malloc", size))
    return address


def _free(address):
    del _allocations[address]
    _libc.free(address)


def _memcpy(target, source, size, kind, stream=0):
    if kind != TO_HOST:
        _require_device(target, size)
    if kind != TO_DEVICE:
        _require_device(source, size)
    log.append(Entry("download" if kind == TO_HOST else "upload", size))
    ctypes.memmove(target, source, size)


def _memset(address, value, size, stream=0):
    _require_device(address, size)
    ctypes.memset(address, value, size)


def _set_device(number):
    if number:
        raise runtime.CUDARuntimeError(101)


def _attribute(which, device):
    known = {1: 1024, 8: 49152, 10: 32, 16: 4, 75: 8, 76: 0}
    if which not in known:
        raise runtime.CUDARuntimeError(1)
    return known[which]


def _memory_type(address):
    return 2 if _on_device(address, 1) else 0


def _parameter_sizes(cubin, name):
    """As the real compiler laid them out, from the cubin's ELF sections."""
    (offset,), (size, count, names) = (
        struct.unpack_from("<Q", cubin, 40),
        struct.unpack_from("<3H", cubin, 58),
    )
    sections = [struct.unpack_from("<IIQQQQ", cubin, offset + at * size) for at in range(count)]
    for title, _, _, _, start, length in sections:
        if cubin[sections[names][4] + title :].split(b"\0", 1)[0] == f".nv.info.{name}".encode():
            at, sizes = start, {}
            while at < start + length:
                form, attribute, payload = struct.unpack_from("<BBH", cubin, at)
                if attribute == 0x17:  # EIATTR_KPARAM_INFO
                    _, number, _, word = struct.unpack_from("<IHHI", cubin, at + 4)
                    sizes[number] = word >> 18
                at += 4 + (payload if form == 4 else 0)
            return [sizes[number] for number in range(len(sizes))]
    raise MockError(f"no kernel {name!r} in the cubin")


@functools.cache
def _emulation(cubin):
    names = sorted({name.decode() for name in re.findall(rb"\.nv\.info\.(\w+)\0", cubin)})
    entries = "".join(f"GPUMOCK_ENTRY({name})\n" for name in names)
    code = f'#include "{SHIM}"\n{sources[cubin]}\n{entries}'
    return build(code, "-std=c++17", "-O1", "-ffp-contract=off", "-w", *settings["flags"])


def _get_function(module, name):
    expected, library = _parameter_sizes(_handles[module], name), _emulation(_handles[module])
    sizes = (ctypes.c_int * 64)()
    found = sizes[: library[f"sizes_of_{name}"](sizes)]
    if found != expected:
        raise MockError(f"{name}: g++ has parameters of {found} bytes, the cubin {expected}")
    return _handle((name, library[f"launch_{name}"]))


def _launch(function, blocks, gy, gz, threads, by, bz, shared, stream, parameters, extra):
    if not (0 < threads <= 1024 and 0 < blocks < 2**31 and (gy, gz, by, bz) == (1, 1, 1, 1)):
        raise MockError("invalid grid or block size")
    name, entry = _handles[function]
    atomics = entry(blocks, threads, ctypes.c_void_p(parameters), settings["reverse"])
    log.append(Entry("launch", blocks, name, atomics))


RUNTIME = {
    "getDeviceCount": lambda: 1,
    "getDevice": lambda: 0,
    "setDevice": _set_device,
    "driverGetVersion": lambda: runtime.runtimeGetVersion(),
    "deviceGetAttribute": _attribute,
    "getDeviceProperties": lambda _: {
        "name": b"mock device", "major": 8, "minor": 0, "totalGlobalMem": MEMORY,
    },
    "memGetInfo": _memory_info,
    "malloc": _malloc,
    "free": _free,
    "hostAlloc": _host_alloc,
    "freeHost": _libc.free,
    "pointerGetMemoryType": _memory_type,
    "pointerGetAttributes": lambda at: runtime.PointerAttributes(0, at, 0, _memory_type(at)),
    **dict.fromkeys(("memcpy", "memcpyAsync"), _memcpy),
    **dict.fromkeys(("memset", "memsetAsync"), _memset),
    **dict.fromkeys(("eventCreate", "eventCreateWithFlags"), lambda *_: _handle()),
    **dict.fromkeys(("eventQuery", "streamQuery", "streamIsCapturing"), lambda *_: 0),
    **dict.fromkeys(("_ensure_context", "eventRecord", "eventDestroy"), lambda *_: None),
    **dict.fromkeys(
        ("deviceSynchronize", "streamSynchronize", "eventSynchronize"),
        lambda *_: log.append(Entry("sync")),
    ),
}  # fmt: skip
DRIVER = {
    "moduleLoadData": _handle,
    "moduleUnload": lambda _: None,
    "moduleGetFunction": _get_function,
    "launchKernel": _launch,
}
