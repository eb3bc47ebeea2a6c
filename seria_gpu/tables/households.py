"""Tables by household size."""

import re
from collections.abc import Sequence

import numpy as np

from seria_gpu.tables.selection import add_up, is_total, long_entries, wide_columns, wide_entries
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded

MAX_HOUSEHOLD = 100
_SIZE = re.compile(r"(\d{1,4})(?:\.0)?(?: ?\+| or more| y m[aá]s)?(?: [a-z ()]+)?", re.I)
_SIZE_TITLE = re.compile(r"size|members|persons|people|tamano")


def read_by_size(table: Table, usual_names: Sequence[str]) -> np.ndarray:
    """A value for each size from 1 to the largest. "8+" counts as 8, and a missing size as 0."""
    if across := wide_columns(table, _SIZE.fullmatch):
        entries = wide_entries(table, across)
    else:
        titles = enumerate(table.header)
        key = next((index for index, title in titles if _SIZE_TITLE.search(folded(title))), 0)
        entries, _ = long_entries(table, [key], usual_names)
    entries = [entry for entry in entries if not is_total(entry.key[0].text)]
    values = table.numbers([entry.value for entry in entries], counts=True, scale_free=True)
    sizes = []
    for entry, value in zip(entries, values, strict=True):
        match = _SIZE.fullmatch(entry.key[0].text)
        if not match or not 1 <= int(match[1]) <= MAX_HOUSEHOLD:
            problem = f"{entry.key[0].text[:40]!r} is not a household size"
            raise table.error(f"{problem}. Write one from 1 to {MAX_HOUSEHOLD}.", entry.value)
        if value < 0:
            raise table.error(f"{entry.value.text} is negative. Write 0 or more.", entry.value)
        sizes.append(int(match[1]))
    totals = add_up(table, entries, sizes, values)
    return np.array([totals.get(size, 0.0) for size in range(1, max(sizes, default=1) + 1)])
