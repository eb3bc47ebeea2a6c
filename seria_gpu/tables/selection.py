"""Which rows and columns of a table hold the wanted values, in long or wide form."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from seria_gpu.errors import listed, suggest
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.numbers import is_number
from seria_gpu.tables.table import Row, Table
from seria_gpu.tables.text import folded

TOTALS = frozenset({
    "total", "totals", "totale", "totales", "grand total", "all", "all ages", "sum", "both",
    "both sexes", "persons", "t", "ambos sexos", "insgesamt", "poptotal", "total population",
})  # fmt: skip
MEN = frozenset({"m", "male", "males", "men", "popmale", "varones", "hombres", "maschi", "hommes"})
WOMEN = frozenset({"f", "female", "females", "women", "popfemale", "mujeres", "femmine", "femmes"})
# Numeric columns that label rows.
_CODES = ("year", "ano", "anno", "code", "id", "locid", "country code", "fips")
_ROW_NUMBERS = ("", "index", "unnamed 0", "row")
# Labels whose values are parts of a whole, and so add up.
_PARTS = frozenset({"setting", "location contact", "layer", "province state", "province", "state"})


class Entry(NamedTuple):
    """Values under the same key add up; `part` tells rightful parts from repeated rows."""

    key: tuple[Cell, ...]
    value: Cell
    part: tuple[str, ...]


def is_total(text: str) -> bool:
    return folded(text) in TOTALS


def _values_of(rows: Iterable[Row], column: int) -> dict[str, str]:
    return {folded(text): text for text in dict.fromkeys(row[column].text for row in rows)}


def _keep(rows: list[Row], column: int, wanted: Iterable[str]) -> list[Row]:
    texts = {row[column].text for row in rows}
    kept = {text for text in texts if folded(text) in wanted}
    return [row for row in rows if row[column].text in kept]


def _chosen_rows(table: Table, labels: list[int], region: str | None) -> list[Row]:
    rows = table.rows
    for name, wanted in (table.option("where") or {}).items():
        column = table.find(name)
        present = _values_of(rows, column)
        choices = wanted if isinstance(wanted, list) else [wanted]
        for choice in choices:
            if folded(choice) not in present:
                hint = suggest(str(choice), present.values())
                raise table.error(f"no row has {name} = {choice!r}. {hint}")
        rows = _keep(rows, column, {folded(choice) for choice in choices})
    if region is None:
        return rows
    found = [column for column in labels if folded(region) in _values_of(rows, column)]
    if not found:
        known = [text for column in labels for text in _values_of(rows, column).values() if text]
        raise table.error(f"no row or column is for {region!r}. {suggest(region, known)}")
    whole = [column for column in found if folded(table.header[column]) not in _PARTS]
    return _keep(rows, (whole or found)[0], {folded(region)})


def _one_population(
    table: Table, rows: list[Row], labels: list[int], keys: Sequence[int]
) -> tuple[list[Row], list[int]]:
    """The rows of one population, and the label columns over which they add up."""
    summed = []
    chosen = {folded(name) for name in table.source.where or {}}
    for column in sorted(labels, key=lambda index: folded(table.header[index]) in _PARTS):
        values, name = _values_of(rows, column), folded(table.header[column])
        by_key: dict[tuple[str, ...], set[str]] = {}
        for row in rows:
            by_key.setdefault(tuple(row[k].text for k in keys), set()).add(row[column].text.lower())
        if all(len(found) == 1 for found in by_key.values()):
            continue  # a constant or a remark: it does not split the data
        sexes = values.keys() <= MEN | WOMEN | TOTALS
        if not (sexes or name in _PARTS or name in chosen):
            example = next(text for text in values.values() if text)
            fix = f'where = {{ "{table.title(column)}" = "{example}" }}'
            if not is_number(example) and table.source.region is None:
                fix = f'region = "{example}"'
            raise table.error(
                f"it holds several values of {table.title(column)} "
                f"({listed(filter(None, values.values()), 8)}). Choose one with {fix}."
            )
        if values.keys() & TOTALS:
            rows = _keep(rows, column, TOTALS)
            continue
        summed.append(column)
        if not sexes:
            parts = listed(filter(None, values.values()))
            table.note(f"added up over {table.title(column)} ({parts}); `where` picks some.")
    return rows, summed


def _label_columns(table: Table, others: Iterable[int]) -> list[int]:
    codes = table.named(*_CODES) + [table.find(name) for name in table.source.where or {}]
    return [index for index in others if index in codes or not table.mostly(is_number, index)]


def _value_columns(table: Table, numeric: list[int], usual_names: Sequence[str]) -> list[int]:
    if (name := table.option("column")) is not None:
        return [table.find(name)]
    if len(numeric) > 1 and table.has_header:
        numeric = [i for i in numeric if folded(table.header[i]) not in _ROW_NUMBERS] or numeric
    if len(numeric) == 1:
        return numeric
    if not numeric:
        raise table.error("no column holds numbers to use. Check its header and separator.")

    def among(names: Iterable[str]) -> list[int]:
        return [index for index in table.named(*names) if index in numeric]

    for name in usual_names:
        if len(found := among([name])) == 1:
            return found
    if "total" in usual_names:
        if len(among(TOTALS)) == 1:
            return among(TOTALS)
        if len(among(MEN)) == len(among(WOMEN)) == 1:
            return among(MEN) + among(WOMEN)
    raise table.error(
        f"several columns hold numbers ({listed(map(table.title, numeric))}). "
        f'Choose one with column = "{table.title(numeric[0])}".'
    )


def long_entries(
    table: Table, keys: Sequence[int], usual_names: Sequence[str] = (), ignored: Sequence[int] = ()
) -> tuple[list[Entry], str]:
    """Entries of a table with its keys down the side, and the title of their column."""
    others = [i for i in range(len(table.header)) if i not in keys and i not in ignored]
    labels = _label_columns(table, others)
    numeric = [index for index in others if index not in labels]
    region = table.option("region")
    as_column = [index for index in table.named(folded(region)) if index in numeric]
    if region is not None and as_column:
        columns, region, title = as_column[:1], None, ""  # a place's name says nothing of units
    else:
        columns = _value_columns(table, numeric, usual_names)
        title = table.header[columns[0]]
    labels = [index for index in labels if index not in columns]
    rows, summed = _one_population(table, _chosen_rows(table, labels, region), labels, keys)
    entries = [
        Entry(tuple(row[k] for k in keys), row[c], (str(c), *(folded(row[s].text) for s in summed)))
        for row in rows
        for c in columns
    ]
    return entries, title


def wide_columns(table: Table, is_key: Callable[[str], object]) -> list[int]:
    """The columns whose titles are keys, if the keys run across the top."""
    found = [index for index, title in enumerate(table.header) if is_key(title)]
    return found if len(found) >= 3 else []


def wide_entries(table: Table, columns: list[int]) -> list[Entry]:
    others = [index for index in range(len(table.header)) if index not in columns]
    for index in others:
        if columns[0] < index < columns[-1]:
            raise table.error(
                f"the title {table.title(index)!r} is not like those beside it. Correct it.",
                table.all_rows[0][index],
            )
    labels = _label_columns(table, others)
    wanted = table.option("region") or table.option("column")
    rows, summed = _one_population(table, _chosen_rows(table, labels, wanted), labels, [])
    return [
        Entry((table.all_rows[0][c],), row[c], tuple(folded(row[s].text) for s in summed))
        for row in rows
        for c in columns
    ]


def add_up(
    table: Table, entries: list[Entry], keys: Sequence[object], values: Iterable[float]
) -> dict:
    """The sum of the values under each key. A key may not repeat within one part."""
    totals: dict = {}
    seen: dict[tuple[object, tuple[str, ...]], Cell] = {}
    for entry, key, value in zip(entries, keys, values, strict=True):
        if earlier := seen.get((key, entry.part)):
            label = " ".join(cell.text for cell in entry.key)
            raise table.error(
                f"{label} is in row {earlier.line} too. Remove one, or choose rows with `where`.",
                entry.value,
            )
        seen[key, entry.part] = entry.value
        totals[key] = totals.get(key, 0.0) + value
    return totals
