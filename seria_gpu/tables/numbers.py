"""Numbers with any decimal and thousands mark."""

import re
from collections.abc import Iterable
from functools import lru_cache

MISSING = frozenset({
    "", "na", "n/a", "#n/a", "nan", "null", "none", "-", ".", "..", "...", "?", ":",
})  # fmt: skip
_NUMBER = re.compile(r"([-+]?)(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)? ?(%?)")
_PLAIN = re.compile(r"\d{1,20}(\.\d+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:_\d{2,3})*_\d{3}")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
OTHER_MARK = {".": ",", ",": "."}


def parse_number(text: str, decimal: str) -> float | None:
    """None unless the text is a well-formed number under this decimal mark."""
    if _PLAIN.fullmatch(text) and (decimal == "." or "." not in text):  # the usual case
        return float(text)
    match = _NUMBER.fullmatch(text)
    if not match:
        return None
    sign, digits, exponent, percent = match.groups("")
    whole, _, fraction = digits.strip().partition(decimal)
    whole = re.sub(r"[.,' ]", "_", whole)
    if ("_" in whole and not _GROUPED.fullmatch(whole)) or (fraction and not fraction.isdigit()):
        return None
    number = float(f"{sign}{whole or 0}.{fraction}{exponent}")
    return None if abs(number) > 1e300 else number / 100 if percent else number


@lru_cache(4096)
def is_number(text: str) -> bool:
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def is_suppressed(text: str) -> bool:
    """A small count that is withheld, such as <5."""
    return bool(re.fullmatch(r"(?:<=?|≤|less than|fewer than) ?\d+", text, re.I))


def evident_decimals(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some text can only be read with."""
    marks = set()
    for text in texts:
        if "." in text or "," in text:
            valid = [mark for mark in ".," if parse_number(text, mark) is not None]
            if len(valid) == 1:
                marks.add(valid[0])
    return marks


def undecided_mark(text: str) -> str | None:
    """The mark in a number like 1,234, which reads both ways."""
    match = _EITHER.fullmatch(text.rstrip("% "))
    return match[1] if match else None
