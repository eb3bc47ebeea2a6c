"""Ctrl-C, a scheduler's SIGTERM and a closed terminal's SIGHUP all stop a command the same way."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_SECONDS_TO_RETRY = 0.05


@contextmanager
def stopped_by_signals() -> Iterator[None]:
    """A signal leaves the block as KeyboardInterrupt, whatever the code that it met made of it."""
    caught: list[int] = []
    retries: list[threading.Timer] = []
    report_unraisable = sys.unraisablehook

    def interrupt(number: int, _: Any) -> None:
        caught.append(number)
        raise KeyboardInterrupt

    def retry(unraisable: Any) -> None:
        """Python drops an exception that is raised in a finaliser, so send the signal again."""
        if not (caught and isinstance(unraisable.exc_value, KeyboardInterrupt)):
            return report_unraisable(unraisable)
        retries.append(threading.Timer(_SECONDS_TO_RETRY, signal.raise_signal, caught[-1:]))
        retries[-1].start()

    # Under nohup, or in the background, a signal is ignored on purpose.
    heeded = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, interrupt) for number in heeded}
    sys.unraisablehook = retry
    try:
        yield
    except Exception as error:
        if caught:  # an extension that is interrupted while it loads raises ImportError
            raise KeyboardInterrupt from error
        raise
    finally:
        for timer in retries:
            timer.cancel()
        sys.unraisablehook = report_unraisable
        for number, handler in previous.items():
            signal.signal(number, handler)
