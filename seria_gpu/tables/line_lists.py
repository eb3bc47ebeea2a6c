"""Tables in which each row is one case."""

import copy
import datetime as dt
import re

from seria_gpu.errors import listed
from seria_gpu.tables import titles
from seria_gpu.tables.dates import is_date
from seria_gpu.tables.grid import Cell
from seria_gpu.tables.numbers import MISSING, is_number
from seria_gpu.tables.periods import months_later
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


def _warn_of_repeats(table: Table, cases: list[Entry]) -> None:
    """They are still counted: a person may be infected twice, and two places may share an id."""
    named = [i for i, title in enumerate(table.header) if titles.says(title, _CASE_ID)]
    for column in (named or table.named("id", "case", "case no", "case number"))[:1]:
        cells = [table.rows[int(case.part[0])][column] for case in cases]
        first = {cell.text: cell.line for cell in reversed(cells)}
        again = [c for c in cells if c.text.lower() not in MISSING and c.line != first[c.text]]
        if again:
            table.warn(
                f"{len(again)} of its {len(cases)} rows repeat a {table.title(column)}, as row "
                f"{again[0].line} does that of row {first[again[0].text]}, yet each is counted as "
                "a case. Keep one row for each case, or choose rows with `where`."
            )


def dates_to_count(table: Table, title: str, dates: list[dt.date]) -> list[dt.date] | None:
    """Every week or month from first to last, if cases are dated by those; None if by the day."""
    asked, first, span = table.option("interval"), dates[0], (dates[-1] - dates[0]).days
    if asked in ("day", "since-last"):
        return None if asked == "day" else dates
    shift = dt.timedelta(all((date + dt.timedelta(1)).day == 1 for date in dates))  # months' ends
    grids = {
        "month": [months_later(first + shift, n) - shift for n in range(span // 28 + 1)],
        "week": [first + dt.timedelta(days) for days in range(0, span + 1, 7)],
    }
    for name, grid in grids.items():
        # A few cases may fall on one weekday by chance.
        is_meant = len(dates) > (1 if titles.period_mentioned(title) == name else 3)
        if (asked == name or (is_meant and not asked)) and set(dates) <= set(grid):
            return [date for date in grid if date <= dates[-1]]
    if asked:
        raise table.error(f"its dates are not whole {asked}s apart. Remove `interval`.")
    return None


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
    _warn_of_repeats(table, dated)
    table.note(f"read as a line list: each row is one case, counted by {found.title}.")
    return dated
