"""The one table reader: a header, rows, and cells read as numbers or dates."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from seria_gpu.errors import InputError, suggest
from seria_gpu.tables import cleaning, layout, numbers
from seria_gpu.tables.dates import from_serial, is_date, parse_date
from seria_gpu.tables.grid import Cell, read_grid
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.reading import Reading
from seria_gpu.tables.text import folded

Row = list[Cell]
_DAY_AND_MONTH = re.compile(r"\d\d?[-/.] ?\d\d?[-/.]")


class Table:
    def __init__(self, data: bytes, name: str, source: TableSource, kind: str = "") -> None:
        self.name, self.source = name, source
        self.kind = kind  # what it is wanted for, where one reader serves several keys
        self.reading = Reading()
        self.columns_taken: list[str] = []
        self._given = source  # a reader may swap `source`, to take several columns in turn
        self._swapped: set[str] = set()
        grid, self.separator, sheet = read_grid(data, name, source)
        self.reading.options_used |= {"encoding", "separator"} if self.separator else {"sheet"}
        if sheet:
            self.show(sheet=sheet)
        rows, self.caption = layout.body(cleaning.without_flags(grid, self.note))
        # A list of cases needs only their dates.
        if not rows or (len(rows[0]) < 2 and not is_date(rows[-1][0].text)):
            raise InputError(
                f"{name} holds no table of two or more columns. "
                'If its cells are separated in an unusual way, say how: separator = ":".'
            )
        self.all_rows = rows
        self.has_header = layout.has_header(rows)
        self.rows = rows[self.has_header :]
        self.header = [cell.text if self.has_header else "" for cell in rows[0]]
        if not self.rows:
            raise InputError(f"{name} has a header but no rows of numbers.")
        self._refuse_spilt_rows()
        cleaning.spread_total(self.rows)
        for column in cleaning.fill_merged(self.header, self.rows):
            self.note(f"an empty cell under {self.title(column)} is read as the one above it.")

    def _refuse_spilt_rows(self) -> None:
        """An unquoted 1,234 in a comma-separated file spills into a column with no name."""
        if self.separator == "," and self.has_header and not self.header[-1]:
            spilt = next(row[-1] for row in self.rows if row[-1].text)
            if numbers.is_number(spilt.text):
                raise self.error(
                    "it has more cells than the header. Put quotes round numbers that hold a "
                    "comma, or name every column.",
                    spilt,
                )

    def error(self, problem: str, cell: Cell | None = None) -> InputError:
        return InputError(f"{self.name}{f', row {cell.line}' if cell else ''}: {problem}")

    def note(self, remark: str) -> None:
        """A guess or an adjustment, which is said whenever the table is used."""
        if remark not in self.reading.notes:
            self.reading.notes.append(remark)

    def warn(self, concern: str) -> None:
        if concern not in self.reading.warnings:
            self.reading.warnings.append(concern)

    def show(self, **facts: Any) -> None:
        """How the table was understood, for `seria check`."""
        self.reading.facts.update(facts)

    def option(self, name: str) -> Any:
        """Ask only where the answer matters: an option that is never asked for draws a warning."""
        value = getattr(self.source, name)
        if value != getattr(self._given, name):
            self._swapped.add(name)
        self.reading.options_used = (self.reading.options_used | {name}) - self._swapped
        return value

    def unit(self, *suitable: str) -> str | None:
        """The `unit` option, if it is one of those that this kind of table can have."""
        return self.option("unit") if self.source.unit in suitable else None

    def title(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def column(self, index: int) -> list[Cell]:
        return [row[index] for row in self.rows]

    def named(self, *names: str) -> list[int]:
        return [index for index, title in enumerate(self.header) if folded(title) in names]

    def find(self, name: str) -> int:
        titles = [self.title(index) for index in range(len(self.header))]
        matches = [index for index, title in enumerate(titles) if folded(title) == folded(name)]
        if len(matches) > 1:
            raise self.error(f"{len(matches)} columns are called {name!r}. Rename all but one.")
        if not matches:
            raise self.error(f"there is no column {name!r}. {suggest(name, titles)}")
        return matches[0]

    def mostly(self, test: Callable[[str], object], index: int) -> bool:
        sample = self.rows[:: max(1, len(self.rows) // 400)]
        texts = [
            row[index].text for row in sample if row[index].text.lower() not in numbers.MISSING
        ]
        return 2 * sum(bool(test(text)) for text in texts) > len(texts)

    def numbers(
        self,
        cells: Sequence[Cell],
        counts: bool = False,
        scale_free: bool = False,
        gaps: bool = False,
    ) -> np.ndarray:
        """NaN where a cell is empty, if `gaps` are allowed."""
        texts = [cell.text for cell in cells if cell.value is None]
        marked = any("." in text or "," in text for text in texts)
        given = self.option("decimal") if marked else None
        decimal = given or self._decimal_mark(cells, texts, counts, scale_free)
        if marked:
            self.show(decimal=decimal)
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            value = numbers.parse_number(cell.text, decimal) if cell.value is None else cell.value
            if value is None and numbers.is_suppressed(cell.text):
                leave = ", or empty those cells to leave them out" * gaps
                raise self.error(
                    f"{cell.text!r} is not a number but a count that was withheld. Replace each "
                    f"with an estimate, such as the middle of its range{leave}.",
                    cell,
                )
            if value is None and not (gaps and cell.text.lower() in numbers.MISSING):
                found = f"{cell.text[:40]!r} is not a number" if cell.text else "a value is missing"
                raise self.error(f"{found}. Write one such as 12{decimal}5.", cell)
            values[index] = np.nan if value is None else value
        return values

    def _decimal_mark(
        self, cells: Sequence[Cell], texts: list[str], counts: bool, scale_free: bool
    ) -> str:
        evident = numbers.evident_decimals(texts)
        if len(evident) > 1:
            cell = next(c for c in cells if numbers.evident_decimals([c.text]) == {","})
            raise self.error(
                f"{cell.text!r} has a decimal comma, but other rows a decimal point. Use one.", cell
            )
        undecided = [c for c in cells if c.value is None and numbers.undecided_mark(c.text)]
        if evident or not undecided:
            return evident.pop() if evident else "."
        mark = numbers.undecided_mark(undecided[0].text) or "."
        elsewhere = numbers.evident_decimals(
            cell.text for row in self.rows[:500] for cell in row if cell.value is None
        )
        if elsewhere == {numbers.OTHER_MARK[mark]} or (elsewhere == {mark} and not counts):
            return elsewhere.pop()
        plain = [int(text) for text in texts if text.isdigit() and int(text)]
        # Counts that run 98, 640, 1.200 have a thousands mark.
        runs_on = counts and 100 <= max(plain, default=0) < 1000
        if self.separator == "," and mark == "." and not runs_on:
            return "."
        if (runs_on and (self.separator, mark) != (",", ".")) or (
            counts and (self.separator, mark) == (",", ",") and max(plain, default=0) < 1000
        ):
            return numbers.OTHER_MARK[mark]
        if scale_free and not plain:  # both readings give the same shares
            return mark
        raise self.error(
            f"{undecided[0].text!r} may have a decimal or a thousands mark. Add "
            f'decimal = "{mark}" if it is decimal, or else decimal = "{numbers.OTHER_MARK[mark]}".',
            undecided[0],
        )

    def dates(self, cells: Sequence[Cell]) -> list[dt.date]:
        if all(cell.text.isdigit() and 20_000 < int(cell.text) < 80_000 for cell in cells):
            return [from_serial(int(cell.text)) for cell in cells]
        texts = {cell.text for cell in cells}
        order = any(map(_DAY_AND_MONTH.match, texts)) and self.option("dates")
        orders = [order] if order else ["dmy", "mdy"]
        readings = [{text: parse_date(text, order) for text in texts} for order in orders]
        whole = [reading for reading in readings if all(reading.values())]
        if not whole:
            best = max(readings, key=lambda reading: sum(map(bool, reading.values())))
            cell = next(cell for cell in cells if not best[cell.text])
            raise self.error(
                f"{cell.text[:40]!r} is not a date like the others. Write it as 2020-03-25.", cell
            )
        if whole[0] != whole[-1]:
            cell = next(cell for cell in cells if whole[0][cell.text] != whole[1][cell.text])
            raise self.error(
                f"{cell.text!r} may be {whole[0][cell.text]:%d %B} or {whole[1][cell.text]:%d %B}. "
                'Add dates = "dmy" if the day comes first, or dates = "mdy".',
                cell,
            )
        return [date for cell in cells if (date := whole[0][cell.text])]
