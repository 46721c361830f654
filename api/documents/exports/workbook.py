"""Write tables as an XLSX file with XlsxWriter, a row at a time.

Each cell is written by its own type. XlsxWriter's `write` is never used, since it makes formulas
and links of text.
"""

import re
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import chain, count, islice
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, NamedTuple

Cell = str | bool | int | float | Decimal | date | None  # a Decimal is shown with its own decimals
Rows = Iterator[Sequence[Cell]]
Style = Callable[[str], Any]  # gives XlsxWriter's format for a number format

_SHEET_ROWS = 1_048_575  # all that Excel takes, below the headings
_CELL_LENGTH = 32_767  # in UTF-16 units
_DAY = "d mmm yyyy"
_CUT = " [Cut short here. The CSV export has all of it.]"
# Excel reads `_x0041_` as "A". XlsxWriter guards against that, but not where the last underscore
# also begins the next escape: in `_x0041_x0042_`, or before a control character.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_UNGUARDED = re.compile(rf"_x[0-9A-Fa-f]{{4}}(_x[0-9A-Fa-f]{{4}}|{_CONTROL.pattern})")


class Scatter(NamedTuple):
    """A chart of a table's second column against the days in its first."""

    table: str
    rows: int
    title: str

    def add_to(self, book: Any) -> None:
        chart = book.add_chart({"type": "scatter"})
        days, values = ([self.table, 1, column, self.rows, column] for column in (0, 1))
        chart.add_series({"categories": days, "values": values})
        chart.set_title({"name": self.title})
        chart.set_x_axis({"num_format": _DAY})
        chart.set_y_axis({"name": [self.table, 0, 1]})
        chart.set_legend({"none": True})
        book.add_chartsheet("chart").set_chart(chart)


def _fitted(text: str) -> str:
    """Say so in the cell if it cannot hold the text."""
    units = text.encode("utf-16-le")
    if len(units) <= 2 * _CELL_LENGTH:
        return text
    return units[: 2 * (_CELL_LENGTH - len(_CUT))].decode("utf-16-le", "ignore") + _CUT


def _runs(text: str) -> list[str]:
    """Part the text inside each escape, since Excel looks for those in one run at a time."""
    # In a run, XlsxWriter would escape a control character twice.
    spelt = _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)
    return re.split(r"(?<=_)(?=x[0-9A-Fa-f]{4})", _fitted(spelt))


def _write_cell(sheet: Any, row: int, column: int, value: Cell, style: Style) -> Any:
    """Give XlsxWriter's code, which is 0 if the whole value was written."""
    if value is None or value == "":
        return 0
    if isinstance(value, str):
        if not _UNGUARDED.search(value := _fitted(value)):
            return sheet.write_string(row, column, value)
        # XlsxWriter takes two runs only with a format among them.
        return sheet.write_rich_string(row, column, style("0"), *_runs(value))
    if isinstance(value, bool):
        return sheet.write_boolean(row, column, value)
    if isinstance(value, Decimal):
        places = len(f"{value:f}".partition(".")[2])
        return sheet.write_number(row, column, float(value), style(f"{0:.{places}f}"))
    if isinstance(value, date):
        return sheet.write_datetime(row, column, value, style(_DAY))
    return sheet.write_number(row, column, value) if isfinite(value) else 0


def _write_sheet(sheet: Any, headings: Sequence[Cell], rows: Rows, style: Style) -> None:
    sheet.freeze_panes(1, 2)
    for column, heading in enumerate(headings):
        sheet.set_column(column, column, max(len(str(heading)) + 2, 16))
    for row, values in enumerate(chain([headings], rows)):
        for column, value in enumerate(values):
            if code := _write_cell(sheet, row, column, value, style):
                place = f"row {row + 1}, column {column + 1} of {sheet.name}"
                raise ValueError(f"XlsxWriter could not write {place} (code {code})")


def write_workbook(
    file: IO[bytes], tables: Mapping[str, Rows], chart: Scatter | None = None
) -> None:
    """Write each table, whose first row is its headings. A huge one goes on as `NAME 2`.

    Raises `OSError` if there is no room for the file, or for its parts in the temporary folder.
    """
    # Imported here, since the service itself writes no workbook.
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    # XlsxWriter leaves its temporary files behind when it fails, so they have a folder.
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder, ExitStack() as drafts:
        path = Path(folder, "workbook.xlsx")
        book = Workbook(path, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        style = cache(lambda shown: book.add_format({"num_format": shown}))
        for table, rows in tables.items():
            headings = next(rows)
            for number in count(1):
                if not (first := list(islice(rows, 1))) and number > 1:
                    break
                sheet = book.add_worksheet(table if number == 1 else f"{table} {number}")
                drafts.enter_context(sheet.row_data_fh)  # or a failure would leave it open
                _write_sheet(sheet, headings, chain(first, islice(rows, _SHEET_ROWS - 1)), style)
        if chart:
            chart.add_to(book)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError, which our callers explain
        with path.open("rb") as written:
            shutil.copyfileobj(written, file)
