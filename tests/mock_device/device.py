"""Stand-ins for the CUDA runtime and driver, which log what they are asked to do."""

import ctypes
from collections import Counter
from typing import NamedTuple

from cupy_backends.cuda.api import driver, runtime

from mock_device import cards
from mock_device.ptx.executor import Executor, compiled
from mock_device.ptx.parse import split_module
from mock_device.toolchain import cached_path

TO_DEVICE, TO_HOST = 1, 2
BAD_VALUE, OUT_OF_MEMORY, BUSY, BAD_DEVICE, ILLEGAL_ADDRESS = 1, 2, 46, 101, 700


class Entry(NamedTuple):
    kind: str  # launch, upload, download, malloc or sync
    size: int = 0  # bytes, or blocks
    name: str = ""
    global_atomics: int = 0
    instructions: int = 0  # of all lanes, if they run in lockstep


class MockError(RuntimeError):
    pass


log, executor, machine = [], Executor(), cards.given()
skipped = set()  # kernels whose launches do nothing
_current, _poisoned = 0, False
_allocations = {}  # of each device that has a context: sizes by address
_launches, _refusing, _handles = Counter(), set(), [None]
_libc = ctypes.CDLL(None)
_libc.free.argtypes = [ctypes.c_void_p]


def _handle(thing=None):
    _handles.append(thing)
    return len(_handles) - 1


def _context():
    """The current device's allocations. As in CUDA, the first use makes its context."""
    if _poisoned:
        raise runtime.CUDARuntimeError(ILLEGAL_ADDRESS)
    if _current not in _allocations:
        card = machine[_current]
        if card.busy or (card.exclusive and not cards.seize(_current)):
            raise runtime.CUDARuntimeError(BUSY)
        cards.record("context", _current)
        _allocations[_current] = {}
    return _allocations[_current]


def _set_device(number):
    global _current
    if not 0 <= number < len(machine):
        raise runtime.CUDARuntimeError(BAD_DEVICE)
    _current = number
    _context()


def _properties(number):
    major, minor = divmod(machine[number].architecture, 10)
    memory = machine[number].memory
    return {"name": b"mock device", "major": major, "minor": minor, "totalGlobalMem": memory}


def _attribute(which, number):
    major, minor = divmod(machine[number].architecture, 10)
    known = {1: 1024, 8: 49152, 10: 32, 16: 4, 75: major, 76: minor}
    if which not in known:
        raise runtime.CUDARuntimeError(BAD_VALUE)
    return known[which]


def _on_device(address, size=0):
    return any(start <= address <= start + length - size for start, length in _context().items())


def _require_device(address, size):
    if not _on_device(address, size):
        raise MockError(f"{address:#x}+{size} is not memory of device {_current}")


def _host_alloc(size, flags=0):
    pointer = ctypes.c_void_p()
    _libc.posix_memalign(ctypes.byref(pointer), ctypes.c_size_t(512), ctypes.c_size_t(size))
    return pointer.value


def _memory_info():
    card = machine[_current]
    return card.memory - card.taken - sum(_context().values()), card.memory


def _malloc(size):
    if size > _memory_info()[0] or _current in _refusing:
        _refusing.discard(_current)
        raise runtime.CUDARuntimeError(OUT_OF_MEMORY)
    address = _host_alloc(size)
    _context()[address] = size
    ctypes.memmove(address, executor.chance.randbytes(size), size)  # so that reading it shows
    log.append(Entry("malloc", size))
    return address


def _free(address):
    for owned in _allocations.values():
        owned.pop(address, None)
    _libc.free(address)


def _memcpy(target, source, size, kind):
    if kind != TO_HOST:
        _require_device(target, size)
    if kind != TO_DEVICE:
        _require_device(source, size)
    log.append(Entry("download" if kind == TO_HOST else "upload", size))
    ctypes.memmove(target, source, size)


def _memcpy_async(target, source, size, kind, stream):
    if kind == TO_DEVICE:
        raise MockError("an asynchronous upload may read its source after that is freed")
    _memcpy(target, source, size, kind)


def _memset(address, value, size, stream=0):
    _require_device(address, size)
    ctypes.memset(address, value, size)


def _memory_type(address):
    return 2 if _on_device(address, 1) else 0


def _synchronize(*_):
    _context()
    log.append(Entry("sync"))


def _load_module(cubin):
    _context()
    executor.ptx |= split_module(cached_path(cubin, ".ptx").read_text())
    return _handle()


def parameter_sizes(name):
    return [size for _, size in compiled(executor.ptx[name])[0].parameters]


def _launch(function, blocks, gy, gz, threads, by, bz, shared, stream, parameters, extra):
    global _poisoned
    if not (0 < threads <= 1024 and 0 < blocks < 2**31 and (gy, gz, by, bz) == (1, 1, 1, 1)):
        raise MockError("invalid grid or block size")
    if _poisoned:
        raise driver.CUDADriverError(ILLEGAL_ADDRESS)
    name, card, allocations = _handles[function], machine[_current], _context()
    _launches[_current] += 1
    if _launches[_current] == 1:
        cards.record("launch", _current)
        if cards.happens("refusal", _current, card.refusals):
            _refusing.add(_current)
    # A launch is asynchronous, so its error shows at the next call.
    _poisoned = _launches[_current] == 2 and cards.happens("crash", _current, card.crashes)
    if not _poisoned and name not in skipped:
        arguments = ctypes.cast(parameters, ctypes.POINTER(ctypes.c_uint64))
        counts = executor.launch(name, blocks, threads, arguments, allocations)
        log.append(
            Entry("launch", blocks, name, counts["global_atomics"], counts["lane_instructions"])
        )


RUNTIME = {
    "getDeviceCount": lambda: len(machine),
    "getDevice": lambda: _current,
    "setDevice": _set_device,
    "driverGetVersion": lambda: runtime.runtimeGetVersion(),
    "deviceGetAttribute": _attribute,
    "getDeviceProperties": _properties,
    "memGetInfo": _memory_info,
    "malloc": _malloc,
    "free": _free,
    "hostAlloc": _host_alloc,
    "freeHost": _libc.free,
    "pointerGetMemoryType": _memory_type,
    "pointerGetAttributes": lambda at: runtime.PointerAttributes(_current, at, 0, _memory_type(at)),
    "memcpy": _memcpy,
    "memcpyAsync": _memcpy_async,
    **dict.fromkeys(("memset", "memsetAsync"), _memset),
    **dict.fromkeys(("eventCreate", "eventCreateWithFlags"), lambda *_: _handle()),
    **dict.fromkeys(("eventQuery", "streamQuery", "streamIsCapturing"), lambda *_: 0),
    **dict.fromkeys(("_ensure_context", "eventRecord", "eventDestroy"), lambda *_: None),
    **dict.fromkeys(("deviceSynchronize", "streamSynchronize", "eventSynchronize"), _synchronize),
}
DRIVER = {
    "moduleLoadData": _load_module,
    "moduleUnload": lambda _: None,
    "moduleGetFunction": lambda module, name: _handle(name),
    "launchKernel": _launch,
}
