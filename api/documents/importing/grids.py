"""The rows and columns of a table, and those of a CSV file."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from api.documents.importing.cells import Place, UnusableFileError
from api.documents.importing.headings import Headings

Row = dict[int, Any]  # the cells that are not empty, by column from 1
MOST_ROWS = 25_000
MOST_CELLS = 2_000_000
_ROWS_TO_JUDGE = 60


@dataclass
class Grid:
    rows: dict[int, Row]  # those that are not empty, from 1
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    widths: dict[int, int] = field(default_factory=dict)  # of each row, where commas part the cells
    struck_rows: set[int] = field(default_factory=set)  # those with a figure that is struck out
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # each range's two corners


def filled(rows: Iterable[tuple[int, Iterable[tuple[int, Any]]]]) -> dict[int, Row]:
    found: dict[int, Row] = {}
    count = 0
    for number, row in rows:
        if cells := {n: value for n, value in row if value is not None and str(value).strip()}:
            found[number], count = cells, count + len(cells)
        if len(found) > MOST_ROWS or count > MOST_CELLS:
            raise UnusableFileError(f"It has over {MOST_ROWS:,} rows. Part it into smaller files.")
    return found


def _lines(text: str, separator: str, *, strict: bool) -> Any:
    file = io.StringIO(text, newline="")
    return csv.reader(file, delimiter=separator, skipinitialspace=True, strict=strict)


def _separator(text: str, headings: Headings) -> str:
    """Choose the one that gives the most headings, and then the fullest rows."""

    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = list(islice(_lines(text, separator, strict=False), _ROWS_TO_JUDGE))
        except csv.Error:
            return -1, 0
        rows = [row[:200] for row in rows if len(row) > 1]
        return sum(bool(headings(cell)) for row in rows for cell in row), sum(map(len, rows))

    return max(",;\t|", key=merit)


def _as_typed(text: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running a text."""
    return text[1:] if re.match(r"'(\s*[=+@-]|[\t\r])", text) else text


def from_csv(text: str, headings: Headings) -> Grid:
    if re.match(r'\s*"?GROUP"?,.*\s+"?HEADING"?,', text):
        raise UnusableFileError(
            "It is an AGS4 file, which soildaq writes but does not read. Import the worksheet."
        )
    if declared := re.match(r"sep=(.)(?=[\r\n])", text):
        text = text[declared.end() :]
    separator = declared[1] if declared else _separator(text, headings)
    reader, widths = _lines(text, separator, strict=True), {}

    def rows() -> Iterable[tuple[int, Iterable[tuple[int, str]]]]:
        for number, row in enumerate(reader, 1):
            if separator == "," and any(row):
                widths[number] = len(row)
            yield number, enumerate(map(_as_typed, row), 1)

    try:
        return Grid(filled(rows()), widths=widths)
    except csv.Error as error:
        message = f"line {reader.line_num}: {error}. Check its quotation marks."
        raise UnusableFileError(message) from error
