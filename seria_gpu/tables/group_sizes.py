"""Tables of classes, schools or workplaces by size."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seria_gpu.errors import listed
from seria_gpu.tables import titles
from seria_gpu.tables.selection import (
    Entry,
    add_up,
    amounts,
    long_entries,
    wide_columns,
    wide_entries,
)
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded, unaccented
from seria_gpu.tables.words import AVERAGE, is_total, is_unknown

MAX_GROUP = 100_000
_PEOPLE = r"people|persons?|members?|employees?|employed|employment|workers?|pupils?|students?"
_GROUPS = (
    "groups", "places", "units", "classes", "schools", "teams", "workplaces", "establishments",
    "enterprises", "firms", "businesses", "homes",
)  # fmt: skip
_SIZE = re.compile(
    r"(?:(?P<below><|under|less than|fewer than)|(?P<up_to><=|≤|up to)|(?P<from>>=|≥)|"
    r"(?P<above>>|more than|over)|from|size)? ?(?P<first>\d{1,6})(?:\.0)?"
    r"(?: ?(?:-|to|a|bis) ?(?P<last>\d{1,6}))?(?P<words>[+ ][^\d]*)?"
)
_OR_MORE = re.compile(r"\+|\b(more|over|above|plus|mas|piu|oltre|mais|mehr)\b")


class SizeClass(NamedTuple):
    first: int
    last: int
    is_open: bool = False

    def __str__(self) -> str:
        if self.is_open:
            return f"{self.first}+"
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"


def _parse(label: str) -> SizeClass | None:
    """12, "5-9 employees", "1,000-1,999" or "250+". An open class ends below twice its start."""
    text = re.sub(r"(?<=\d)[,.' ](?=\d{3}(?!\d))", "", unaccented(label).replace("_", " "))
    if not (match := _SIZE.fullmatch(text)):
        return None
    first, words = int(match["first"]) + bool(match["above"]), match["words"] or ""
    if match["below"] or match["up_to"] or re.search(r"\b(less|fewer|under)\b", words):
        found = SizeClass(1, first - bool(match["below"]))
    elif match["from"] or match["above"] or _OR_MORE.search(words):
        found = SizeClass(first, min(2 * first - 1, MAX_GROUP), True)
    else:
        found = SizeClass(first, int(match["last"] or first))
    return found if found.first <= found.last <= MAX_GROUP else None


def _entries(table: Table) -> tuple[list[Entry], str]:
    if across := wide_columns(table, _parse):
        return wide_entries(table, across), ""
    columns = range(len(table.header))
    ends = [
        [at for at in columns if titles.says(table.header[at], words)]
        for words in ("from|min|minimum|lower|low", "to|max|maximum|upper|high")
    ]
    if all(len(each) == 1 for each in ends) and ends[0] != ends[1]:
        keys = [*ends[0], *ends[1]]
    else:
        sized = [at for at in columns if table.mostly(_parse, at)]
        keys = ([at for at in sized if titles.says(table.header[at], "sizes?")] or sized or [0])[:1]
    return long_entries(table, keys, (*_GROUPS, "share", "count"))


def _by_class(table: Table, entries: list[Entry]) -> dict[SizeClass, float]:
    classes = []
    for entry in entries:
        label = re.sub(r"-$", "+", "-".join(cell.text for cell in entry.key))
        if (sizes := _parse(label)) is None:
            fix = f"Write one such as 12, 5-9 or 250+, up to {MAX_GROUP:,}."
            raise table.error(f"{label[:40]!r} is not a size. {fix}", entry.value)
        classes.append(sizes)
    values = amounts(table, [entry.value for entry in entries], counts=True, scale_free=True)
    totals = add_up(table, entries, classes, values)
    for before, after in pairwise(sorted(totals)):
        if before.is_open or after.first <= before.last:
            cell = entries[classes.index(after)].value
            raise table.error(f"sizes {after} overlap {before}. Give each size once.", cell)
    if any(not sizes.first for sizes in totals):
        table.note("a group has at least one member, so the size 0 is left out.")
    return {k._replace(first=max(k.first, 1)): v for k, v in sorted(totals.items()) if k.last}


def read_group_sizes(table: Table) -> np.ndarray:
    """Shares of groups with 1, 2, ... members."""
    entries, title = _entries(table)

    def is_class(text: str) -> bool:
        return not (is_total(text) or is_unknown(text) or AVERAGE.search(folded(text)))

    by_class = _by_class(table, [entry for entry in entries if is_class(entry.key[0].text)])
    if not any(by_class.values()):
        raise table.error("it has no groups at all. Give a share or a count for each size.")
    of_people = titles.says(title, _PEOPLE) and not titles.says(title, "|".join(_GROUPS))
    shares = np.zeros(max(by_class).last)
    for (first, last, _), value in by_class.items():
        groups = value / ((first + last) / 2 if of_people else 1)
        shares[first - 1 : last] = groups / (last - first + 1)
    shares /= shares.sum()
    if of_people:
        table.note(f"{title} counts people, so each value is divided by its size.")
    else:
        table.note("its values are read as groups of each size, not as the people in them.")
    if any(sizes.first < sizes.last for sizes in by_class):
        table.note("each class is spread evenly over its sizes.")
    if (largest := max(by_class)).is_open:
        table.note(f"{largest} counts as {largest.first}-{largest.last}. Write its end if known.")
    mean = float(shares @ np.arange(1, len(shares) + 1))
    table.show(sizes=listed(map(str, by_class), 12), mean_size=round(mean, 2))
    return shares
