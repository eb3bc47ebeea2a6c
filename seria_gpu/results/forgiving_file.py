"""The file that HDF5 writes through. HDF5 may crash after a failed write, so none seems to fail."""

import io
import os
import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any

_SYNC_EVERY = (
    1 << 24
)  # bytes. The thread that streams a table waits for the disk, not the run's end


class ForgivingFile(io.FileIO):
    """Keeps the first failure for `check`. Later writes stay in memory, where reads find them."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "r+")
        self.failure: BaseException | None = None
        self._unwritten: list[tuple[int, bytes]] = []
        self._unsynced = 0

    def write(self, data: Any) -> int:
        view, start, done = memoryview(data).cast("B"), self.tell(), 0
        try:
            while done < len(view) and self.failure is None:
                done += super().write(view[done:])
            self._unsynced += done
            if self._unsynced > _SYNC_EVERY:
                self._unsynced = 0
                os.fsync(self.fileno())
        except OSError as error:
            self.failure = error
        if done < len(view):
            self._unwritten.append((start, bytes(view)))
            self.seek(start + len(view))
        return len(view)

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self.tell()
        done = 0
        while done < len(view) and (count := super().readinto(view[done:])):
            done += count
        view[done:] = bytes(len(view) - done)
        for at, data in self._unwritten:
            first, last = max(at, start), min(at + len(data), start + len(view))
            if first < last:
                view[first - start : last - start] = data[first - at : last - at]
        self.seek(start + len(view))
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def check(self) -> None:
        if self.failure:
            raise self.failure

    @contextmanager
    def keeping_interrupts(self) -> Iterator[None]:
        """Ctrl-C would fail a write too, so one that lands in these methods waits for `check`."""
        handlers = {}
        try:
            if threading.current_thread() is threading.main_thread():  # only it runs handlers
                for number in signal.valid_signals():
                    if callable(handler := signal.getsignal(number)):
                        handlers[number] = handler
                        signal.signal(number, partial(self._handle, handler))
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)

    def _handle(self, handler: Any, number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as interrupt:
            callers = traceback.walk_stack(frame) if frame else ()
            if not any(caller.f_code in _CALLED_BY_HDF5 for caller, _ in callers):
                raise
            self.failure = interrupt


_CALLED_BY_HDF5 = {
    method.__code__
    for method in (ForgivingFile.write, ForgivingFile.readinto, ForgivingFile.truncate)
}
