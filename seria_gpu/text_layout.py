"""Text and tables as lines of a given width, in which no word or number is broken."""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seria_gpu.results.wording import TextTable

_HEADING_LINES = 3  # roughly
_SHORT_HEADING = 10
_GAP = "  "
_NARROWEST_WORDS = 20  # a column of words is squeezed no further, unless the table cannot fit
_FIGURE = re.compile(r"[-+\d][-+\d.,%e]*( to [-+\d.,%e]+)?( \([-\d]+\))?( \*)?")
_MONTH = "(?:January|February|March|April|May|June|July|August|September|October|November|December)"
# A date, a number in millions, and a figure with its star each count as one word.
_WORD = re.compile(
    rf"(?:\(?\d\d? {_MONTH} (?=\d{{4}}))?[^ ]+(?: [mb]illion\b[^ ]*)?(?: \*(?![^ ]))?"
)


def is_figure(cell: str) -> bool:
    """A number, a date or an interval, which is kept on one line."""
    return bool(_FIGURE.fullmatch(cell))


def width_of(text: str) -> int:
    """In a terminal's cells: Chinese takes two a character, and an accent none."""
    if text.isascii():
        return len(text)
    spacing = (char for char in text if not unicodedata.combining(char))
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in spacing)


def wrapped(text: str, width: int, hanging: str = "") -> list[str]:
    """Each line keeps its indent. A word that is wider than `width` has a line to itself."""
    lines = []
    for given in text.split("\n"):
        if width_of(given) <= width:
            lines.append(given)
            continue
        indent = " " * (len(given) - len(given.lstrip(" ")))
        first, *words = _WORD.findall(given) or [""]
        lines.append(indent + first)
        for word in words:
            if width_of(lines[-1]) + 1 + width_of(word) <= width:
                lines[-1] += f" {word}"
            else:
                has_room = width_of(indent + hanging + word) <= width
                lines.append(indent + hanging * has_room + word)
    return lines


def _longest_word(cell: str) -> int:
    return max(map(width_of, _WORD.findall(cell)), default=0)


def _span(widths: list[int]) -> int:
    return sum(len(_GAP) + width for width in widths)


def _narrowest(table: "TextTable") -> list[int]:
    """Of each column. A figure stays on one line, with its interval or its date."""

    def least(cell: str) -> int:
        whole = width_of(cell)
        return whole if is_figure(cell) else max(_longest_word(cell), min(whole, _NARROWEST_WORDS))

    def of_heading(heading: str) -> int:
        whole = width_of(heading)
        return (
            whole
            if whole <= _SHORT_HEADING
            else max(_longest_word(heading), whole // _HEADING_LINES)
        )

    columns = list(zip(*table.rows, strict=True))
    headings = zip(table.header or [""] * len(columns), columns, strict=True)
    return [max(of_heading(heading), *map(least, cells)) for heading, cells in headings]


def _widened(widths: list[int], wanted: list[int], width: int) -> list[int]:
    """The spare room goes first to the columns that need least of it."""
    widths = list(widths)
    for at in sorted(range(len(widths)), key=lambda at: wanted[at] - widths[at]):
        widths[at] += max(0, min(wanted[at] - widths[at], width - _span(widths)))
    return widths


def _row(cells: list[str], widths: list[int], hanging: str) -> Iterator[str]:
    parts = [wrapped(cell, widths[at], hanging * (not at)) for at, cell in enumerate(cells)]
    for line in itertools.zip_longest(*parts, fillvalue=""):
        padded = (part + " " * (w - width_of(part)) for part, w in zip(line, widths, strict=True))
        yield (_GAP + _GAP.join(padded)).rstrip()


def _stacked(table: "TextTable", width: int) -> Iterator[str]:
    """For when not even one column fits beside the rows' names: each cell has its own line."""
    for row in table.rows:
        for at, (heading, cell) in enumerate(itertools.zip_longest(table.header or [], row)):
            text = f"{heading}: {cell}" if heading and at else cell
            indent = _GAP * (1 + bool(at))
            yield from wrapped(indent * (len(indent) + _longest_word(text) <= width) + text, width)


def column_parts(table: "TextTable", width: int) -> list[list[int]]:
    """The columns of each part of a table. Those that name the rows are in all."""
    narrowest, named_by = _narrowest(table), table.named_by
    parts = [list(range(named_by))]
    for column in range(named_by, len(narrowest)):
        if parts[-1][named_by:] and _span([narrowest[c] for c in (*parts[-1], column)]) > width:
            parts.append(list(range(named_by)))
        parts[-1].append(column)
    # Parts of one size keep a figure beside its interval, where the last would be left alone.
    figures = range(named_by, len(narrowest))
    size = -(-len(figures) // len(parts)) or 1
    even = [[*range(named_by), *figures[at : at + size]] for at in range(0, len(figures), size)]
    fits = all(_span([narrowest[c] for c in part]) <= width for part in even)
    return even if even and fits else parts


def fitted(table: "TextTable", width: int) -> list[str]:
    """Words are wrapped, and columns that still do not fit go on below."""
    lines = wrapped(table.title, width)
    if not table.rows:
        return lines
    columns = [list(column) for column in zip(*table.rows, strict=True)]
    header = table.header or [""] * len(columns)
    narrowest, parts = _narrowest(table), column_parts(table, width)
    if any(_span([narrowest[c] for c in part]) > width for part in parts):
        return [*lines, *_stacked(table, width)]
    for part in parts:
        if part is not parts[0]:
            lines += ["", *wrapped(f"{table.title}, continued", width)]
        widths = [narrowest[c] for c in part]
        widths = _widened(widths, [max(map(width_of, columns[c])) for c in part], width)
        widths = _widened(widths, [width_of(header[c]) for c in part], width)
        hanging = _GAP * (len(columns) > 1)
        if table.header:
            lines += _row([header[c] for c in part], widths, "")
        for row in table.rows:
            lines += _row([row[c] for c in part], widths, hanging)
    return lines
