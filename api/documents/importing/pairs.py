"""The lines outside a table: titles, and names with their values."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from api.documents.importing.cells import Place, is_number
from api.documents.importing.grids import Row
from api.documents.importing.headings import Headings
from api.documents.importing.units import unit_named

_COLON = re.compile(r"(?<!\d):|:(?!\d)|=")  # not the one in a time
_MOST_WORDS = 8  # of a name


class Pair(NamedTuple):
    """A name and its value. One with no value is a title."""

    name: str
    value: Any
    at: Place
    unit: str | None = None


def has_its_value(cell: object) -> bool:
    return isinstance(cell, str) and bool(
        re.match(r"\W*[^\W\d].*\S", cell) and _COLON.search(cell.rstrip(":= "))
    )


def is_a_name(cell: object, headings: Headings) -> bool:
    ends_as_one = isinstance(cell, str) and cell.rstrip().endswith((":", "="))
    return ends_as_one or headings.in_words(cell) is not None


def _value_and_next_name(text: str, headings: Headings) -> tuple[str, str] | None:
    """Split the text between two colons into a value and the next name."""
    if parted := re.fullmatch(r"(?s)\s*(.*\S)(?:\s{2,}|\s*[;|\t\n]\s*|,\s+)(\S.*)", text):
        return parted[1].rstrip(";|,"), parted[2]
    gaps = list(re.finditer(r"(?<=\S)\s+(?=\S)", text))[-_MOST_WORDS:]
    for gap in gaps:
        is_unit = unit_named(text[gap.end() :].split()[0]) and is_number(text[: gap.start()])
        if not is_unit and headings(text[gap.end() :]):
            return text[: gap.start()], text[gap.end() :]
    return None


def _in_one_cell(text: str, at: Place, headings: Headings) -> Iterator[Pair]:
    name, *pieces = _COLON.split(text)
    value = ""
    for piece in pieces[:-1]:
        if parted := _value_and_next_name(value + piece, headings):
            yield Pair(name.strip(), parted[0].strip(), at)
            name, value = parted[1], ""
        else:
            value += f"{piece}:"
    yield Pair(name.strip(), (value + pieces[-1]).strip() or None, at)


def _with_no_colon(text: str, at: Place, headings: Headings) -> Pair:
    """Read a line such as "Oversize 18 %". Any other is a title."""
    for gap in reversed(list(re.finditer(r"\s+(?=[-+−]?\d)", text))[:_MOST_WORDS]):
        if is_number(value := text[gap.end() :]) and headings(text[: gap.start()]):
            return Pair(text[: gap.start()], value, at)
    return Pair(text, None, at)


def pairs_in(number: int, row: Row, headings: Headings) -> Iterator[Pair]:
    cells = list(row.items())[::-1]

    def unit_next() -> str | None:
        return unit_named(cells.pop()[1]) if cells and unit_named(cells[-1][1]) else None

    while cells:
        column, text = cells.pop()
        if not isinstance(text, str) or is_number(text):
            continue  # it has no name, so the ledger will list it as passed over
        if has_its_value(text) and not (cells and headings(text)):
            *others, last = _in_one_cell(text, (number, column), headings)
            yield from (*others, last._replace(unit=unit_next() if is_number(last.value) else None))
            continue
        unit = unit_next() if cells[1:] and is_number(cells[-2][1]) else None
        after = cells[-1][1] if cells else None
        is_open = after is not None and (text.rstrip().endswith(":") or headings(text))
        # "Effort, Standard" has a value, though that word is a heading too.
        is_next_name = is_a_name(after, headings) and (
            not is_open
            or str(after).rstrip().endswith(":")
            or bool(cells[1:] and is_number(cells[-2][1]))
        )
        if after is None or is_next_name or (has_its_value(after) and not is_open):
            yield _with_no_colon(text, (number, column), headings)
        else:
            column, value = cells.pop()
            unit = unit or (unit_next() if is_number(value) else None)
            yield Pair(text.rstrip(":= "), value, (number, column), unit)
