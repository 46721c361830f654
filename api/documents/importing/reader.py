"""Read a file's tests. Every number in it is used, checked, or named as passed over."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import calc
from api.documents.importing import grids, workbooks
from api.documents.importing.asking import Asking, advice_on
from api.documents.importing.assembly import Assembly, FoundTest, WithDefaults
from api.documents.importing.cells import Cell, Question, UnusableFileError
from api.documents.importing.columns import settle_dates
from api.documents.importing.equipment import Register, name_equipment
from api.documents.importing.forms import TITLE, Form, forms_in
from api.documents.importing.grids import Grid
from api.documents.importing.headings import Headings, hint
from api.documents.importing.kinds import method_by_kind
from api.documents.importing.layout import Layout, unknown_headings
from api.documents.importing.ledger import Ledger, ReadingNotes
from api.documents.importing.methods import name_procedures
from api.documents.importing.remarks import check_remarks
from api.documents.importing.splitting import Part, tests_in
from api.documents.importing.tables import Record, Table
from api.documents.importing.values import Notation
from config.messages import either, joined
from config.text import decode

MAX_FILE_BYTES = 5_000_000
EVERY_SHEET = "*"
_TOO_LARGE = "It is over 5 MB. Part it into smaller files."
_MOST_FAULTS = 20
_OUR_SHEETS = {"results", "specimens", "audit"}
Progress = Callable[[int], AbstractContextManager[Callable[[int], None]]]  # given the total


@dataclass(frozen=True)
class Choices:
    """What a user says of a file, where it does not say so itself."""

    method: str | None = None
    sheet: str | None = None
    mapped: Mapping[str, str] = field(default_factory=dict)  # each heading's field
    given: Mapping[str, str] = field(default_factory=dict)  # fields of every test
    answers: Mapping[str, str] = field(default_factory=dict)  # by each question's name


class Reading(NamedTuple):
    tests: list[FoundTest]
    notes: ReadingNotes


class _Sheet(NamedTuple):
    prefix: str
    grid: Grid
    forms: list[Form]
    ledger: Ledger


def file_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise UnusableFileError(f"It cannot be read: {error.strerror}.") from error
    if len(data) > MAX_FILE_BYTES:
        raise UnusableFileError(_TOO_LARGE)
    return data


def read(
    data: bytes,
    choices: Choices,
    with_defaults: WithDefaults = dict,
    progress: Progress = lambda _: nullcontext(lambda _: None),
    procedures: Mapping[str, calc.Procedure] = calc.SHIPPED,
    register: Register | None = None,
    asking: Asking | None = None,
) -> Reading:
    """Give a file's tests with their results, or refuse the whole file."""
    if len(data) > MAX_FILE_BYTES:
        raise UnusableFileError(_TOO_LARGE)
    headings, notes = Headings(choices.mapped), ReadingNotes()
    asking = asking or Asking()
    asking.answers = choices.answers
    sheets = list(_sheets(data, choices.sheet, headings, notes, asking))
    given = [_cell_for_every_test(name, value, headings) for name, value in choices.given.items()]
    to_assemble: list[tuple[_Sheet, Notation, Part]] = []
    for sheet in sheets:
        in_tables = (c for f in sheet.forms for r in f.table.records for c in r.cells)
        notation = Notation.of([*in_tables, *(c for f in sheet.forms for c in f.loose)])
        for form in sheet.forms:
            form.loose += given
            try:
                check_remarks(form, headings, is_to_store=asking.is_to_store)
                name_procedures(form, procedures, sheet.ledger)
                method = choices.method or method_by_kind(form, notation, sheet.ledger)
                settle_dates(form, sheet.ledger)
                name_equipment(form, register or {}, sheet.ledger)
                parts = tests_in(form, method, notation, sheet.ledger)
            except UnusableFileError as fault:
                raise _one_refusal([(sheet.prefix, fault)]) from fault
            to_assemble += (
                (sheet, notation, part) for part in parts if _is_wanted(part, sheet.ledger)
            )
    tests, faults = [], list[tuple[str, UnusableFileError]]()
    with progress(len(to_assemble)) as advance:
        for sheet, notation, part in to_assemble:
            try:
                found = Assembly(part, notation, sheet.ledger).found(with_defaults)
                tests.append(replace(found, where=sheet.prefix + found.where))
            except UnusableFileError as fault:
                faults.append((sheet.prefix, fault))
            advance(1)
    if faults or not tests:
        raise _one_refusal(faults)
    for sheet in sheets:
        sheet.ledger.close(sheet.grid)
        sheet.ledger.add_to(notes, sheet.prefix)
    return Reading(tests, notes)


def _cell_for_every_test(name: str, value: str, headings: Headings) -> Cell:
    if (heading := headings(name)) is None:
        raise UnusableFileError(f"{name} is given for every test, but is no field." + hint(name))
    return Cell(heading, value, "what you gave")


def _is_wanted(part: Part, ledger: Ledger) -> bool:
    """Leave out the tests in our own export that were abandoned, or have nothing to work out."""
    if not part.form.table.is_our_export or not part.records:
        return True
    cells = {cell.heading.text: cell for cell in part.records[0].cells}
    status = cells["status"].value if "status" in cells else None
    if (
        "max_density_t_m3" in cells
        or {"filled_mould_g", "dry_density_t_m3", "h1_mm"} & cells.keys()
    ):
        why = "an abandoned test" if status == "abandoned" else None
    else:
        why = "a test with no specimens. An export's specimens table has those that it had"
    ledger.pass_over((c.at for record in part.records for c in record.cells if why), why or "")
    return why is None


