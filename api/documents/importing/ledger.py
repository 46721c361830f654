"""How a file was read: which cells were used, which were checked, and which were passed over."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from pydantic import BaseModel

from api.documents.importing.asking import Asking
from api.documents.importing.cells import Cell, Place, address, is_number
from api.documents.importing.grids import Grid
from api.documents.importing.values import unit_in
from calc.labels import unit

_MOST_RANGES = 12


class Read(BaseModel):
    """The cells under one heading."""

    heading: str
    name: str
    unit: str
    is_assumed: bool  # the file does not give its unit
    cells: str


class ReadingNotes(BaseModel):
    """What a user is told of how a file was read."""

    used: list[Read] = []
    checked: list[Read] = []
    differences: list[str] = []
    passed_over: list[str] = []
    headings_passed_over: list[str] = []
    remarks: list[str] = []

    def in_words(self) -> Iterator[str]:
        for verb, reads in (("Read", self.used), ("Checked", self.checked)):
            for each in reads:
                in_unit = f" in {each.unit}{', assumed' * each.is_assumed}" * bool(each.unit)
                yield f'{verb} {each.cells}: "{each.heading}" as {each.name}{in_unit}'
        yield from (f"Passed over {words}" for words in self.passed_over)
        yield from (f"Note: {words}" for words in self.remarks)
        yield from (f"Differs at {words}" for words in self.differences)


def ranges(places: Iterable[Place | str]) -> str:
    """Write some places briefly, as a spreadsheet does."""
    every = list(dict.fromkeys(places))
    cells = [at for at in every if not isinstance(at, str)]
    across = len({row for row, _ in cells}) < len({column for _, column in cells})
    cells.sort(key=None if across else lambda at: at[::-1])
    found = [at for at in every if isinstance(at, str)]
    for _, run in groupby(enumerate(cells), lambda n: (n[1][not across], n[1][across] - n[0])):
        first, *rest = (at for _, at in run)
        found.append(address(first) + (f":{address(rest[-1])}" if rest else ""))
    more = f", and {len(found) - _MOST_RANGES} more" if found[_MOST_RANGES:] else ""
    return ", ".join(found[:_MOST_RANGES]) + more


class Ledger:
    """Collects what became of each cell of one sheet."""

    def __init__(self, asking: Asking | None = None) -> None:
        self.asking = asking or Asking()
        self._used: dict[Place | str, list[Cell]] = {}
        self._checked: dict[Place | str, list[Cell]] = {}
        self._passed: dict[str, list[Place | str]] = {}
        self._headings_passed: dict[str, None] = {}
        self.differences: list[str] = []
        self.remarks: dict[str, None] = {}

    def use(self, cell: Cell) -> None:
        if cell not in (here := self._used.setdefault(cell.at, [])):
            here.append(cell)

    def check(self, cell: Cell) -> None:
        self._checked.setdefault(cell.at, []).append(cell)

    def pass_over(self, places: Iterable[Place | str], why: str) -> None:
        self._passed.setdefault(why, []).extend(places)

    def pass_over_under_heading(self, cell: Cell, why: str) -> None:
        self._headings_passed[cell.heading.text] = None
        self.pass_over([cell.at], f'"{cell.heading.text}" {why}')

    def remark(self, words: str) -> None:
        self.remarks[words] = None

    def close(self, grid: Grid) -> None:
        """Name each number or date that nothing has accounted for, so that none is lost unsaid."""
        told = {*self._used, *self._checked, *(at for each in self._passed.values() for at in each)}
        numbers = (
            (r, c)
            for r, row in grid.rows.items()
            for c, v in row.items()
            if (r, c) not in told and (is_number(v) or not isinstance(v, str))
        )
        self.pass_over(numbers, "a number under no heading")

    def add_to(self, notes: ReadingNotes, sheet: str = "") -> None:
        """Add this sheet to the notes. `sheet` goes before each place, if several were read."""
        notes.used += _by_heading(self._used.values(), sheet)
        notes.checked += _by_heading(self._checked.values(), sheet)
        notes.differences += (sheet + words for words in self.differences)
        notes.remarks += (sheet + words for words in self.remarks)
        notes.headings_passed_over += self._headings_passed
        notes.passed_over += (
            f"{sheet}{ranges(at)}: {why}." for why, at in self._passed.items() if at
        )


def _by_heading(places: Iterable[list[Cell]], sheet: str) -> Iterator[Read]:
    under: dict[tuple[str, str, str | None], list[Place | str]] = {}
    for cell in (cell for cells in places for cell in cells):
        written = unit_in(cell) if unit(cell.name) else None
        under.setdefault((cell.heading.text, cell.name, written), []).append(cell.at)
    for (text, name, written), at in under.items():
        is_assumed = bool(unit(name)) and not written
        cells = sheet + ranges(at)
        yield Read(
            heading=text, name=name, unit=written or unit(name), is_assumed=is_assumed, cells=cells
        )
