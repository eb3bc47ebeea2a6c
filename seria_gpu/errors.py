"""The errors and warnings that users are meant to see."""

import difflib
import warnings
from collections.abc import Iterable


class SeriaError(Exception):
    """Something failed, and the message says what to do about it."""


class InputError(SeriaError, ValueError):
    """A scenario, table, file or option cannot be used as given."""


class SeriaWarning(UserWarning):
    """The run goes ahead, but may not be what the user meant."""


def warn(message: str) -> None:
    warnings.warn(message, SeriaWarning, stacklevel=2)


def listed(names: Iterable[object], most: int = 12) -> str:
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower()[:200], by_lower, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]}?"
    return f"Choose from: {listed(by_lower.values(), 20)}." if by_lower else "There are none."
