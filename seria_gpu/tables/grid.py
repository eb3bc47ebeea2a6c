"""A file as rows of cells, whatever its format, encoding or separator."""

import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from typing import Any, NamedTuple

from seria_gpu.errors import InputError, suggest
from seria_gpu.tables.options import TableSource
from seria_gpu.tables.text import decode, folded, tidy
from seria_gpu.tables.words import choose

MAX_CELLS = 5_000_000
MAX_UNZIPPED_BYTES = 200_000_000


class Cell(NamedTuple):
    text: str
    line: int
    value: float | None = None  # a spreadsheet's own number, which needs no parsing


class Grid(NamedTuple):
    rows: list[list[Cell]]  # those that hold anything
    separator: str = ""  # of a text file
    sheet: str = ""  # of a workbook


def read_grid(data: bytes, name: str, source: TableSource) -> Grid:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or locked Excel file. Save it as xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, name, source)
    return _read_text(decode(data, name, source.encoding), name, source)


def _too_large(name: str) -> InputError:
    return InputError(f"{name} has over {MAX_CELLS:,} cells. Keep only the part that you need.")


def _read_text(text: str, name: str, source: TableSource) -> Grid:
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.I)
    if declared:
        text = text[declared.end() - 1 :]
    separator = source.separator or (declared[1] if declared else _guess_separator(text))
    if text.count(separator) + text.count("\n") > MAX_CELLS:
        raise _too_large(name)
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for fields in reader:
            texts = _rejoin_intervals([_unwrapped(tidy(field)) for field in fields])
            if any(texts):
                rows.append([Cell(field, reader.line_num) for field in texts])
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}. Check its quotes.") from None
    return Grid(rows, separator)


def _unwrapped(field: str) -> str:
    """Without the wrappers that keep a spreadsheet from converting a cell."""
    return field[2:-1] if field.startswith('="') and field.endswith('"') else field.lstrip("'")


def _rejoin_intervals(fields: list[str]) -> list[str]:
    """An unquoted [0,5) is one label."""
    joined: list[str] = []
    for field in fields:
        if field[-1:] in (")", "]") and joined and re.fullmatch(r"[\[(]\d+", joined[-1]):
            joined[-1] += "," + field
        else:
            joined.append(field)
    return joined


def _splits_figures(line: str, mark: str) -> bool:
    """Whether the line is a row of data if this mark is its separator."""
    fields = line.split(None if mark == " " else mark)
    figures = sum(bool(re.match(r'[ "]*[-+]?\d', field)) for field in fields)
    return len(fields) > 1 and (2 * figures > len(fields) if mark == " " else figures > 0)


def _guess_separator(text: str) -> str:
    lines = [line for line in text[:200_000].split("\n") if line.strip() and line[0] != "#"][:100]
    lines = [re.sub(r'"([^"]?)[^"]*"', r'"\1"', line) for line in lines]
    # The comma comes late because other files may use it as their decimal mark.
    common = [mark for mark in "\t;|," if 2 * sum(mark in line for line in lines) > len(lines)]
    data = {mark: sum(_splits_figures(line, mark) for line in lines) for mark in "\t;|, "}
    most = max(data.values())
    if common and (most < 2 or (common[0] != "," and data[common[0]])):
        return common[0]
    if most > 1:  # titles and footnotes may outnumber the rows of data
        return next(mark for mark, count in data.items() if count > 0.6 * most)
    return next((mark for mark in "\t;," if mark in "".join(lines)), " ")


def _read_workbook(data: bytes, name: str, source: TableSource) -> Grid:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNZIPPED_BYTES:
                raise _too_large(name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which play no part here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {
                sheet.title: _sheet_rows(sheet, name)
                for sheet in book.worksheets
                if folded(sheet.title) == folded(source.sheet)
                or (source.sheet is None and sheet.sheet_state == "visible")
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for damaged files
        raise InputError(f"{name} is not a readable xlsx file ({error}). Save it again.") from None
    if source.sheet and not sheets:
        hint = suggest(source.sheet, book.sheetnames)
        raise InputError(f"{name} has no sheet {source.sheet!r}. {hint}")
    tables = {title: rows for title, rows in sheets.items() if _looks_like_data(rows)}
    if len(tables) > 1:
        raise InputError(f"{name} has several sheets with data. {choose('sheet', tables)}")
    title, rows = next(iter((tables or sheets).items()), ("", []))
    return Grid(rows, sheet=title)


def _looks_like_data(rows: list[list[Cell]]) -> bool:
    wide = [row for row in rows if sum(bool(cell.text) for cell in row) > 1]
    return len(wide) > 1 and any(cell.text[:1].isdigit() for row in wide for cell in row)


def _sheet_rows(sheet: Any, name: str) -> list[list[Cell]]:
    sheet.reset_dimensions()  # some writers record the wrong extent
    rows, cells = [], 0
    for line, found in enumerate(sheet.iter_rows(), 1):
        cells += len(found) + 1
        if cells > MAX_CELLS:
            raise _too_large(name)
        row = [_sheet_cell(cell, line) for cell in found]
        if any(cell.text for cell in row):
            rows.append(row)
    return rows


def _sheet_cell(cell: Any, line: int) -> Cell:
    value = cell.value
    if isinstance(value, dt.date):
        return Cell(value.isoformat()[:10], line)
    if isinstance(value, int | float) and not isinstance(value, bool):
        if "%" in cell.number_format:
            return Cell(f"{value * 100:.15g}%", line, value)
        return Cell(f"{value:.15g}", line, value)
    return Cell("" if value is None else tidy(str(value)), line)
