"""CSV and XLSX in which text stays text."""

import csv
import io
import re
from datetime import datetime
from decimal import Decimal
from itertools import chain, count, islice
from typing import IO, Any, get_args

from api.exports.tables import Selection, Table, rows
from daq import office

_SHEET_ROWS = 1_048_575  # all that Excel takes, below the headings
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_RUNS = re.compile(r"\s*[=+@-]|[\t\r]")
_NOT_PLAIN = re.compile(r"^[=#]|_x")  # a formula, an error or an escape, to a spreadsheet


def _simple(value: Any) -> Any:
    if isinstance(value, str):  # a balance's line may hold control bytes
        return (
            value if value.isprintable() else _CONTROL.sub(lambda m: f"\\x{ord(m[0]):02x}", value)
        )
    if isinstance(value, datetime):
        return value.astimezone().isoformat(" ", "seconds")
    return office.shown(value) if isinstance(value, list) else value


def _inert(value: Any) -> Any:
    """CSV has no types, so only an apostrophe stops a spreadsheet from running such text."""
    return f"'{value}" if isinstance(value, str) and _RUNS.match(value) else value


def write_csv(selection: Selection, table: Table, file: IO[bytes]) -> None:
    # Without the byte-order mark, Excel reads UTF-8 in the computer's own code page.
    text = io.TextIOWrapper(file, encoding="utf-8-sig", newline="")
    # Quotes keep a semicolon in text from starting a cell where that is Excel's separator.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_inert(_simple(value)) for value in row] for row in rows(selection, table))
    text.detach()


def write_xlsx(selection: Selection, file: IO[bytes]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, Decimal):  # a reported figure keeps its precision
            made = WriteOnlyCell(sheet, float(value))
            made.number_format = re.sub(r"\d", "0", re.sub(r"^-?\d+", "0", f"{value:f}"))
            return made
        if not isinstance(value := _simple(value), str) or not _NOT_PLAIN.search(value):
            return value
        made = WriteOnlyCell(sheet, re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", value))
        made.data_type = "s"
        return made

    book = Workbook(write_only=True)
    for table in get_args(Table):
        headings = next(lines := rows(selection, table))
        for part in count(1):
            if not (first := list(islice(lines, 1))) and part > 1:
                break
            sheet = book.create_sheet(table if part == 1 else f"{table} {part}")
            sheet.freeze_panes = "C2"
            for column, heading in enumerate(headings, 1):
                sheet.column_dimensions[get_column_letter(column)].width = max(len(heading) + 2, 16)
            for row in chain([headings], first, islice(lines, _SHEET_ROWS - 1)):
                sheet.append([None if value is None else cell(sheet, value) for value in row])
    book.save(file)
