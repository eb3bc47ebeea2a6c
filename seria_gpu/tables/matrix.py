"""Contact matrices: labelled, headerless, stacked or long."""

import re
from dataclasses import dataclass

import numpy as np

from seria_gpu.tables.age_labels import (
    age_columns,
    bands_of,
    given_bands,
    has_words,
    in_sequence,
    is_no_age,
    label_of,
)
from seria_gpu.tables.bands import OLDEST, Band, from_lower_bounds, in_brief, parse_band
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.numbers import is_number
from seria_gpu.tables.rows import chosen_rows, label_columns, several_values, values_of
from seria_gpu.tables.selection import (
    Entry,
    add_up,
    amounts,
    long_entries,
    wide_columns,
    wide_entries,
)
from seria_gpu.tables.table import Row, Table
from seria_gpu.tables.text import folded

_VALUES = ("mean contacts", "mean number of contacts", "contacts", "value", "mean", "rate")
_CONTACTED = re.compile(r"\b(contact|contacted|contactee|cotactee|cnt|to|alter)\b")
_ONLY_CONTACTED = re.compile(r"(age (of )?)?contact(ed|ee)?( age)?( group)?")


@dataclass(frozen=True)
class Matrix:
    """values[i, j] is for a person in band i and their contacts in band j."""

    bands: list[Band]
    values: np.ndarray


def _labelled(table: Table, entries: list[Entry], title: str = "") -> Matrix:
    entries = [entry for entry in entries if not any(is_no_age(cell.text) for cell in entry.key)]
    if not entries:
        raise table.error("it has totals but no ages. Give a value for each pair of bands.")
    cells = {label_of([cell]): entry.value for entry in entries for cell in entry.key}
    band = bands_of(table, cells, title)
    keys = [tuple(band[label_of([cell])] for cell in entry.key) for entry in entries]
    totals = add_up(table, entries, keys, amounts(table, [entry.value for entry in entries]))
    labels = sorted(set(band.values()))
    bands = in_sequence(table, labels, {band[label]: cell for label, cell in cells.items()})
    for row in labels:
        for column in labels:
            if (row, column) not in totals:
                raise table.error(
                    f"there is no value for ages {row} with ages {column}. "
                    "Give every pair of bands, with 0 if none."
                )
    return Matrix(bands, np.array([[totals[row, column] for column in labels] for row in labels]))


def _counts_up(cells: list[Cell]) -> bool:
    texts = [cell.text for cell in cells]
    return len(texts) > 2 and any(
        texts == [str(start + step) for step in range(len(texts))] for start in (0, 1)
    )


def _square(rows: list[Row]) -> list[Row] | None:
    """The rows less any row names, if they are square."""
    if rows and len(rows[0]) == len(rows) + 1:
        names = [row[0] for row in rows]
        if _counts_up(names) or 2 * sum(is_number(cell.text) for cell in names) < len(names):
            rows = [row[1:] for row in rows]
    return rows if rows and len(rows[0]) == len(rows) else None


def _whole_square(table: Table) -> list[Row] | None:
    top = table.all_rows[0]
    numbers = [cell for cell in top if is_number(cell.text)]
    return _square(table.all_rows[2 * len(numbers) <= len(top) or _counts_up(numbers) :])


def _chosen_square(table: Table) -> list[Row] | None:
    """One of several squares that lie under each other, with a column that names them."""
    labels = label_columns(table, range(len(table.header)))
    size = len(table.header) - len(labels)
    if not labels or size < 2 or len(table.rows) < size:
        return None
    rows = chosen_rows(table, labels, table.option("region"))
    for column in labels:
        if 1 < len(values_of(rows, column)) <= len(rows) // (size - 1 or 1) and len(rows) > size:
            raise several_values(table, rows, column)
    return _square([[cell for i, cell in enumerate(row) if i not in labels] for row in rows])


def read_square(table: Table) -> np.ndarray | None:
    """The numbers of a square table, less any titles or row names. None if it is not square."""
    rows = _whole_square(table) or _chosen_square(table)
    if rows is None:
        return None
    table.show(size=f"{len(rows)} by {len(rows)}")
    return amounts(table, [cell for row in rows for cell in row]).reshape(len(rows), -1)


