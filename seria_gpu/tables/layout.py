"""Where the table is among a file's titles, header rows and footnotes."""

import re
from collections import Counter
from itertools import pairwise

from seria_gpu.tables.bands import parse_band
from seria_gpu.tables.dates import is_date
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.numbers import MISSING, is_number
from seria_gpu.tables.periods import parse_label
from seria_gpu.tables.words import is_year

Row = list[Cell]
_UNIT = re.compile(r"-|%|\(.*\)|\[.*\]")
_CREDIT = re.compile(r".*:|(sources?|notes?|notas?|fuente|fonte|quelle|stand) ?:.*", re.I)
_FOOTNOTE_MARK = re.compile(r"\(?\d\)?|\*+")


def _texts(row: Row) -> list[str]:
    return [cell.text for cell in row if cell.text]


def _has_number(row: Row) -> bool:
    return any(is_number(cell.text) for cell in row)


def _is_key(text: str) -> bool:
    return is_number(text) or parse_band(text) is not None or is_date(text)


def _is_remark(row: Row) -> bool:
    """A title or a footnote: words with no figure beside them."""
    first, *others = _texts(row)
    if _CREDIT.fullmatch(first) and len(others) < 2:
        return True
    if re.fullmatch(r"\S*\d\S*", first) and any(map(parse_label, others)):
        return False  # a case's id beside its week or month
    is_footnote = _FOOTNOTE_MARK.fullmatch(first) and len(others) == 1 and others[0].count(" ") > 1
    starts_with_words = len(first) > 30 or not _is_key(first) or is_footnote
    return bool(starts_with_words) and not any(map(_is_key, others))


def _without_footnotes(rows: list[Row]) -> list[Row]:
    """Footnotes start at a remark, and may go on with lone figures: a date, a telephone."""
    end = len(rows)
    for at in range(len(rows) - 1, 0, -1):
        if _is_remark(rows[at]):
            end = at
        elif len(_texts(rows[at])) > 1 or len(_texts(rows[0])) == 1:
            break
    return rows[:end]


def _without_units(rows: list[Row]) -> list[Row]:
    """A row of units under the header is dropped, but a percent sign joins its title."""
    for at, (header, row) in enumerate(pairwise(rows[:12])):
        texts = _texts(row)
        units = sum(bool(_UNIT.fullmatch(text)) for text in texts)
        fits = len(_texts(header)) >= len(texts) > 1 and not _is_key(header[0].text)
        if fits and 2 * units >= len(texts) and not any(map(_is_key, texts)):
            titles = [
                title._replace(text=title.text + " %" * ("%" in unit.text))
                for title, unit in zip(header, row, strict=True)
            ]
            return [*rows[:at], titles, *rows[at + 2 :]]
        if _has_number(row):
            break
    return rows


def _is_label(text: str) -> bool:
    return bool(_is_key(text) or parse_label(text)) and not is_number(text)


def _shares_labels(row: Row, others: list[Row]) -> bool:
    """A row with a date or an age where others have theirs is data, even with no number."""
    labelled = [index for index, cell in enumerate(row) if _is_label(cell.text)]
    return any(_is_label(other[index].text) for other in others for index in labelled)


def has_header(rows: list[Row]) -> bool:
    first = rows[0]
    if len(first) == 1:
        return not is_date(first[0].text)
    if not _has_number(first):
        return True
    only_keys = first[0].text and all(map(_is_key, _texts(first)))
    return not only_keys and not _shares_labels(first, rows[1:2])


def _after_titles(rows: list[Row]) -> int:
    widths = Counter(width for row in rows[-200:] if (width := len(_texts(row))) > 1)
    usual = widths.most_common(1)[0][0] if widths else 1
    for at, (row, following) in enumerate(pairwise(rows)):
        narrow = len(_texts(row)) <= max(1, usual // 2) < usual and not _is_key(row[0].text)
        above_header = not (
            _has_number(row)
            or _has_number(following)
            or _is_key(following[0].text)
            or _shares_labels(following, [row, *rows[at + 2 : at + 6]])
        )
        if not (narrow and row[0].text) and not above_header:
            return at
    return len(rows) - 1


def _are_numeric_titles(texts: list[str]) -> bool:
    counting = len(texts) > 4 and texts[:5] == list("01234")
    return counting or all(is_year(text) or is_date(text) for text in texts)


def _last_header_row(rows: list[Row], start: int) -> int:
    """A header may take several rows, and a title with a figure in it may pass for one."""
    for at in range(start + 1, min(start + 12, len(rows) - 1)):
        above, row, below = rows[at - 1 : at + 2]
        figures = [index for index, cell in enumerate(below) if is_number(cell.text)]
        upper = [above[index].text for index in figures]
        titles = [row[i].text for i in figures if row[i].text.lower() not in MISSING]
        if upper and all(map(is_number, upper)) and not _are_numeric_titles(upper):
            break  # the data have begun
        if _shares_labels(row, [below]) or _is_key(row[0].text) or 2 * len(titles) <= len(figures):
            continue
        incomplete = "" in upper[-1:] or len(set(upper)) < len(upper)
        numeric = [title for title in titles if is_number(title)]
        if numeric and incomplete and _are_numeric_titles(numeric):
            return at
        if not numeric and (incomplete or _has_number(rows[start])):
            return at
    return start


def _joined(header: Row, above: list[Row]) -> Row:
    """Titles that are empty or repeat take the words over them, which may span columns."""
    for row in reversed(above):
        if not _texts(row[1:]):
            break
        counts = Counter(_texts(header))
        spanning = [cell.text for cell in row]
        for index in range(1, len(row)):
            spanning[index] = spanning[index] or spanning[index - 1]
        header = [
            cell._replace(text=f"{span} {cell.text}".strip())
            if counts[cell.text] > 1 or (not cell.text and 0 < len(over.text) <= 30)
            else cell
            for cell, over, span in zip(header, row, spanning, strict=True)
        ]
    return header


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    used = sorted({index for row in rows for index, cell in enumerate(row) if cell.text})
    return [[row[i] if i < len(row) else Cell("", row[0].line) for i in used] for row in rows]


def body(rows: list[Row]) -> tuple[list[Row], str]:
    """The table under one row of titles, and the text above it.

    Comments, footnotes, repeated headers and empty columns are left out.
    """
    rows = [row for row in rows if _texts(row) and not row[0].text.startswith("#")]
    rows = _without_empty_columns(rows)
    if not rows:
        return [], ""
    rows = _without_units(rows)
    start = _last_header_row(rows, _after_titles(rows))
    above, (header, *data) = rows[:start], _without_footnotes(rows[start:])
    if has_header([header, *data[:1]]):
        if not _has_number(header):
            titles = _texts(header)
            data = [row for row in data if _texts(row) != titles]
        joined = _joined(header, above)
        header = [
            new if old.text or any(row[index].text for row in data) else old
            for index, (old, new) in enumerate(zip(header, joined, strict=True))
        ]
    caption = " ".join(text for row in above for text in _texts(row))
    return _without_empty_columns([header, *data]), caption
