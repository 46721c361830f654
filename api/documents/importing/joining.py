"""Two tables of one form: more rows of the first, or more about its rows, found by a key."""

from api.documents.importing.cells import Cell, Question, UnusableFileError, in_words, squeezed
from api.documents.importing.headings import SKIP
from api.documents.importing.ledger import Ledger
from api.documents.importing.tables import OF_A_SPECIMEN, Record, Table
from api.documents.importing.wordings import WORKED_OUT
from daq.details import Details

_LABELS = "point", "sample", "test", "reference_test"
_MAXIMA = {"max_dry_density_t_m3", "max_converted_wet_density_t_m3", "max_density_t_m3"}
Key = tuple[str | None, ...]


def _names(table: Table) -> set[str]:
    return {heading.name for heading in table.headings.values()}


def _is_of_maxima(table: Table) -> bool:
    measured = (name in OF_A_SPECIMEN or name.startswith("field_") for name in _names(table))
    return bool(_names(table) & _MAXIMA) and not any(measured)


def inputs_in(table: Table) -> set[str]:
    return set() if _is_of_maxima(table) else _names(table) - {*_LABELS, SKIP, *WORKED_OUT}


def _key_name(cell: Cell) -> str:
    """A column that is passed over can still be the key, by its heading."""
    return f"{SKIP} {squeezed(cell.heading.text)}" if cell.name == SKIP else cell.name


def _keys(record: Record, names: list[str]) -> Key:
    keyed = Record([cell.named(_key_name(cell)) for cell in record.cells], record.number)
    return tuple(map(keyed.said, names))


def _key_columns(main: Table, other: Table) -> tuple[list[str], list[str]]:
    ours, theirs = ({_key_name(c) for r in t.records for c in r.cells} for t in (main, other))
    if not _is_of_maxima(other):
        shared = [name for name in _LABELS if name in ours & theirs]
        return shared, shared
    if "reference_test" in ours and (own := [name for name in _LABELS[::-1] if name in theirs]):
        return ["reference_test"], own[:1]
    shared = sorted(name for name in ours & theirs if name.startswith(SKIP))
    shared = shared or [
        name for name in ("sample", "description", "material") if name in ours & theirs
    ]
    shared = shared or ["test"] * ("test" in ours & theirs)
    return shared[:1], shared[:1]


def _by_key(main: Table, other: Table, ours: list[str], theirs: list[str], ledger: Ledger) -> None:
    rows: dict[Key, Record] = {}
    for record in other.records:
        if rows.setdefault(_keys(record, theirs), record) is not record:
            where = in_words(record.cells[0].at)
            raise UnusableFileError(
                f"{where}: this line has the name of another. Give each its own."
            )
    unused, is_of_maxima = dict(rows), _is_of_maxima(other)
    for record in main.records:
        if None in (key := _keys(record, ours)) or key not in rows:
            raise UnusableFileError(
                f"{in_words(record.cells[0].at)}: this line names no line of the other table. "
                "Mend its name, or put the two tables side by side, as one."
            )
        unused.pop(key, None)
        for cell in (cell for cell in record.cells if cell.name == "reference_test" in ours):
            ledger.use(cell)
        record.cells = [c for c in record.cells if c.name != "reference_test" or c.name not in ours]
        for cell in rows[key].cells:
            if _key_name(cell) in theirs:
                ledger.use(cell)
            elif is_of_maxima and cell.name in (*Details.model_fields, *_LABELS, "operator"):
                ledger.pass_over_under_heading(cell, "is the maximum's, and not the field test's")
            else:
                record.cells.append(cell)
    for record in unused.values():
        if not is_of_maxima:
            where = in_words(record.cells[0].at)
            raise UnusableFileError(f"{where}: the other table has no line of this name. Mend it.")
        ledger.pass_over((cell.at for cell in record.cells), "a maximum that no test names")


def _are_numbered_alike(main: Table, other: Table, names: list[str]) -> bool:
    ours, theirs = ([_keys(record, names) for record in t.records] for t in (main, other))
    return bool(names) and ours == theirs and not _is_of_maxima(other)


def joined_tables(first: Table, second: Table, ledger: Ledger) -> tuple[Table, list[Cell]]:
    """Give the one table that two make, and any cells that are for all of its rows."""
    if inputs_in(first) & inputs_in(second) or not second.records:
        for record in second.records[:1]:
            record.after_gap = True
        first.records += second.records
        return first, []
    main, other = sorted((first, second), key=lambda t: (_is_of_maxima(t), -len(t.records)))
    ours, theirs = _key_columns(main, other)
    if len(other.records) <= 1 and not (ours and main.records[1:]):
        return main, [cell for record in other.records for cell in record.cells]
    if ours and not _are_numbered_alike(main, other, ours):
        _by_key(main, other, ours, theirs, ledger)
        return main, []
    where = in_words(second.records[0].cells[0].at)
    if not ours and (_is_of_maxima(other) or len(main.records) != len(other.records)):
        raise UnusableFileError(
            f"{where}: nothing says which line of this table goes with which of the one above. "
            'Give both a column that does, such as "Point" or "Curve".'
        )
    if not ours:
        words = f"{where}: neither table numbers its lines. Are they the same points, in one order?"
        places = [record.cells[0].at for table in (main, other) for record in table.records]
        answers = {"alike": "Yes, line for line"}
        ledger.asking.answer_to(Question("answers", "order", answers, places, words))
    for record, more in zip(main.records, other.records, strict=True):
        record.cells += more.cells
    return main, []
