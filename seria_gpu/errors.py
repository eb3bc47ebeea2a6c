"""The errors and warnings that users are meant to see."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_records: ContextVar[tuple[list[str], ...]] = ContextVar("records", default=())


class SeriaError(Exception):
    """Something failed, and the message says what to do about it."""


class InputError(SeriaError, ValueError):
    """A scenario, table, file or option cannot be used as given."""


class SeriaWarning(UserWarning):
    """The run goes ahead, but may not be what the user meant."""


def warn(message: str) -> None:
    records = _records.get()
    if records and message in records[-1]:
        return
    for record in records:
        record += [message] * (message not in record)
    warnings.warn(message, SeriaWarning, stacklevel=2)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """The warnings raised in the block, each once, so that a result can carry them."""
    record: list[str] = []
    token = _records.set((*_records.get(), record))
    try:
        yield record
    finally:
        _records.reset(token)


def warnings_so_far() -> list[str]:
    """Those of the innermost `recorded_warnings` block."""
    return [*_records.get()[-1]] if _records.get() else []


def listed(names: Iterable[object], most: int = 12) -> str:
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def _slips(word: str, other: str) -> int:
    """The fewest letters added, dropped, changed or swapped that turn one into the other."""
    rows = [list(range(len(other) + 1))]
    for i, letter in enumerate(word, 1):
        rows.append([i])
        for j, wanted in enumerate(other, 1):
            fewest = min(
                rows[i - 1][j] + 1, rows[i][-1] + 1, rows[i - 1][j - 1] + (letter != wanted)
            )
            if i > 1 and j > 1 and (letter, word[i - 2]) == (other[j - 2], wanted):
                fewest = min(fewest, rows[i - 2][j - 2] + 1)
            rows[i].append(fewest)
    return rows[-1][-1]


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice of which the word is a slip of the hand, if any. A wrong hint misleads."""
    typed = re.sub(r"[\W_]", "", word.lower())
    allowed = 0 if len(typed) < 3 else 1 if len(typed) < 8 else 2
    distances = {}
    for choice in choices:
        meant = re.sub(r"[\W_]", "", choice.lower())
        if abs(len(meant) - len(typed)) <= allowed and len(typed) < 100:
            distances[choice] = _slips(typed, meant)
    best = min(distances, key=distances.__getitem__, default=None)
    return best if best is not None and distances[best] <= allowed else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers a choice that is near, or that the word begins; else lists them."""
    names = list(dict.fromkeys(choices))
    begun = [name for name in names if re.match(rf"{re.escape(word)}[\W_]", name, re.I)]
    if found := nearest(word, names) or (len(begun) == 1 and begun[0]):
        return f"Did you mean {found}?"
    return f"Choose from: {listed(names, 20)}." if names else "There are none."
