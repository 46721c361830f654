"""Where a spreadsheet's copied cells go in the table of samples, and what they say."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import takewhile

from api.documents.importing.cells import Cell, Heading, UnusableFileError, is_number
from api.documents.importing.headings import Headings
from api.documents.importing.units import measure_of, size_in, unit_named
from api.documents.importing.values import Notation, measured
from calc.labels import label, number_of, unit

# A spreadsheet quotes a cell only if it must, so any other quotation mark is part of the text.
_CELL = re.compile(r'(?:"((?:[^"]|"")*+)"|([^\t\n]*))(\t|\n)')
_MOST_COLUMNS = 200
_MOST_TITLES = 10  # rows above the headings
_MOST_NAMED = 6
# With no heading, a column after the density is as likely to be anything else as one of these.
_NEED_THEIR_HEADINGS = "elevation_m", "oversize_pct", "oversize_density_t_m3"
_NOR_IN_A_WHOLE_ROW = "expected_peak_pct"
_recognise = Headings({})

Rows = list[list[str]]


@dataclass
class Pasted:
    """Texts for the table's cells, by row from the first pasted. An empty one empties its cell."""

    rows: list[dict[str, str]] = field(default_factory=list)
    read_as: str | None = None
    warnings: list[str] = field(default_factory=list)


class _Cell(Cell):
    def error(self, cause: str, *_: object) -> UnusableFileError:
        return UnusableFileError(f"{label(self.name)}, for {self.at}, {cause}.")


