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
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TextIO

from seria_gpu.cli.stopping import stopped_by_signals
from seria_gpu.errors import InputError, SeriaError, SeriaWarning
from seria_gpu.text_layout import fitted, wrapped

if TYPE_CHECKING:
    from seria_gpu.results import Result
    from seria_gpu.results.wording import TextTable

_USUAL_WIDTH = 80
_WIDEST_PROSE = 100


def _printable(text: str) -> str:
    """Names from users' files may hold escape codes, which a terminal would obey."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)


def _width(stream: TextIO) -> int:
    """That of its terminal. What is piped is the same whatever the window."""
    if not stream.isatty():
        return _USUAL_WIDTH
    if (given := os.environ.get("COLUMNS", "")).isdecimal() and int(given):
        return int(given)
    with suppress(OSError, ValueError):
        return os.get_terminal_size(stream.fileno()).columns or _USUAL_WIDTH
    return _USUAL_WIDTH


def _message(text: str, stream: TextIO) -> list[str]:
    """Piped, it stays on one line, so that it can be searched for."""
    return wrapped(text, _width(stream), "  ") if stream.isatty() else [text]


def say(message: str) -> None:
    print("\n".join(_message(_printable(message), sys.stderr)), file=sys.stderr, flush=True)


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


def _lines(table: "TextTable") -> list[str]:
    rows = [[*map(_printable, row)] for row in table.rows]
    header = table.header and [*map(_printable, table.header)]
    table = replace(table, title=_printable(table.title), rows=rows, header=header)
    if table.is_messages:
        messages = (_message("  " + ": ".join(row), sys.stdout) for row in rows)
        return [table.title, *(line for lines in messages for line in lines)]
    width = _width(sys.stdout)
    return fitted(table, width if rows else min(width, _WIDEST_PROSE))


def print_tables(tables: list["TextTable"]) -> None:
    print("\n\n".join("\n".join(_lines(table)) for table in tables))


def print_result(result: "Result", as_json: bool) -> None:
    from seria_gpu.results.answer import answer
    from seria_gpu.results.tabulate import tabulate
    from seria_gpu.results.wording import TextTable

    with result:
        if as_json:
            print_json(result.summary)
        else:
            print_tables([*(TextTable(each, []) for each in answer(result)), *tabulate(result)])
