"""The sheets of an XLSX or ODS workbook, with formulas as the values last saved for them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from api.documents.importing.cells import (
    Formatted,
    Percent,
    Place,
    Uncalculated,
    UnusableFileError,
    is_number,
)
from api.documents.importing.grids import MOST_CELLS, MOST_ROWS, Grid, filled

MAX_UNPACKED_BYTES = 50_000_000
# How a workbook writes a tab or a line's end, and an underscore that looks like such a code.
_ESCAPED = re.compile(r"_x(000[9ADad]|005F(?=_x[0-9A-Fa-f]{4}_))_")
_NO_VALUE = Uncalculated("a formula with no saved value")
_LITERAL = r'"[^"]*"|\\.'
_PADDED = re.compile(rf"((?:{_LITERAL})*)(0+)(?:\.(0+))?((?:{_LITERAL})*)")
_LAST_COLUMN = 16_384
Sheets = dict[str, Grid | None]  # a hidden one is None
Cells = list[tuple[int, Any]]


def sheets_in(data: bytes) -> Sheets:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            # zipfile stops at each member's declared size, so a false size cannot fill memory.
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise _too_much("It unpacks to over 50 MB")
            return (
                _ods(data, archive) if "content.xml" in archive.namelist() else _xlsx(data, archive)
            )
    except UnusableFileError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, XML or its reader
        raise UnusableFileError(
            "It is not a readable XLSX or ODS workbook. Save it again."
        ) from error


def _too_much(what: str = "It has too many cells") -> UnusableFileError:
    return UnusableFileError(f"{what}. Copy the table to a new workbook.")


def _number(value: float | Decimal, *, is_percentage: bool) -> Any:
    number = Decimal(f"{float(value):.15g}")  # a spreadsheet's own precision
    if is_percentage:
        return Percent(float(100 * number))
    return int(number) if number == number.to_integral_value() else float(number)


def _xlsx(data: bytes, archive: zipfile.ZipFile) -> Sheets:
    from openpyxl import load_workbook

    with (
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as values,
        closing(load_workbook(io.BytesIO(data), read_only=True)) as formulas,
    ):
        sheets: Sheets = dict.fromkeys(sheet.title for sheet in values.worksheets)
        sheet: Any
        styles = (archive.read(name) for name in archive.namelist() if name.endswith("styles.xml"))
        has_strikes = any(b"strike" in xml for xml in styles)
        # A program that cannot calculate stores anything for a formula, and asks for this.
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        is_stale = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))
        for sheet in (each for each in values.worksheets if each.sheet_state == "visible"):
            xml = archive.read(sheet._worksheet_path)
            has_formulas = re.search(rb"<(\w+:)?f[ >/]", xml)
            written = formulas[sheet.title] if has_formulas else None
            rows = filled(_xlsx_rows(sheet, written, is_stale=is_stale))
            sheets[sheet.title] = grid = Grid(rows, *_hidden_in(xml), merged=_merged_in(xml))
            if has_strikes:
                grid.struck_rows = {
                    cell.row
                    for row in sheet.rows
                    for cell in row
                    if is_number(cell.value) and cell.font.strike
                }
        return sheets


def _merged_in(xml: bytes) -> list[tuple[Place, Place]]:
    from openpyxl.utils import coordinate_to_tuple

    found = re.findall(rb"""mergeCell\s+ref=["']([A-Z]+\d+):([A-Z]+\d+)""", xml)
    return [(coordinate_to_tuple(a.decode()), coordinate_to_tuple(b.decode())) for a, b in found]


def _hidden_in(xml: bytes) -> tuple[set[int], set[int]]:
    """Find the hidden rows and columns, which openpyxl tells only by loading a sheet whole."""
    rows, columns = set(), set[int]()
    for tag in re.finditer(rb"""<(?:\w+:)?(row|col)\s[^<>]*hidden=["'](?:1|true)[^<>]*""", xml):
        given = {name: int(n) for name, n in re.findall(rb"""\s(r|min|max)=["'](\d+)""", tag[0])}
        if tag[1] == b"row":
            rows.add(given[b"r"])
        else:
            columns.update(range(given[b"min"], min(given[b"max"], _LAST_COLUMN) + 1))
    return rows, columns


def _xlsx_rows(values: Any, formulas: Any, *, is_stale: bool) -> Iterator[tuple[int, Cells]]:
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()  # some programs declare the wrong size
    written, seen = formulas.rows if formulas else None, 0
    for number, row in enumerate(values.rows, 1):
        if (seen := seen + 1 + len(row)) > MOST_CELLS:
            raise _too_much()
        pairs = zip(row, next(written) if written else row, strict=True)
        yield number, list(enumerate((_xlsx_value(*pair, is_stale=is_stale) for pair in pairs), 1))


