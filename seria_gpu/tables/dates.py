"""Dates in the spellings that people and spreadsheets use."""

import datetime as dt
import re
from contextlib import suppress

from seria_gpu.tables.text import folded

# Starts of month names in English, Spanish, Italian, Portuguese, French and German.
_MONTHS = (
    "jan ene gen", "feb fev", "mar mrz", "apr abr avr", "may mag mai", "jun giu juin",
    "jul lug juil", "aug ago aou", "sep set", "oct ott out okt", "nov", "dec dic dez",
)  # fmt: skip
_TIME = re.compile(
    r"[T ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]\.?m\.?)?( ?(Z|UTC|GMT|[-+]\d\d:?(\d\d)?))?$", re.I
)


def _month(word: str) -> int | None:
    for number, starts in enumerate(_MONTHS, 1):
        if word.startswith(tuple(starts.split())):
            return number
    return None


def _fields(text: str, order: str) -> tuple[str, str | int, str] | None:
    """Year, month and day."""
    if match := re.fullmatch(r"X?(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)\.?|(\d{4})(\d\d)(\d\d)", text):
        year, month, day = (part for part in match.groups() if part)
        return year, month, day
    if match := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", text):
        first, mark, second, year = match.groups()
        day_first = order == "dmy" or (mark == "." and int(second) <= 12)
        return (year, second, first) if day_first else (year, first, second)
    words = folded(text)
    numbers = re.findall(r"\d+", words)
    months = [month for word in re.findall(r"[a-z]{3,}", words) if (month := _month(word))]
    if len(numbers) == 2 and months:  # the last, since Tuesday is "martes"
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return year, months[-1], day
    return None


def parse_date(text: str, order: str) -> dt.date | None:
    """`order` is "dmy" or "mdy", and matters only for dates such as 03/04/2020."""
    fields = _fields(_TIME.sub("", text), order) if 6 <= len(text) <= 60 else None
    if fields:
        year, month, day = map(int, fields)
        with suppress(ValueError, OverflowError):
            century = 0 if year > 99 else 2000 if year < 69 else 1900
            date = dt.date(year + century, month, day)
            return date if 1500 < date.year < 2500 else None
    return None


def is_date(text: str) -> bool:
    return bool(parse_date(text, "dmy") or parse_date(text, "mdy"))


def from_serial(number: float) -> dt.date:
    """A spreadsheet's count of days."""
    return dt.date(1899, 12, 30) + dt.timedelta(days=int(number))
