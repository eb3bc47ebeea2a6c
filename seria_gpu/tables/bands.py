"""Age labels: 7, 0-4, [0,5), 80+, Y_LT5, and words such as "5 bis unter 10 Jahre"."""

import re
from collections.abc import Collection
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from seria_gpu.tables.text import unaccented

OLDEST = 105
_FILLER = re.compile(
    r"-? ?(?:ja|jae)hrige?n?\b|-years?-olds?\b|^(?:y|ages?)(?=\d)|^y |(?<![a-z])(?:y|yrs?|years?)$|"
    r"\b(?:ages?|aged|years?|yrs?|olds?|anos?|ann[io]|ans?|jahre?n?|edad|idade|eta|alter|group|"
    r"contacts?|of|from|between|de|da|di|dai|von|entre|than|als)\b"
)
_N = r"(\d{1,3})"
_TO = r"--?|-? ?bis|to|t|a|ai|al|ate|hasta|and|y |e |et|\.\.| "
_BELOW = r"<|lt|under|less|below|younger|menos|menor(?:es)?|meno|moins|unter|weniger"
_UP_TO = r"<=|≤|le|up to|hasta|fino a|ate|jusqu'a|bis"
_MORE = r"over|older|above|more|mas|mayor(?:es)?|piu|oltre|mais|plus|mehr|aelter|uber"
_AND = r"(?:and|or|&|[yoe]|ou|et|ed|und|oder|u\.)"
_AND_OVER = rf"\+|-|plus|en adelante|{_AND} ?(?:{_MORE}|up|\+)"


class Band(NamedTuple):
    first: int
    last: int  # inclusive; OLDEST if open

    def __str__(self) -> str:
        if self.last >= OLDEST:
            return f"{self.first}+"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"


def _unmangled(text: str) -> str:
    """R makes X0.4 of 0-4, X75. of 75+ and X.0.5. of [0,5)."""
    name = re.fullmatch(r"(?:x|contact[a-z_.]*?)(\.?\d+\.[\w.]*)", text)
    if not name:
        return text
    if match := re.fullmatch(r"\.(\d+)\.(\d+|inf)\.", name[1]):
        return f"[{match[1]},{match[2]})"
    return re.sub(r"^ ?(\d+) $", r"\1+", name[1].replace(".", " "))


def _ends(text: str) -> tuple[int, int | None] | None:
    """The first and last age. The last is None if the band is open."""
    if match := re.fullmatch(rf"{_N}(?:[.,]0+)?", text):
        return int(match[1]), int(match[1])
    if match := re.fullmatch(rf"{_N} ?(?:{_TO}) ?({_BELOW})? ?{_N}", text):
        return int(match[1]), int(match[3]) - bool(match[2])
    if match := re.fullmatch(rf"([\[(]){_N} ?[,;-] ?(\d{{1,3}}|inf) ?([)\[\]])", text):
        last = None if match[3] == "inf" else int(match[3]) - (match[4] != "]")
        return int(match[2]) + (match[1] == "("), last
    if match := re.fullmatch(rf"{_N} ?(?:{_AND_OVER})|(?:>=|≥|ge|ab|a partir) ?{_N}", text):
        return int(match[1] or match[2]), None
    if match := re.fullmatch(rf"(?:>|gt|{_MORE}) ?{_N}", text):
        return int(match[1]) + 1, None
    if match := re.fullmatch(rf"(?:{_BELOW}) ?(?:{_N}|(?:d')?(?:one|uno?|um|einem))", text):
        return 0, int(match[1] or 1) - 1
    if match := re.fullmatch(rf"(?:{_UP_TO}) ?{_N}|{_N} {_AND} (?:{_BELOW})", text):
        return 0, int(match[1] or match[2])
    return None


@lru_cache(4096)
def parse_band(label: str) -> Band | None:
    if label.isdecimal() and len(label) != 3:  # the usual case, decided quickly
        return Band(int(label), int(label)) if len(label) < 3 else None
    text = _unmangled(unaccented(label)).replace("_", " ")
    text = re.sub(r"\b(und|oder) alter\b", r"\1 mehr", text)  # without its accent, older is "age"
    ends = _ends(" ".join(_FILLER.sub(" ", text).split()))
    if ends is None:
        return None
    first, last = ends[0], max(ends[0], OLDEST) if ends[1] is None else ends[1]
    return Band(first, last) if first <= min(last, 130) else None


def is_open_class(label: str) -> bool:
    """Eurostat's name for everybody older than the last age given."""
    return bool(
        re.fullmatch(r"y.open|open.ended( age)?( class)?|.*\bouverte|offene .*", label.lower())
    )


def subtotals(bands: Collection[Band]) -> list[Band]:
    """The bands that finer ones tile exactly."""

    def is_tiled(whole: Band) -> bool:
        reached, end = {whole.first}, min(whole.last, OLDEST)
        for part in ordered:
            if part.first in reached and (part.first > whole.first or part.last < end):
                reached.add(min(part.last, OLDEST) + 1)
        return end + 1 in reached

    ordered = sorted(bands)
    return [band for band in ordered if band.first < min(band.last, OLDEST) and is_tiled(band)]


def in_brief(bands: list[Band]) -> str:
    names = [str(band) for band in bands]
    return ", ".join(names if len(names) <= 22 else [*names[:3], "...", *names[-2:]])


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
