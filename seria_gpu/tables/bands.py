"""Age labels: 7, 0-4, [0,5), 0 to 4, 80+, under 5."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

OLDEST = 105
_UNITS = re.compile(r"\b(ages?|aged|years?|yrs?|old|a[nñ]os?|anni|ans|jahre|de)\b|^y(?=\d)|y$")
_AND_OVER = r"\+|-|plus|(?:and|or|&) (?:over|older|above|more|up)|[yo] m[aá]s|e (?:pi[uù]|oltre)"


class Band(NamedTuple):
    first: int
    last: int  # inclusive; OLDEST if open

    def __str__(self) -> str:
        if self.last >= OLDEST:
            return f"{self.first}+"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"


@lru_cache(4096)
def parse_band(label: str) -> Band | None:
    if label.isdecimal() and len(label) != 3:  # the usual case, decided quickly
        return Band(int(label), int(label)) if len(label) < 3 else None
    text = " ".join(_UNITS.sub(" ", label.lower().replace("_", " ")).split())
    if match := re.fullmatch(r"(\d{1,3})(?:[.,]0+)?", text):
        first = last = int(match[1])
    elif match := re.fullmatch(r"(\d{1,3}) ?(?:--?|to|a|à|bis|\.\.| ) ?(<?)(\d{1,3})", text):
        first, last = int(match[1]), int(match[3]) - bool(match[2])
    elif match := re.fullmatch(r"([\[(])(\d{1,3}) ?[,;-] ?(\d{1,3}|inf) ?([)\[\]])", text):
        first = int(match[2]) + (match[1] == "(")
        last = OLDEST if match[3] == "inf" else int(match[3]) - (match[4] != "]")
    elif match := re.fullmatch(rf"(\d{{1,3}}) ?(?:{_AND_OVER})|(?:>=|≥) ?(\d{{1,3}})", text):
        first = int(match[1] or match[2])
        last = max(first, OLDEST)
    elif match := re.fullmatch(r"(?:>|over) ?(\d{1,3})", text):
        first = int(match[1]) + 1
        last = max(first, OLDEST)
    elif match := re.fullmatch(r"(?:<|under|less than|menos) ?(\d{1,3})", text):
        first, last = 0, int(match[1]) - 1
    else:
        return None
    return Band(first, last) if first <= min(last, 130) else None


def from_lower_bounds(firsts: list[int]) -> list[Band]:
    return [Band(a, b - 1) for a, b in pairwise([*firsts, max(OLDEST, firsts[-1]) + 1])]


def tiled(bands: list[Band]) -> list[Band]:
    """Sorted labels as bands that follow each other: 0, 5, 10 and 0-5, 5-10 mean 0-4, 5-9."""
    firsts = [band.first for band in bands]
    steps = [after - before for before, after in pairwise(firsts)]
    if (
        len(bands) > 1
        and all(b.first == b.last for b in bands[:-1])
        and min(steps[1:] or steps) > 1
    ):
        return from_lower_bounds(firsts)
    if len(bands) > 1 and all(a.first < a.last == b.first for a, b in pairwise(bands)):
        last = bands[-1].last
        closing = Band(firsts[-1], last if last >= OLDEST else max(last - 1, firsts[-1]))
        return [*from_lower_bounds(firsts)[:-1], closing]
    return bands