def _bands_of_square(table: Table, count: int, labels: list[Band]) -> list[Band]:
    """`labels` are any that the table has along one side."""
    firsts = [band.first for band in labels]
    usable = len(firsts) == count and firsts == sorted(set(firsts))
    if table.source.bands is not None:
        bands = given_bands(table, count)
        if usable and firsts != table.source.bands:
            table.warn(f"`bands` is used in place of its own labels ({in_brief(labels)}).")
        return bands
    if usable:
        return from_lower_bounds(firsts)
    if 15 <= count <= 21 or 80 <= count <= OLDEST + 1:
        width = 5 if count <= 21 else 1
        table.note(f"no age labels: read as {width}-year bands up to {(count - 1) * width}+.")
        return from_lower_bounds(list(range(0, count * width, width)))
    return given_bands(table, count)


def _wide(table: Table, across: list[int]) -> Matrix:
    top = table.all_rows[0]
    side = [c for c in range(len(top)) if c not in across and table.mostly(parse_band, c)]
    bands = {parse_band(top[c].text) for c in across}
    alike = [c for c in side if bands <= {parse_band(cell.text) for cell in table.column(c)}]
    side = (alike or side)[-1:]
    numbered = side and _counts_up(table.column(side[0])[: len(across)]) and len(across) < 80
    if side and not numbered:
        if _ONLY_CONTACTED.fullmatch(folded(table.header[side[0]])):
            table.warn(
                f"its rows are read as the people asked, but are titled {table.title(side[0])!r}. "
                "If they are the people met, swap its rows and columns."
            )
        return _labelled(table, wide_entries(table, across, side))
    # With no labels down the side, the rows are in the order of the columns.
    if len(table.rows) == len(across) and not (table.source.region or table.source.where):
        entries = [Entry((top[c],), row[c], ()) for row in table.rows for c in across]
    else:
        entries = wide_entries(table, across)
    lines: dict[tuple[str, ...], dict[int, None]] = {}
    for entry in entries:
        lines.setdefault(entry.part, {})[entry.value.line] = None
    for part in lines.values():
        if len(part) != len(across):
            raise table.error(
                f"it has {len(across)} bands across but {len(part)} rows. Label the rows with ages."
            )
    label = {n: top[c] for part in lines.values() for n, c in zip(part, across, strict=True)}
    return _labelled(table, [e._replace(key=(label[e.value.line], *e.key)) for e in entries])


def _long(table: Table, columns: list[int]) -> Matrix:
    worded = [index for index in columns if has_words(table, index)]
    keys = (worded if len(worded) > 1 else columns)[:2]
    contacted = [bool(_CONTACTED.search(folded(table.header[key]))) for key in keys]
    keys = keys[::-1] if contacted == [True, False] else keys
    table.show(ages=table.title(keys[0]), contact_ages=table.title(keys[1]))
    entries, _ = long_entries(table, keys, _VALUES, ignored=columns if len(worded) > 1 else ())
    return _labelled(table, entries, table.header[keys[0]])


def read_matrix(table: Table) -> Matrix:
    table.unit("contacts", "p_soc")  # for the model, which makes P_soc of the values
    top = table.all_rows[0]
    across = wide_columns(table, parse_band) or [
        index for index, title in enumerate(table.header) if parse_band(title) and index
    ]
    if len(top) == 2 and all(map(parse_band, table.header)):
        across = [0, 1]
    numbered = _counts_up([top[index] for index in across]) and len(across) < 80
    labels = [] if numbered else [band for i in across if (band := parse_band(top[i].text))]
    relabelled = table.source.bands not in (None, [band.first for band in labels])
    if len(labels) > 1 and not (relabelled and _whole_square(table)):
        matrix = _wide(table, across)
        if table.source.bands and not relabelled and matrix.bands[-1].last < OLDEST:
            return Matrix(given_bands(table, len(labels)), matrix.values)  # its last band is open
        return matrix
    columns = age_columns(table) if table.has_header else []
    if len(columns) > 1 and len(table.rows) > len(table.header):
        return _long(table, columns)
    values = read_square(table)
    if values is None:
        raise table.error(
            f"with {len(table.rows)} rows and {len(top)} columns it is not a contact matrix. Give "
            "a square table, or the columns participant_age, contact_age and mean_contacts."
        )
    for side in [c for c in age_columns(table) if has_words(table, c) and not labels][:1]:
        texts = dict.fromkeys(row[side].text for row in table.all_rows)
        labels = [band for text in texts if (band := parse_band(text))]
    bands = _bands_of_square(table, len(values), labels)
    table.show(bands=in_brief(bands))
    return Matrix(bands, values)