def _as_shown(number: Any, text: str) -> Any:
    if isinstance(number, Percent) or text in ("", str(number)):
        return number
    formatted = Formatted(number)
    formatted.text = text
    return formatted


def _padded(number: float, number_format: str) -> str:
    """Write a number as a format of zeros and fixed words shows it. Any other gives nothing."""
    if not (found := _PADDED.fullmatch(number_format)):
        return ""
    before, whole, part, after = (re.sub(r'["\\]', "", each or "") for each in found.groups())
    return f"{before}{number:0{len(whole) + len(part) + bool(part)}.{len(part)}f}{after}"


def _xlsx_value(cell: Any, source: Any, *, is_stale: bool) -> Any:
    if is_stale and source.data_type == "f":
        return _NO_VALUE
    if cell.data_type == "e":
        return Uncalculated(cell.value)
    if (value := cell.value) is None:
        return _NO_VALUE if source.data_type == "f" and cell.data_type != "str" else None
    if isinstance(value, str):
        return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), value)
    shape = re.sub(r'"[^"]*"|[\\_*].|\[\$[^\]]*\]', "", cell.number_format)
    if type(value) in (int, float):
        number = _number(value, is_percentage="%" in shape)
        return _as_shown(number, _padded(value, cell.number_format))
    if isinstance(value, datetime) and value.time() == time.min and "h" not in shape.lower():
        return value.date()
    return value


def _ods(data: bytes, archive: zipfile.ZipFile) -> Sheets:
    from odfdo import Document

    if b"<!DOCTYPE" in archive.read("content.xml"):  # entities can read files or fill memory
        raise ValueError
    document, sheets = Document(io.BytesIO(data)), Sheets()
    for table in document.body.tables:
        grid = Grid({})
        for first, count, column in _runs(table, "table-column", "columns"):
            if column.get_attribute("table:visibility") in ("collapse", "filter"):
                grid.hidden_columns.update(range(first, min(first + count, _LAST_COLUMN + 1)))
        grid.rows = filled(_ods_rows(table, grid))
        is_shown = document.get_table_displayed(table.name or "")
        sheets[table.name or ""] = grid if is_shown else None
    return sheets


def _runs(parent: Any, tag: str, repeated: str) -> Iterator[tuple[int, int, Any]]:
    """Give each element with its first place and its count. A count may be a million."""
    query = (
        f"table:{tag}|table:covered-{tag}" if tag == "table-cell" else f"descendant::table:{tag}"
    )
    place = 1
    for element in parent.get_elements(query):
        count = int(element.get_attribute(f"table:number-{repeated}-repeated") or 1)
        yield place, count, element
        place += count


def _ods_rows(table: Any, grid: Grid) -> Iterator[tuple[int, Cells]]:
    seen = 0
    for first, count, row in _runs(table, "table-row", "rows"):
        cells: Cells = []
        for column, repeats, cell in _runs(row, "table-cell", "columns"):
            value = _ods_value(cell) if cell.tag == "table:table-cell" else None
            if (seen := seen + 1 + (value is not None) * repeats * count) > MOST_CELLS:
                raise _too_much()
            spans = (f"table:number-{way}-spanned" for way in ("rows", "columns"))
            down, across = (int(cell.get_attribute(span) or 1) - 1 for span in spans)
            if down or across:
                grid.merged.append(((first, column), (first + down, column + across)))
            cells += [] if value is None else [(column + n, value) for n in range(repeats)]
        for number in range(first, first + min(count, MOST_ROWS + 1)) if cells else ():
            if row.get_attribute("table:visibility") in ("collapse", "filter"):
                grid.hidden_rows.add(number)
            yield number, cells


def _ods_value(cell: Any) -> Any:
    if cell.type == "date":
        written = cell.get_attribute("office:date-value")
        return datetime.fromisoformat(written) if "T" in written else date.fromisoformat(written)
    if cell.get_attribute("calcext:value-type") == "error" or cell.type == "string":
        return "\n".join(each.text_recursive for each in cell.get_elements("text:p")) or None
    if (value := cell.value) is None:
        return _NO_VALUE if cell.formula and not cell.get_elements("text:p") else None
    if type(value) not in (int, float, Decimal):
        return value
    shown = "".join(each.text_recursive for each in cell.get_elements("text:p"))
    return _as_shown(_number(value, is_percentage=cell.type == "percentage"), shown)
