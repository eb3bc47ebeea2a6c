"""Whether numbers are shares, percentages, so many in a thousand, or thousands."""

import re
from collections.abc import Sequence

import numpy as np

from seria_gpu.tables.grid import Cell
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import unaccented

_PERCENT = re.compile(r"%|percent(?!ile)|p(er|or|our) ?c(i?ent(?!ile))|\bpct\b|prozent")
_CONFIDENCE = re.compile(r"\b\d\d?(\.\d)? ?%")  # as in "95% interval"
_PER = re.compile(
    r"(?:(?<![a-z])(?:per|por|pour|pro|je)(?: cada)?|/) ?"
    r"(10*(?:[., ']000)*)? ?(k\b|thousand|mil\b|mille\b|tausend|mill?i?on\w*|milh\w+|m\b)?(?![\d^])"
)
_MULTIPLES = {
    10**6: r"\b(mill?i?on(s|es|i|en)?|milhoes|mio|mln)\b|\(mn?\)|(\bx|\bin) ?1([., ']?000){2}\b",
    10**5: r"\blakhs?\b|\bhundreds? (of )?thousands?\b",
    1000: r"\b(thousands?|miles|migliaia|milhares|milliers|tausend|tsd)\b|\(k\)|"
    r"(\bx ?1|\bin 1|\(1?)[., ']?000'?s?\b|(?<![\d,.])(1,?)?000'?s\b|(?<!\d)'000\b",
}


def rate_base(text: str) -> int | None:
    """The number of people that the text says a rate is out of."""
    text = unaccented(text).replace("_", " ").replace("‰", " per 1000")
    text = re.sub(r"(?:10\^|1e)(\d)\b", lambda power: str(10 ** int(power[1])), text)
    for digits, word in _PER.findall(text.replace("hundred thousand", "100000")):
        scale = 10**6 if re.match(r"m$|mil(l?i?on|h)", word) else 1000 if word else 1
        people = int(re.sub(r"\D", "", digits) or 1) * scale
        if people >= 100 and (digits or word != "m"):
            return people
    return 100 if _PERCENT.search(_CONFIDENCE.sub("", text)) else None


def multiple_named(title: str) -> int:
    """1,000 for "doses (thousands)", but 1 for "doses per thousand"."""
    text = unaccented(title).replace("_", " ")
    found = (multiple for multiple, pattern in _MULTIPLES.items() if re.search(pattern, text))
    return 1 if rate_base(title) else next(found, 1)


def _name(divisor: int) -> str:
    return {1: "share", 100: "percent"}.get(divisor, f"per {divisor:,}")


def rate_divisor(table: Table, title: str, cells: Sequence[Cell], values: np.ndarray) -> int:
    """What turns the values into shares. Cells with a percent sign are shares already."""
    unit, titled = table.unit("share", "percent"), rate_base(title)
    divisor = {"share": 1, "percent": 100}[unit] if unit else titled or 1
    signed = [cell.text.endswith("%") for cell in cells]
    if unit and titled and titled != divisor:
        table.warn(f'unit = "{unit}" is used, but the title {title!r} says {_name(titled)}.')
    # Words above the table, or a 95% in the title, may be about something else.
    hinted = rate_base(table.caption) or (100 if "%" in title else None)
    if hinted and not (unit or titled or all(signed)):
        if (values > 1).any():
            divisor = hinted
            table.note(f"its rates are read as {_name(hinted)}, as its heading says.")
        else:
            table.warn(
                f"its rates are read as shares, but its heading mentions {_name(hinted)}. Add "
                'unit = "share" or "percent", or put the unit in the title of the column.'
            )
    if divisor == 1 and any(signed) and not unit:
        for cell, value, has_sign in zip(cells, values, signed, strict=True):
            if 0 < value <= 1 and not has_sign:
                table.warn(
                    f"{cell.text} in row {cell.line} is read as a share, though other rows have a "
                    'percent sign. Add unit = "share" or "percent".'
                )
                break
    table.show(unit="percent" if all(signed) else _name(divisor))
    return divisor
