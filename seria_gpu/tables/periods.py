"""Weeks, months, quarters and years, as surveillance tables label them."""

import calendar
import datetime as dt
import re
from contextlib import suppress
from typing import NamedTuple

from seria_gpu.tables.text import folded

DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}
MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
# In English, Spanish, Italian, Portuguese, French and German.
_MONTH_NAMES = (
    "january enero gennaio janeiro janvier januar",
    "february febrero febbraio fevereiro fevrier februar",
    "march marzo marco mars maerz mrz",
    "april abril aprile avril",
    "may mayo maggio maio",
    "june junio giugno junho juin",
    "july julio luglio julho juillet",
    "august agosto aout",
    "september septiembre setiembre settembre setembro septembre",
    "october octubre ottobre outubro octobre oktober",
    "november noviembre novembre novembro",
    "december diciembre dicembre dezembro decembre dezember",
)
_MARKS = {
    "week": "w wk week kw s se ew semana settimana semaine woche",
    "month": "m",
    "quarter": "q t",
}
_YEAR = re.compile(r"(1[6-9]|2[0-4])\d\d")


class Label(NamedTuple):
    """`kind` is None for 2020-10 or 202010, which may be a week or a month."""

    kind: str | None
    year: int
    number: int


def month_named(word: str) -> int | None:
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 and len(word) > 2 else None


def parse_label(text: str) -> Label | None:
    """Such as 2020-W10, week 10 2020, 202010, 2020-03, Mar 2020, Mar-20, 2020M03 or 2020-Q1."""
    parts = re.findall(r"[a-z]+|\d+", folded(text)) if len(text) < 30 else []
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if part.isalpha() and part not in ("de", "of", "x")]
    if len(numbers) == 1 and len(numbers[0]) == 6:
        numbers = [numbers[0][:4], numbers[0][4:]]
    if len(words) == len(numbers) == 1 and (month := month_named(words[0])):
        # Mar-20 is how a spreadsheet shows a month; 20 Mar and Mar 20 are days with no year.
        short = re.fullmatch(r"\D+-\d\d", text) and ("20" if numbers[0] < "69" else "19")
        year = (short or "") + numbers[0]
        return Label("month", int(year), month) if _YEAR.fullmatch(year) else None
    if len(numbers) != 2 or len(words) > 1:
        return None
    year, number = sorted(numbers, key=len, reverse=True)
    kind = next((kind for kind, marks in _MARKS.items() if set(words) & set(marks.split())), None)
    if not _YEAR.fullmatch(year) or len(number) > 2 or (words and not kind):
        return None
    return Label(kind, int(year), int(number))


def is_year(text: str) -> bool:
    return bool(_YEAR.fullmatch(text))


def months_later(date: dt.date, months: int) -> dt.date:
    year, month = divmod(date.year * 12 + date.month - 1 + months, 12)
    return dt.date(year, month + 1, min(date.day, calendar.monthrange(year, month + 1)[1]))


def _week_one(year: int, weeks: str) -> dt.date:
    """In both systems it is the week that holds 4 January."""
    fourth = dt.date(year, 1, 4)
    return fourth - dt.timedelta((fourth.weekday() + (weeks == "mmwr")) % 7)


def span_of(kind: str, year: int, number: int, weeks: str) -> tuple[dt.date, dt.date] | None:
    """The first and last day, or None if that year has no such week, month or quarter."""
    with suppress(ValueError, OverflowError):
        if kind != "week":
            first = dt.date(year, (number - 1) * MONTHS_IN[kind] + 1, 1)
            return first, months_later(first, MONTHS_IN[kind]) - dt.timedelta(1)
        first = _week_one(year, weeks) + dt.timedelta(weeks=number - 1)
        if number > 0 and first < _week_one(year + 1, weeks):
            return first, first + dt.timedelta(6)
    return None
