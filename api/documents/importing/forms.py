"""Give each table the names and values that stand round it, where a sheet holds several forms."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from api.documents.importing.cells import (
    Cell,
    Heading,
    Place,
    is_number,
    squeezed,
)
from api.documents.importing.headings import SKIP, Headings, may_be_an_input, needs_a_unit
from api.documents.importing.joining import inputs_in, joined_tables
from api.documents.importing.layout import unknown_headings
from api.documents.importing.ledger import Ledger
from api.documents.importing.pairs import Pair
from api.documents.importing.tables import Table
from api.documents.importing.values import unit_in
from api.documents.importing.wordings import WORKED_OUT

TITLE = "title"  # the name of a line that gives no value
_EFFORTS = "standard", "modified"


@dataclass
class Form:
    """One table, and the cells outside it that belong to all of its tests."""

    table: Table = field(default_factory=Table)
    loose: list[Cell] = field(default_factory=list)
    is_one_test: bool = False  # true of JSON, whose specimens are taken just as they are listed

    @cached_property
    def _columns(self) -> dict[str, list[Cell]]:
        columns: dict[str, list[Cell]] = {}
        for cell in (cell for record in self.table.records for cell in record.cells):
            columns.setdefault(cell.heading.text, []).append(cell)
        return columns

    def column_of(self, cell: Cell) -> list[Cell]:
        return self._columns.get(cell.heading.text, [cell])


def _cells(pairs: list[Pair], headings: Headings, ledger: Ledger) -> list[Cell]:
    cells, unknown = [], dict[str, Place]()
    for name, value, at, unit in pairs:
        written = unit_in(Cell(Heading(TITLE, unit), value, at))
        heading = headings(name, unit) if value is not None else None
        if heading and not (needs_a_unit(heading) and written is None):
            cells.append(Cell(heading, value, at))
        elif value is not None and (
            (is_number(value) and may_be_an_input(name, written))
            or squeezed(str(value)) in _EFFORTS
            or (re.search("(?i)method|procedure", name) and len(squeezed(str(value))) == 1)
        ):
            unknown[name] = at
        else:
            words = name if value is None else f"{name}: {value}"
            cells.append(Cell(Heading(TITLE, text=TITLE), words, at))
            ledger.pass_over([at], f'"{words[:60]}" is taken as a title')
    if unknown:
        raise unknown_headings(unknown)
    return cells


def _key(cell: Cell) -> str:
    return f"{TITLE} {cell.value}" if cell.name == TITLE else cell.name


def forms_in(parts: list[Pair | Table], headings: Headings, ledger: Ledger) -> list[Form]:
    tables = [part for part in parts if isinstance(part, Table)]
    gaps: list[list[Pair]] = [[]]
    for part in parts:
        gaps.append([]) if isinstance(part, Table) else gaps[-1].append(part)
    head, *later = (_cells(pairs, headings, ledger) for pairs in gaps)
    forms, shared = [Form(tables[0] if tables else Table(), list(head))], None
    first_said = [_key(cell) for cell in head]
    for table, gap in zip(tables[1:], later, strict=False):
        # The next form begins where a line from the top of the first comes again.
        again = next((n for n, cell in enumerate(gap) if _key(cell) in first_said), None)
        is_said = any(cell.name not in (TITLE, SKIP, *WORKED_OUT) for cell in gap)
        if again is None and is_said and inputs_in(table) & inputs_in(forms[-1].table):
            raise gap[0].error(
                "stands between two tables, and could belong to either. Begin each test with a "
                'line such as "Sample: A"'
            )
        forms[-1].loose += gap[:again]
        if again is None:
            forms[-1].table, for_all = joined_tables(forms[-1].table, table, ledger)
            forms[-1].loose += for_all
            continue
        if shared is None:
            repeated = min(first_said.index(_key(c)) for c in gap if _key(c) in first_said)
            shared = [c for n, c in enumerate(head) if n < repeated or c.name == "method"]
        own = {_key(cell) for cell in gap[again:]}
        forms.append(Form(table, [*(c for c in shared if _key(c) not in own), *gap[again:]]))
    forms[-1].loose += later[-1] if later else []
    return forms
