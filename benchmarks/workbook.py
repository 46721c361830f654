"""A workbook export, from the journal to the file, against XlsxWriter given its cells."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from decimal import Decimal
from functools import cache, partial
from pathlib import Path
from statistics import median
from typing import Any, get_args

import xlsxwriter  # type: ignore[import-untyped]
from openpyxl import load_workbook

from api.documents.exports.spreadsheets import cells, write_xlsx
from api.documents.exports.tables import Selection, Table
from benchmarks import records
from benchmarks.jobs import cost_of_command
from benchmarks.lot_archive import store_lots, worked_lot
from daq.journal import Journal, Search
from simulators.bench import lab_file

_ROUNDS = 7
_WRITERS = {str: "write_string", bool: "write_boolean"}
Call = tuple[str, tuple[Any, ...], str | None]  # a sheet's method, its cell, and a number format


def _calls(selection: Selection, table: Table) -> Iterator[Call]:
    """Leave XlsxWriter nothing to do but write: no blank to skip, and no type to find."""
    for row, values in enumerate(cells(selection, table)):
        for column, value in enumerate(values):
            if isinstance(value, Decimal):
                places = len(f"{value:f}".partition(".")[2])
                yield "write_number", (row, column, float(value)), f"{0:.{places}f}"
            elif value not in (None, ""):
                yield _WRITERS.get(type(value), "write_number"), (row, column, value), None


def _by_xlsxwriter(tables: dict[str, list[Call]], path: Path) -> None:
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
        style = cache(lambda code: book.add_format({"num_format": code}))
        for table, calls in tables.items():
            sheet = book.add_worksheet(table)
            for method, cell, code in calls:
                getattr(sheet, method)(*cell, code and style(code))


def _by_soildaq(selection: Selection, path: Path) -> None:
    with path.open("wb") as file, selection.journal.one_instant():
        write_xlsx(selection, file)


def _cpu_s(work: Callable[[], None]) -> float:
    began_s = time.process_time()
    work()
    return time.process_time() - began_s


def _read_back(path: Path) -> list[tuple[object, ...]]:
    with closing(load_workbook(path, read_only=True)) as book:
        return [
            (sheet.title, cell.coordinate, cell.value, cell.data_type, cell.number_format)
            for sheet in book
            for row in sheet.rows
            for cell in row
            if cell.value is not None
        ]


def _side_by_side(database: Path) -> str:
    ours, theirs = database.with_name("ours.xlsx"), database.with_name("theirs.xlsx")
    with closing(Journal(database, create=False)) as journal:
        selection = Selection(journal, Search())
        tables = {table: list(_calls(selection, table)) for table in get_args(Table)}
        sides = partial(_by_soildaq, selection, ours), partial(_by_xlsxwriter, tables, theirs)
        rounds = [[*map(_cpu_s, sides)] for _ in range(_ROUNDS)]
    if (written := _read_back(ours)) != _read_back(theirs):
        raise AssertionError("The two workbooks do not hold the same cells")
    ratios = [our_s / their_s for our_s, their_s in rounds]
    our_s, their_s = map(median, zip(*rounds, strict=True))
    return (
        f"{len(written)} cells: {our_s:.2f} s of CPU against {their_s:.2f} s, "
        f"{median(ratios):.2f} × ({min(ratios):.2f} to {max(ratios):.2f})"
    )


async def workbook(folder: Path) -> None:
    """An export against XlsxWriter on the same cells, and its memory at ten times the tests."""
    (typed := folder / "typed").mkdir()
    lot, histories = await worked_lot(folder), await records.models(typed)
    archives: dict[str, tuple[int, Callable[[Path, int], int]]] = {
        "bench": (500, partial(store_lots, lot)),
        "mostly typed": (1000, lambda path, tests: records.store(path, histories, tests)),
    }
    for kind, (few, store) in archives.items():
        for tests in (few, 10 * few):
            (place := folder / f"{kind} {tests}").mkdir()
            (config := place / "lab.toml").write_text(lab_file([]), encoding="utf-8")
            store(place / "lab.db", tests)
            if tests == few:
                print(f"{tests} {kind} tests, {_side_by_side(place / 'lab.db')}")
            cost = await cost_of_command("export", place / "all.xlsx", "--config", config)
            print(f"  soildaq export, {tests} tests: {cost}", flush=True)
