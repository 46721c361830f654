"""CSV and XLSX in which text stays text."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import IO, Any, get_args

from api.documents.exports.tables import Selection, Table, rows
from api.documents.exports.workbook import Cell, write_workbook
from daq import office

_NUMBERS_OR_BLANK = frozenset([type(None), bool, int, float, Decimal])
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_RUNS = re.compile(r"\s*[=+@-]|[\t\r]")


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


def _cells(selection: Selection, table: Table) -> Iterator[list[Cell]]:
    """Give a table's headings and rows, as a spreadsheet can hold them."""
    for row in rows(selection, table):
        yield [value if type(value) in _NUMBERS_OR_BLANK else _simple(value) for value in row]


def write_csv(selection: Selection, table: Table, file: IO[bytes]) -> None:
    # Without the byte-order mark, Excel reads UTF-8 in the computer's own code page.
    text = io.TextIOWrapper(file, encoding="utf-8-sig", newline="")
    # Quotes keep a semicolon in text from starting a cell where that is Excel's separator.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_inert, row) for row in _cells(selection, table))
    text.detach()


def write_xlsx(selection: Selection, file: IO[bytes]) -> None:
    write_workbook(file, {table: _cells(selection, table) for table in get_args(Table)})
