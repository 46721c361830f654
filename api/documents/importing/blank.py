"""An empty table for a method, to be filled in by hand."""

import csv
import io

import calc
from calc.worksheet import is_asked_for


def _rows(method: str) -> list[list[str]]:
    own = (model := calc.METHODS[method].worksheet).model_fields
    required = [name for name in own if is_asked_for(model, name) and name != "method"]
    columns = [name for name in calc.specimen_fields(method) if name not in own]
    optional = [name for name in own if name not in ("method", "specimens", *required)]
    return [["method", *required, *columns, *optional], [method]]


def as_csv(method: str) -> bytes:
    headings, first = _rows(method)
    text = io.StringIO()
    csv.writer(text).writerows([headings, first + [""] * (len(headings) - 1)])
    return text.getvalue().encode()


def as_xlsx(method: str) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, data = Workbook(), io.BytesIO()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = method, "A2"
    for row in _rows(method):
        sheet.append(row)
    for column, cell in enumerate(sheet[1], 1):
        cell.font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(column)].width = len(str(cell.value)) + 4
    book.save(data)
    return data.getvalue()
