"""Tables in which each row is one case."""

import copy
import re

from seria_gpu.errors import listed
from seria_gpu.tables import titles
from seria_gpu.tables.dates import is_date
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.numbers import MISSING, is_number
from seria_gpu.tables.selection import Entry, long_entries
from seria_gpu.tables.table import Table
from seria_gpu.tables.text import folded
from seria_gpu.tables.times import TimeColumns, date_columns, is_time_title

_CASE_ID = r"(?:case|patient|person) ?id|id (?:de |do )?(?:caso|paciente)"
_ABOUT_A_CASE = r"id|^(?:age|edad|eta|idade|alter|sex|gender)(?: group| years| in years)?$"
_ONE_EACH = "cases of the line list"


def _dates_repeat(table: Table, found: TimeColumns) -> bool:
    keys = [tuple(row[index].text for index in found.columns) for row in table.rows]
    return len(set(keys)) < len(keys)


def _possible_values(table: Table, found: TimeColumns) -> list[int]:
    """Columns that may hold counts, even if badly written."""
    return [
        index
        for index, title in enumerate(table.header)
        if index not in found.columns
        and not (is_time_title(title) or titles.says(title, _ABOUT_A_CASE))
        and table.mostly(lambda text: re.match(r"\W*\d", text) and not is_date(text), index)
    ]


def may_be_line_list(table: Table, found: TimeColumns) -> bool:
    names = [table.header[index] for index in _possible_values(table, found)]
    counted = any(titles.names_measure(n) and not titles.says(n, "^case") for n in names)
    return found.form != "numbers" and _dates_repeat(table, found) and not counted


def is_line_list(table: Table, found: TimeColumns) -> bool:
    """Only if rows are named as cases, or if nothing in them can be a count."""
    if (said := table.option("line_list")) is not None:
        return bool(said)
    if table.source.column is not None:
        return any(table.mostly(is_date, i) for i in table.named(folded(table.source.column)))
    if not table.has_header or found.form == "numbers":
        return False
    if any(titles.says(title, _CASE_ID) for title in table.header):
        return True
    has_ids = any(titles.says(title, "id") for title in table.header)
    is_counted = any(titles.says(title, "^(?:cases|count|n)$") for title in table.header)
    no_values = not (_possible_values(table, found) or is_counted)
    return no_values and (has_ids or _dates_repeat(table, found))


def date_of_case(table: Table, found: TimeColumns) -> TimeColumns:
    """Onset, report and death give different curves, so the choice is the user's."""
    if table.option("time"):
        return found
    dated = date_columns(table)
    if column := table.option("column"):
        dated = [table.find(column)]
        if table.mostly(is_number, dated[0]) and not table.mostly(is_date, dated[0]):
            raise table.error(
                f"a line list's rows are counted, so {column} is of no use. "
                "Remove `column`, or `line_list`."
            )
    if len(dated) > 1:
        raise table.error(
            f"each row is a case with several dates ({listed(map(table.title, dated))}). "
            'Choose the one to count by with column = "...".'
        )
    return TimeColumns("dates", dated, table.title(dated[0])) if dated else found


def case_entries(table: Table, found: TimeColumns) -> list[Entry]:
    """An entry of 1 for each dated row that `where` and `region` keep."""
    width, counted = len(table.header), copy.copy(table)
    counted.header = [*table.header, "line", _ONE_EACH]
    counted.rows = [
        [*row, Cell(str(at), row[0].line), Cell("1", row[0].line, 1)]
        for at, row in enumerate(table.rows)
    ]
    counted.source = table.source.model_copy(update={"column": _ONE_EACH})
    entries, _ = long_entries(counted, [*found.columns, width])
    cases = [Entry(entry.key[:-1], entry.value, (entry.key[-1].text,)) for entry in entries]
    dated = [case for case in cases if all(c.text.lower() not in MISSING for c in case.key)]
    if not dated:
        raise table.error(f"no row has a date in {found.title}. Choose another column.")
    if len(dated) < len(cases):
        missing = len(cases) - len(dated)
        table.warn(f"{missing} of its {len(cases)} cases have no {found.title}, and are left out.")
    table.note(f"read as a line list: each row is one case, counted by {found.title}.")
    return dated
