"""The rows and columns of a CSV file or a workbook."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from decimal import Decimal
from typing import Any

from api.files.cells import Percent, UnusableFileError, field_named

Grid = dict[int, dict[int, Any]]  # the cells that are not empty, by row and column from 1
MAX_UNPACKED_BYTES = 50_000_000
_MOST_CELLS = 2_000_000
_MOST_FILLED_ROWS = 1000


def place(row: int, column: int) -> str:
    letters = ""
    while column:
        column, last = divmod(column - 1, 26)
        letters = chr(ord("A") + last) + letters
    return f"row {row}, column {letters}"


def header_row(grid: Grid) -> int | None:
    """Find the row that names most fields. One name and its value above it is no header."""
    known = {row: sum(map(bool, map(field_named, cells.values()))) for row, cells in grid.items()}
    best = max(known, key=lambda row: known[row], default=None)
    return best if best and known[best] >= 2 else None


def _filled(rows: Iterator[tuple[int, list[Any]]]) -> Grid:
    grid: Grid = {}
    for number, row in rows:
        cells = {i: v for i, v in enumerate(row, 1) if v is not None and str(v).strip()}
        if cells:
            grid[number] = cells
        if len(grid) > _MOST_FILLED_ROWS:
            raise UnusableFileError(f"It has over {_MOST_FILLED_ROWS} rows, so it is no worksheet.")
    return grid


def from_csv(text: str) -> Grid:
    """Split by whichever separator gives the fullest header."""
    best: tuple[int, Grid] = (0, {})
    fault = None
    for delimiter in ",;\t|":
        rows = csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        try:
            grid = _filled(iter(lines := list(enumerate(rows, 1))))
        except csv.Error as error:
            fault = fault or f"line {rows.line_num}: {error}. Check its quotation marks."
            continue
        if (header := header_row(grid)) and len(grid[header]) > best[0]:
            best = len(grid[header]), grid
            for number, row in lines[header:] if delimiter == "," else ():
                if number in grid and len(row) > len(lines[header - 1][1]):
                    grid[number][len(row)] = ","  # a decimal comma may have shifted its cells
    if fault and not best[1]:
        raise UnusableFileError(fault)
    return best[1]


def from_workbook(data: bytes) -> dict[str, Grid]:
    """Read each sheet, with formulas as the values that were last saved for them."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile stops at each member's declared size, so a false one gains nothing.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise UnusableFileError(
                    "It unpacks to over 50 MB. Copy the table to a new workbook."
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which play no part
            with (
                closing(
                    openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                ) as values,
                closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True)) as formulas,
            ):
                return {s.title: _filled(_rows(s, formulas[s.title])) for s in values.worksheets}
    except UnusableFileError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, XML or openpyxl
        raise UnusableFileError("It is not a readable XLSX workbook. Save it again.") from error


def _rows(values: Any, formulas: Any) -> Iterator[tuple[int, list[Any]]]:
    values.reset_dimensions()  # some programs declare the wrong size
    formulas.reset_dimensions()
    seen = 0
    for number, (row, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        if (seen := seen + 1 + len(row)) > _MOST_CELLS:
            raise UnusableFileError("It has too many cells. Copy the table to a new workbook.")
        yield number, [_shown(cell, source) for cell, source in zip(row, written, strict=True)]


def _shown(cell: Any, source: Any) -> Any:
    if cell.value is None and source.data_type == "f" and cell.data_type != "str":
        return "a formula with no saved value"
    if type(cell.value) in (int, float):
        number = Decimal(f"{cell.value:.15g}")  # a spreadsheet's own precision
        percent = "%" in cell.number_format.replace('"%"', "").replace('" %"', "").replace(
            "\\%", ""
        )
        return Percent(float(100 * number)) if percent else type(cell.value)(number)
    return cell.value
