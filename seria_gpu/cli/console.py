"""What commands print: results on standard output, and all else on standard error."""

import errno
import functools
import json
import logging
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from seria_gpu.cli.stopping import stopped_by_signals
from seria_gpu.errors import InputError, SeriaError, SeriaWarning

if TYPE_CHECKING:
    from seria_gpu.results import Result
    from seria_gpu.results.wording import TextTable


def _printable(text: str) -> str:
    """Names from users' files may hold escape codes, which a terminal would obey."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)


def say(message: str) -> None:
    print(_printable(message), file=sys.stderr, flush=True)


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            say(message)

    def emit(self, record: logging.LogRecord) -> None:
        self.once(record.getMessage())

    def show_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        self.once(f"Warning: {message}")


def _drop_unwritable_output() -> None:
    """Or Python would try it again on leaving, and print a traceback."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _verdict(error: BaseException) -> tuple[int, str]:
    if isinstance(error, KeyboardInterrupt):
        notes = getattr(error, "__notes__", ["No unfinished file was kept."])
        return 1, " ".join(["Interrupted.", *notes])
    if isinstance(error, SeriaError):
        return 2 if isinstance(error, InputError) else 1, f"Error: {error}"
    if isinstance(error, MemoryError):
        return 1, "Error: out of memory. Lower population.size, or the number of workers."
    if isinstance(error, OSError):
        advice = " Free some space." * (error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG))
        return 1, f"Error: {error}.{advice}"
    return 1, f"Error: unexpected {error!r}. Set SERIA_DEBUG=1 to see where, and please report it."


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turns errors into a message and an exit status: 2 for bad input, 1 for anything else."""

    @functools.wraps(command)
    def guard(*arguments: Any, **options: Any) -> None:
        notes, log = _Notes(), logging.getLogger("seria_gpu")
        log.addHandler(notes)
        log.setLevel(logging.INFO)
        try:
            with stopped_by_signals(), warnings.catch_warnings():
                warnings.simplefilter("always", SeriaWarning)
                warnings.showwarning = notes.show_warning
                command(*arguments, **options)
                sys.stdout.flush()
        except BrokenPipeError:  # as after `| head`
            pass
        except (Exception, KeyboardInterrupt) as error:
            if os.environ.get("SERIA_DEBUG"):
                raise
            status, message = _verdict(error)
            with suppress(OSError):  # the terminal may be gone
                say(message)
            sys.exit(status)
        finally:
            log.removeHandler(notes)
            _drop_unwritable_output()

    return guard


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=str))


def print_tables(tables: list["TextTable"]) -> None:
    blocks = []
    for table in tables:
        rows = [table.header, *table.rows] if table.header else table.rows
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        blocks.append("\n  ".join([table.title, *lines]))
    print(_printable("\n\n".join(blocks)))


def print_result(result: "Result", as_json: bool) -> None:
    from seria_gpu.results.tabulate import tabulate

    with result:
        print_json(result.summary) if as_json else print_tables(tabulate(result))
