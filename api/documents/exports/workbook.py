"""Write tables as an XLSX file (ECMA-376), a row at a time. It can hold no formula and no link.

openpyxl takes several times as long. XlsxWriter escapes only the first of `_x0041_x0042_`.
"""

import re
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from html import escape
from itertools import chain, count, islice, product
from math import isfinite
from string import ascii_uppercase
from tempfile import TemporaryFile
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

Cell = str | bool | int | float | Decimal | None  # a Decimal is shown with its own decimals
Styles = dict[str, int]  # the number of each number format's style

_SHEET_ROWS = 1_048_575  # all that Excel takes, below the headings
_CELL_CHARACTERS = 32_767
_FIRST_OWN_FORMAT = 164  # those below are built in
_TO_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_FROZEN = (
    '<sheetViews><sheetView workbookViewId="0"><pane xSplit="2" ySplit="1" topLeftCell="C2" '
    'activePane="bottomRight" state="frozen"/></sheetView></sheetViews>'
)


def _column_letters() -> Iterator[str]:
    return ("".join(name) for size in count(1) for name in product(ascii_uppercase, repeat=size))


@lru_cache(1024)  # most of a row's text was in the row above
def _text(text: str) -> str:
    text = _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_CELL_CHARACTERS])
    spaces = "" if text == text.strip() else ' xml:space="preserve"'
    text = escape(text, quote=False).replace("\r", "&#13;")  # or XML would read a line feed
    return f' t="inlineStr"><is><t{spaces}>{text}</t></is></c>' if text else "/>"


@lru_cache(1024)
def _number_format(figure: str) -> str:
    return re.sub(r"\d", "0", re.sub(r"^-?\d+", "0", figure))


def _rest_of_cell(value: str | float | Decimal, styles: Styles) -> str:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v></c>'
    if isinstance(value, Decimal):
        style = styles.setdefault(_number_format(f"{value:f}"), len(styles) + 1)
        return f' s="{style}"><v>{float(value):.16g}</v></c>'
    return f"><v>{value:.16g}</v></c>" if isfinite(value) else "/>"


def _sheet(
    headings: Sequence[Cell], rows: Iterable[Sequence[Cell]], styles: Styles
) -> Iterator[str]:
    yield f"{_XML}<worksheet {_MAIN}>{_FROZEN}<cols>"
    for n, heading in enumerate(headings, 1):
        yield f'<col min="{n}" max="{n}" width="{max(len(str(heading)) + 2, 16)}" customWidth="1"/>'
    yield "</cols><sheetData>"
    letters = list(islice(_column_letters(), len(headings)))
    for number, row in zip(map(str, count(1)), chain([headings], rows), strict=False):
        cells = [
            f'<c r="{letter}{number}"{_rest_of_cell(value, styles)}'
            for letter, value in zip(letters, row, strict=True)
            if value is not None
        ]
        yield f'<row r="{number}">{"".join(cells)}</row>'
    yield "</sheetData></worksheet>"


def _styles(styles: Styles) -> str:
    ids = range(_FIRST_OWN_FORMAT, _FIRST_OWN_FORMAT + len(styles))
    formats = (
        f'<numFmt numFmtId="{n}" formatCode="{c}"/>' for n, c in enumerate(styles, ids.start)
    )
    plain = 'fontId="0" fillId="0" borderId="0"'
    own = (f'<xf numFmtId="{n}" {plain} xfId="0" applyNumberFormat="1"/>' for n in ids)
    return (
        f"{_XML}<styleSheet {_MAIN}>"
        + (f'<numFmts count="{len(styles)}">{"".join(formats)}</numFmts>' if styles else "")
        + '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        f'<cellStyleXfs count="1"><xf numFmtId="0" {plain}/></cellStyleXfs>'
        f'<cellXfs count="{len(styles) + 1}"><xf numFmtId="0" {plain} xfId="0"/>{"".join(own)}'
        '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/>'
        "</cellStyles></styleSheet>"
    )


def _relations(kinds: Mapping[str, str]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATION}/{kind}" Target="{part}"/>'
        for n, (part, kind) in enumerate(kinds.items(), 1)
    )
    schema = f"{_SCHEMAS}/package/2006/relationships"
    return f'{_XML}<Relationships xmlns="{schema}">{listed}</Relationships>'


def _contents(names: Mapping[str, str]) -> dict[str, str]:
    """Give the parts that tie the sheets together. `names` has each one's name, by its part."""
    kinds = dict.fromkeys(names, "worksheet") | {"styles.xml": "styles"}
    sheets = "".join(
        f'<sheet name="{escape(name)}" sheetId="{n}" r:id="rId{n}"/>'
        for n, name in enumerate(names.values(), 1)
    )
    media = "application/vnd.openxmlformats"
    types = "".join(
        f'<Override PartName="/xl/{part}" '
        f'ContentType="{media}-officedocument.spreadsheetml.{kind}+xml"/>'
        for part, kind in (kinds | {"workbook.xml": "sheet.main"}).items()
    )
    return {
        "[Content_Types].xml": f'{_XML}<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{media}-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relations({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _relations(kinds),
        "xl/workbook.xml": f'{_XML}<workbook {_MAIN} xmlns:r="{_RELATION}">'
        f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
    }


def _add(archive: ZipFile, name: str, pieces: Iterable[str]) -> None:
    # Its size must be known first, since only a part of over 2 GB should be marked as ZIP64.
    with TemporaryFile() as draft:
        draft.writelines(map(str.encode, pieces))
        entry = ZipInfo(name)
        entry.compress_type, entry.file_size = ZIP_DEFLATED, draft.tell()
        draft.seek(0)
        with archive.open(entry, "w") as part:
            shutil.copyfileobj(draft, part)


def write_workbook(file: IO[bytes], tables: Mapping[str, Iterator[Sequence[Cell]]]) -> None:
    """Write each table, whose first row is its headings. A huge one goes on as `NAME 2`."""
    names: dict[str, str] = {}
    styles: Styles = {}
    with ZipFile(file, "w") as archive:
        for table, rows in tables.items():
            headings = next(rows)
            for number in count(1):
                if not (first := list(islice(rows, 1))) and number > 1:
                    break
                part = f"worksheets/sheet{len(names) + 1}.xml"
                names[part] = table if number == 1 else f"{table} {number}"
                its_rows = chain(first, islice(rows, _SHEET_ROWS - 1))
                _add(archive, f"xl/{part}", _sheet(headings, its_rows, styles))
        for name, text in (_contents(names) | {"xl/styles.xml": _styles(styles)}).items():
            _add(archive, name, [text])