def _split(text: str) -> Rows:
    """Give every row at the same width, and keep the blank ones."""
    text = re.sub(r"\r\n?", "\n", text.lstrip("\ufeff")).removesuffix("\n") + "\n"
    rows: Rows = [[]]
    for found in _CELL.finditer(text):
        rows[-1].append((found[2] if found[1] is None else found[1].replace('""', '"')).strip())
        if found[3] == "\n":
            rows.append([])
    if (width := max(map(len, rows))) > _MOST_COLUMNS:
        raise UnusableFileError(f"That is over {_MOST_COLUMNS} columns. Copy fewer.")
    return [row + [""] * (width - len(row)) for row in rows[:-1]]


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_NAMED
    return "; ".join(items[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")


def _heading(text: str, unit_below: str | None = None) -> Heading | None:
    heading = _recognise(_one_line(text), unit_below)
    # A file's reader takes "(yd)" for a symbol, and then shows the unit that it assumed.
    if heading and measure_of(heading.name) and not heading.unit and re.search(r"[(\[]", text):
        return None
    return heading


def _names_in(row: list[str]) -> set[str]:
    """Name a row's headings. A row with a number has none, and "Sample A1" is an id."""
    if any(map(is_number, row)):
        return set()
    worded = (text for text in row if not re.search(r"(?<![mt])\d", text))
    return {found.name for text in worded if (found := _recognise.in_words(_one_line(text)))}


def _row_of_headings(rows: Rows, columns: Sequence[str]) -> int | None:
    filled = [(n, _names_in(row)) for n, row in enumerate(rows[: _MOST_TITLES + 1]) if any(row)]
    ours = next((n for n, names in filled if not names.isdisjoint(columns)), None)
    return filled[0][0] if ours is None and filled and filled[0][1] else ours


def _by_heading(
    rows: Rows, columns: Sequence[str], pasted: Pasted
) -> tuple[dict[int, Heading], Rows]:
    """Find the column for each heading in the first row, and give the rows under the headings."""
    texts, *data = rows
    units: list[str | None] = [None] * len(texts)
    below = [pair for pair in zip(texts, data[0], strict=True) if pair[1]] if data else []
    if below and all(unit_named(cell) and _names_in([text]) != {"sample"} for text, cell in below):
        units = [unit_named(cell) for cell in data.pop(0)]
    found: dict[int, Heading] = {}
    left_out = []
    for n, text in enumerate(texts):
        if (heading := _heading(text, units[n])) and heading.name in columns:
            if other := next((each for each in found.values() if each.name == heading.name), None):
                raise UnusableFileError(
                    f"Both “{other.text}” and “{heading.text}” could be {label(heading.name)}. "
                    "Copy only one of them."
                )
            found[n] = heading
        elif text or any(row[n] for row in data):
            left_out.append(f"“{_one_line(text)}”" if text else f"column {n + 1}, with no heading")
    way_in = "To use one, head it as this table does, or paste it alone with no heading."
    if not found:
        raise UnusableFileError(f"This table has no column for {_listed(left_out)}. {way_in}")
    if left_out:
        pasted.warnings.append(f"These columns were left out: {'; '.join(left_out)}. {way_in}")
    pasted.read_as = f"Read {_listed([f'“{h.text}” as {label(h.name)}' for h in found.values()])}."
    return found, data


def _by_place(rows: Rows, columns: Sequence[str], left: int) -> dict[int, Heading]:
    if len(_names_in(re.split("[,;]", rows[0][0]))) > 1:
        raise UnusableFileError(
            "That is the text of a CSV file. Import the file, or copy its cells from a spreadsheet."
        )
    room = list(columns[left:])
    if room and room[0] not in _NEED_THEIR_HEADINGS:
        ends = {*_NEED_THEIR_HEADINGS, *([] if left else [_NOR_IN_A_WHOLE_ROW])}
        room = list(takewhile(lambda name: name not in ends, room))
    if any(any(row[len(room) :]) for row in rows):
        raise UnusableFileError(
            f"There is room here for {number_of(len(room), 'column')}. "
            "Copy fewer, or copy their headings too."
        )
    return dict(enumerate(map(Heading, room[: len(rows[0])])))


def _text_of(cell: Cell, notation: Notation, warnings: list[str]) -> str:
    if not (cell.value and measure_of(cell.name)):
        if re.search("[\t\n]", cell.value):
            warnings.append(f"{label(cell.name)}, {cell.at}, was a cell of several lines.")
        return _one_line(cell.value)
    value, written, _ = measured(cell, notation)
    if written and size_in(written, cell.name) != 1:
        warnings.append(f"{label(cell.name)} was turned from {written} into {unit(cell.name)}.")
        value = round(value, 4)
    return f"{Decimal(repr(value)).normalize():f}"


def _losses(
    new: list[dict[str, str]], table: Sequence[Mapping[str, str]], top: int
) -> Iterator[str]:
    emptied: list[str] = []
    replaced: list[str] = []
    for number, (row, old) in enumerate(zip(new, table[top:], strict=False), top + 1):
        for name, text in row.items():
            if (was := old.get(name, "").strip()) not in ("", text):
                (replaced if text else emptied).append(f"{label(name)}, row {number} ({was})")
    if emptied:
        yield f"Blank cells emptied {_listed(emptied)}."
    if replaced:
        yield f"The paste replaced {_listed(replaced)}."


def read_paste(
    text: str,
    columns: Sequence[str],
    table: Sequence[Mapping[str, str]],
    at: tuple[int, int],
    most_rows: int,
) -> Pasted:
    """Read a paste at a row and a column, both from 0, over the texts that the table holds.

    Raises UnusableFileError if any cell that it would use is in doubt.
    """
    (top, left), rows, pasted = at, _split(text), Pasted()
    if (start := _row_of_headings(rows, columns)) is None:
        headings = _by_place(rows, columns, left)
    else:
        if titles := [f"“{_one_line(' '.join(row))}”" for row in rows[:start] if any(row)]:
            pasted.warnings.append(f"Above the headings, this was left out: {'; '.join(titles)}.")
        headings, rows = _by_heading(rows[start:], columns, pasted)
    if any(map(any, rows[most_rows - top :])):
        raise UnusableFileError(
            f"That would pass row {most_rows}. Log up to {most_rows} samples at a time."
        )
    cells = [
        [_Cell(heading, row[n], f"row {number}") for n, heading in headings.items()]
        for number, row in enumerate(rows[: most_rows - top], top + 1)
    ]
    notation = Notation.of(cell for row in cells for cell in row)
    pasted.rows = [{c.name: _text_of(c, notation, pasted.warnings) for c in row} for row in cells]
    pasted.warnings = [*dict.fromkeys(pasted.warnings), *_losses(pasted.rows, table, top)]
    return pasted