def _one_refusal(faults: list[tuple[str, UnusableFileError]]) -> UnusableFileError:
    lines = list(dict.fromkeys(prefix + str(fault) for prefix, fault in faults))
    if lines[_MOST_FAULTS:]:
        lines[_MOST_FAULTS:] = [f"And {len(lines) - _MOST_FAULTS} more."]
    asked = {(q.option, q.name): q for _, fault in faults for q in fault.questions}
    advice = either("".join(f"\n  {words}" for words in advice_on(asked.values())))
    none = "It has no test with specimens. From soildaq, export the specimens table."
    return UnusableFileError(joined("\n  ", lines or [none]) + advice, *asked.values())


def _sheets(
    data: bytes, wanted: str | None, headings: Headings, notes: ReadingNotes, asking: Asking
) -> Iterator[_Sheet]:
    if data.startswith(b"PK"):
        chosen = _chosen_sheets(workbooks.sheets_in(data), wanted, headings, notes)
    else:
        try:
            text = decode(data)
        except UnicodeError:
            kinds = "JSON, CSV or XLSX in a known encoding, nor ODS"
            raise UnusableFileError(f"It is not {kinds}. Save it as CSV UTF-8 or XLSX.") from None
        if text.lstrip().startswith(("{", "[{", "[\n", "[\r")):
            yield _Sheet("", Grid({}), _from_json(text, headings), Ledger(asking))
            return
        chosen = {"": grids.from_csv(text, headings)}
    asking.grids = chosen
    for name, grid in chosen.items():
        prefix, ledger = f"sheet {name}, " if len(chosen) > 1 else "", Ledger(asking)
        try:
            forms = forms_in(Layout(grid, headings, ledger).parts(), headings, ledger)
            if not any(
                form.table.records or any(c.name != TITLE for c in form.loose) for form in forms
            ):
                raise UnusableFileError(
                    "No row has a worksheet's headings with figures by them."
                    + either(" `--blank` writes them.")
                )
        except UnusableFileError as error:
            raise _one_refusal([(prefix, error)]) from error
        yield _Sheet(prefix, grid, forms, ledger)


def _chosen_sheets(
    sheets: workbooks.Sheets, wanted: str | None, headings: Headings, notes: ReadingNotes
) -> dict[str, Grid]:
    shown = {name: grid for name, grid in sheets.items() if grid and grid.rows}
    plain = {name: replace(grid, struck_rows=set()) for name, grid in shown.items()}
    tables = [name for name in shown if Layout(plain[name], headings, Ledger()).has_a_table()]
    if wanted is None and shown.keys() >= _OUR_SHEETS:
        names = [name for name in shown if name.startswith("specimens")]
    elif wanted in shown:
        names = [str(wanted)]
    elif wanted == EVERY_SHEET or (wanted is None and len(tables) < 2):
        names = tables or list(shown)[:1]
    else:
        how = either(f"with --sheet: {', '.join(tables)}. Or give * for all.", "below.")
        answers = {name: name for name in tables} | {EVERY_SHEET: "All of them"}
        question = Question("sheet", "sheet", answers, words="Which sheet?", holds_for="file")
        raise UnusableFileError("Choose one of its tables " + how, question)
    for name, grid in sheets.items():
        if name not in names and (grid is None or grid.rows):
            notes.passed_over.append(f"sheet {name}: {'not chosen' if grid else 'hidden'}.")
    return {name: shown[name] for name in names} or {"": Grid({})}


class _Pairs(list[tuple[str, Any]]):
    """A JSON object, with any key that it repeats."""


def _from_json(text: str, headings: Headings) -> list[Form]:
    try:
        document = json.loads(text, object_pairs_hook=_Pairs)
    except (ValueError, RecursionError) as error:
        raise UnusableFileError(f"It is not valid JSON: {error}.") from None
    if type(document) is not list:
        return [_json_form(document, "", headings)]
    return [_json_form(each, f"test {n}, ", headings) for n, each in enumerate(document, 1)]


def _json_form(document: object, prefix: str, headings: Headings) -> Form:
    if isinstance(document, _Pairs):  # a whole test, as the API gives it, will do
        document = dict(document).get("worksheet", document)

    def cells_of(pairs: object, where: str) -> list[Cell]:
        if not isinstance(pairs, _Pairs):
            raise UnusableFileError(f"{where} must be a JSON object, between braces.")
        if unknown := {key: where for key, _ in pairs if headings(key) is None}:
            raise unknown_headings(unknown)
        return [
            Cell(heading, v, where) for k, v in pairs if v is not None and (heading := headings(k))
        ]

    form = Form(Table(), is_one_test=True)
    for cell in cells_of(document, f"{prefix}the worksheet"):
        if cell.name != "specimens":
            form.loose.append(cell)
        elif type(cell.value) is not list or form.table.records:
            raise cell.error("must be one list")
        else:
            rows = enumerate(cell.value, 1)
            form.table.records = [
                Record(cells_of(row, f"{prefix}specimen {n}"), n) for n, row in rows
            ]
    return form
