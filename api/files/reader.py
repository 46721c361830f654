"""Find the cells of a saved worksheet. What is ambiguous is refused, with its place."""

import json
import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import calc
from api.files import cells, grids
from api.files.assembly import Found, assemble, fields_of
from api.files.cells import Cell, UnusableFileError, field_named
from api.files.grids import Grid, place
from calc.worksheet import Worksheet
from config.text import decode

MAX_FILE_BYTES = 5_000_000


def read_worksheet(
    path: Path, method: str | None = None, sheet: str | None = None
) -> tuple[Worksheet, list[str]]:
    """Give a file's worksheet, and a note of anything in the file that was passed over."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UnusableFileError(f"It cannot be read: {error.strerror}.") from error
    if len(data) > MAX_FILE_BYTES:
        raise UnusableFileError("It is over 5 MB, so it is no worksheet.")
    if data.startswith(b"PK"):
        found = _from_table(_choose(grids.from_workbook(data), sheet))
    else:
        try:
            text = decode(data)
        except UnicodeError:
            raise UnusableFileError(
                "It is not JSON, CSV or XLSX in a known encoding. Save it as CSV UTF-8 or XLSX."
            ) from None
        is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
        found = _from_json(text) if is_json else _from_table(grids.from_csv(text))
    return assemble(found, method), found.notes


def _choose(sheets: dict[str, Grid], wanted: str | None) -> Grid:
    tables = {name: grid for name, grid in sheets.items() if grids.header_row(grid)}
    if wanted in tables:
        return tables[wanted]
    if wanted or len(tables) > 1:
        raise UnusableFileError(f"Choose one of its tables with --sheet: {', '.join(tables)}.")
    return next(iter(tables.values()), {})


def _closest(heading: object, cutoff: float) -> str | None:
    names = {cells.squeezed(n): n for m in calc.METHODS for n in fields_of(m)}
    close = get_close_matches(cells.squeezed(str(heading)), names, n=1, cutoff=cutoff)
    return names[close[0]] if close else None


def _unknown(heading: object, where: str) -> UnusableFileError:
    if cells.squeezed(str(heading)).endswith("kg"):
        return UnusableFileError(f'{where}: "{heading}" is in kilograms. Give grams.')
    close = _closest(heading, 0.6)
    hint = f"Is it {close}?" if close else "`soildaq calc --blank` writes the headings."
    return UnusableFileError(f'{where}: "{str(heading)[:60]}" is not a field. {hint}')


def _from_table(grid: Grid) -> Found:
    if (top := grids.header_row(grid)) is None:
        raise UnusableFileError("No row has a worksheet's headings. `--blank` writes them.")
    found, columns = Found(), {}
    for column, heading in grid[top].items():
        if (name := field_named(heading)) is None:
            raise _unknown(heading, place(top, column))
        columns[column] = name
    numbers = []
    for row, filled in grid.items():
        if row < top:
            _read_above(found, row, filled)
        elif row > top:
            if stray := filled.keys() - columns.keys():
                cause = "has no heading. If a decimal comma split a number, save with semicolons"
                raise UnusableFileError(f"{place(row, min(stray))}: this cell {cause}.")
            found.rows.append([Cell(columns[c], v, place(row, c)) for c, v in filled.items()])
            numbers.append(row)
    by_name = {name: column for column, name in columns.items()}
    found.gap = lambda i, name: (
        place(numbers[i], by_name[name]) if name in by_name else f"row {numbers[i]}"
    )
    return found


def _read_above(found: Found, row: int, filled: dict[int, Any]) -> None:
    """Read a row above the headings: one field and its value, or else a title."""
    parts, where = list(filled.values()), place(row, max(filled))
    if len(parts) == 1 and isinstance(parts[0], str):
        parts = re.split(r"\s*[:=]\s*", parts[0], maxsplit=1)
    names = [name for name in map(field_named, parts) if name and name not in cells.LABELS]
    if len(parts) == 2 and (name := field_named(parts[0])):
        found.loose.append(Cell(name, parts[1], where))
    elif len(parts) > 1 and names:
        raise UnusableFileError(f"row {row}: give {names[0]} and its value a row of their own.")
    elif len(parts) > 1 and re.match(r"[-+]?\d", str(parts[1])) and _closest(parts[0], 0.8):
        raise _unknown(parts[0], place(row, min(filled)))
    elif len(filled) > 1:
        found.notes.append(f"Row {row} is above the headings, and was taken as a title.")


class _Pairs(list[tuple[str, Any]]):
    """A JSON object, with any key that it repeats."""


def _from_json(text: str) -> Found:
    try:
        document = json.loads(text, object_pairs_hook=_Pairs)
    except (ValueError, RecursionError) as error:
        raise UnusableFileError(f"It is not valid JSON: {error}.") from None
    if isinstance(document, _Pairs):  # a whole test, as the API gives it, will do
        document = dict(document).get("worksheet", document)

    def cells_of(pairs: object, where: str) -> list[Cell]:
        if not isinstance(pairs, _Pairs):
            raise UnusableFileError(f"{where} must be a JSON object, between braces.")
        if unknown := [key for key, _ in pairs if field_named(key) is None]:
            raise _unknown(unknown[0], where)
        return [Cell(field_named(k) or k, v, where) for k, v in pairs if v is not None]

    found = Found()
    for cell in cells_of(document, "the worksheet"):
        if cell.name != "specimens":
            found.loose.append(cell)
        elif type(cell.value) is not list or found.rows:
            raise cell.error("must be one list")
        else:
            found.rows = [cells_of(row, f"specimen {n}") for n, row in enumerate(cell.value, 1)]
    return found
