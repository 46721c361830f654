"""A table of a sheet: its headings, and its records with what they take from those above."""

import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field

from api.documents.importing.cells import Cell, Heading, Place, in_words, shown
from api.documents.importing.ledger import Ledger

LEAST_POINTS = 3  # of a curve
TINS = "tin_id", "tin_g", "wet_tin_g", "dry_tin_g"
OF_A_SPECIMEN = "filled_mould_g", "soil_g", "wet_density_t_m3", "dry_density_t_m3"
# To spread one of these over the rows of its merged cell would count one reading twice.
_MEASURED_ONCE = *OF_A_SPECIMEN, "field_wet_density_t_m3", "h2_mm", "deposit_factors"
_DITTO = re.compile(r"""(?i)["“”〃]{1,2}|''|,,|ditto|-do-|(same )?as above""")


@dataclass
class Record:
    """One row of a table, or where specimens run across, one column."""

    cells: list[Cell]
    number: int  # of that row or column
    after_gap: bool = False

    def said(self, name: str) -> str | None:
        """Give what it has under a heading, in a form that two records can be compared by."""
        return next((shown(c.value).casefold() for c in self.cells if c.name == name), None)


@dataclass
class Table:
    headings: dict[int, Heading] = field(default_factory=dict)  # by column, or if across, by row
    records: list[Record] = field(default_factory=list)
    across: bool = False
    is_our_export: bool = False

    def place_of(self, record: Record, name: str) -> str:
        """Say where a record's value for a field would be."""
        line = next((n for n, heading in self.headings.items() if heading.name == name), None)
        if line is None:
            return in_words((0, record.number))[7:] if self.across else f"row {record.number}"
        return in_words((line, record.number) if self.across else (record.number, line))

    def spread(self, merged: Iterable[tuple[Place, Place]]) -> None:
        """Give a merged cell to each record that it covers."""
        cells = {cell.at: cell for record in self.records for cell in record.cells}
        numbers = [record.number for record in self.records]
        for first, last in merged:
            if (cell := cells.get(first)) and cell.name not in _MEASURED_ONCE:
                start, end = (bisect_right(numbers, at[self.across]) for at in (first, last))
                for record in self.records[start:end]:
                    record.cells.append(cell)

    def repeat_dittos(self, ledger: Ledger) -> None:
        above: dict[str, Cell] = {}
        for record in () if self.is_our_export else self.records:
            for place, cell in enumerate(record.cells):
                if isinstance(cell.value, str) and _DITTO.fullmatch(cell.value.strip()):
                    if (last := above.get(cell.heading.text)) is None:
                        raise cell.error("is a ditto mark, with nothing above it")
                    ledger.remark(f'Under "{cell.heading.text}", a ditto repeats the cell above.')
                    record.cells[place] = cell._replace(value=last.value)
                above[cell.heading.text] = record.cells[place]

    def head(self, line: int, heading: Heading) -> None:
        is_again = heading.name in TINS and heading.name in {h.name for h in self.headings.values()}
        self.headings[line] = heading._replace(name="second_" * is_again + heading.name)
