"""Work that must not be left half done."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGALRM, signal.SIGUSR1)


@contextmanager
def uninterrupted() -> Iterator[list[int]]:
    """Holds back Ctrl-C and its kin until the block ends. Gives the signals that wait."""
    waiting: list[int] = []
    handlers: dict[int, Any] = {}
    try:
        if threading.current_thread() is threading.main_thread():  # only it runs handlers
            for number in _SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, lambda caught, _: waiting.append(caught))
        yield waiting
    finally:
        for restored, handler in handlers.items():
            signal.signal(restored, handler)
        for caught in dict.fromkeys(waiting):
            handlers[caught](caught, None)
