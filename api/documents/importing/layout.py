"""Find a sheet's tables, whichever way they run, and the lines between them."""

import re
from collections.abc import Iterator, Mapping
from string import ascii_lowercase
from typing import Any

from api.documents.importing.cells import (
    Cell,
    Heading,
    Place,
    Question,
    UnusableFileError,
    folded,
    in_words,
    is_number,
    squeezed,
)
from api.documents.importing.grids import Grid, Row
from api.documents.importing.headings import SKIP, Headings, hint
from api.documents.importing.ledger import Ledger, ranges
from api.documents.importing.pairs import Pair, has_its_value, is_a_name, pairs_in
from api.documents.importing.tables import TINS, Record, Table
from api.documents.importing.units import measure_of, unit_named
from config.messages import joined

_SUMMARY = re.compile(
    r"((grand |sub-?)?totals?|sum|averages?|avg|ave|mean|median|min(imum)?|max(imum)?|count|range"
    r"|s\.?d|st(an)?d(ard)?\.? ?dev(iation)?)( value| depth| h2| of .*)?[.:]?"
)
_OURS = {"test", "sample", "method", "status", "report"}  # the first columns of our own exports
_SYMBOL = re.compile(r"\W*[^\W\d]{1,2}\d?\W*|.*[-+/=].*")  # or formula, before a row's numbers
_MAY_LOOK_LIKE_HEADINGS = "sample", "description", "location", "effort"
_STUB = re.compile(r"(s|sl|sr|serial)no|item|description|particulars|details|units?|symbol")
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii"]
_BLANKS = "-", "–", "—"


def is_summary(value: object) -> bool:
    return isinstance(value, str) and _SUMMARY.fullmatch(folded(value)) is not None


def _with_points_named(row: Row) -> Row:
    """Read "Sl. no | Description | Unit | I | II | III" as the head of specimens across."""
    said = [squeezed(str(value).removesuffix(".0")) for value in list(row.values())[:24]]
    first = next((n for n, text in enumerate(said) if not _STUB.fullmatch(text)), 0)
    count = len(row) - first
    counted = [str(n + 1) for n in range(count)], _ROMAN[:count]
    if first and count > 2 and said[first:] in counted:
        columns = list(row)[first - 1 :]
        return dict(zip(columns, ["Point", *range(1, count + 1)], strict=True))
    return row


def _numbers_the_columns(row: Row, above: Row) -> bool:
    """Tell a row such as (1), (2), (3) = (2) - (1), under headings or their units."""
    if len(row) < 3 or any(map(is_number, above.values())) or len(above) < 2:
        return False
    said = [re.sub(r"=.*|\.0$|[\s()\[\]-]", "", str(value)).lower() for value in row.values()]
    return said in ([str(n + 1) for n in range(len(row))], list(ascii_lowercase[: len(row)]))


class Layout:
    def __init__(self, grid: Grid, headings: Headings, ledger: Ledger) -> None:
        self._headings, self._ledger, self._widths = headings, ledger, grid.widths
        self._rows, self._merged = dict(self._shown(grid)), grid.merged
        self._numbers = list(self._rows)
        self._unknown: dict[str, Place] = {}

    def _left_out(self, grid: Grid, rows: set[int], how: str) -> set[int]:
        """Ask whether some rows count. A filter may have hidden the tests that failed."""
        places = [
            (n, c) for n in sorted(rows) for c, v in grid.rows.get(n, {}).items() if is_number(v)
        ]
        words = f"{ranges(places)}: these figures are {how}. Do their rows count?"
        answers = {"count": "They count", "skip": "Leave them out"}
        question = Question("answers", f"{how} rows", answers, places, words)
        answer = places and self._ledger.asking.answer_to(question, can_wait=how == "hidden")
        return set() if answer == "count" else rows

    def _shown(self, grid: Grid) -> Iterator[tuple[int, Row]]:
        hidden_rows = self._left_out(grid, grid.hidden_rows, "hidden")
        struck_rows = self._left_out(grid, grid.struck_rows - hidden_rows, "struck out")
        for number, row in grid.rows.items():
            if number in struck_rows:
                self._ledger.pass_over(((number, c) for c in row), "struck out")
                continue
            hidden = row.keys() if number in hidden_rows else row.keys() & grid.hidden_columns
            self._ledger.pass_over(((number, c) for c in hidden), "hidden in the workbook")
            shown = {c: v for c, v in row.items() if c not in hidden and v not in _BLANKS}
            if _numbers_the_columns(shown, grid.rows.get(number - 1, {})):
                self._ledger.pass_over(((number, c) for c in shown), "the columns' numbers")
            elif shown:
                yield number, _with_points_named(shown)

    def has_a_table(self) -> bool:
        return any(
            self._is_header(index) or self._across(n) for index, n in enumerate(self._numbers)
        )

    def parts(self) -> list[Pair | Table]:
        """List the sheet's lines and tables, from the top."""
        parts: list[Pair | Table] = []
        across: Table | None = None
        index, guess = 0, None if self.has_a_table() else self._likeliest_header()
        while index < len(self._numbers):
            number, index = self._numbers[index], index + 1
            if self._is_header(index - 1) or index - 1 == guess:
                index, across = self._read_down(index - 1, parts), None
            elif found := self._across(number):
                across = self._read_across(number, *found, across, parts)
            else:
                parts += pairs_in(number, self._rows[number], self._headings)
        if self._unknown:
            raise unknown_headings(self._unknown)
        for table in (part for part in parts if isinstance(part, Table)):
            table.records = [r for r in table.records if not self._pass_over_if_summary(r)]
            table.spread(self._merged)
            table.repeat_dittos(self._ledger)
        return parts

    def _pass_over_if_summary(self, record: Record) -> bool:
        words = (cell.value for cell in record.cells if not is_number(cell.value))
        if found := is_summary(next(words, None)):
            self._ledger.pass_over((cell.at for cell in record.cells), "a total or an average")
        return found

    def _is_header(self, index: int) -> bool:
        row = self._rows[self._numbers[index]]
        cells = list(row.values())
        if len(cells) < 2 or not all(isinstance(c, str) and not is_number(c) for c in cells):
            return False
        known = [bool(self._headings(cell)) for cell in cells]
        if sum(known) < 2 or any(
            has_its_value(c) and not k for c, k in zip(cells, known, strict=True)
        ):
            return False
        if index + 1 == len(self._numbers):
            return all(known) and len(known) > 2
        below = self._rows[self._numbers[index + 1]]
        # A row that alternates names and values is not a header, nor is a row of tins' ids.
        is_mostly_known = 2 * sum(known) > len(known) or any(known[1::2])
        has_words = any(map(self._headings.in_words, cells[1:])) or len(known) == sum(known)
        under = [value for column, value in below.items() if column in row]
        return (
            (is_mostly_known or is_number(under[0] if under else None))
            and (has_words or not self._across(self._numbers[index + 1]))
            and (
                self._is_in_table(below)
                or (all(known) and self._has_value_like_a_heading(cells[0], below))
            )
            and bool(under)
        )

    def _has_value_like_a_heading(self, heading: str, row: Row) -> bool:
        """Say whether a row's first cell is a value, such as a sample's id, like a heading."""
        under, first = self._headings(heading), str(next(iter(row.values())))
        is_a_value = (
            under and under.name in _MAY_LOOK_LIKE_HEADINGS and not re.search("[:=]", first)
        )
        return bool(is_a_value) and sum(map(is_number, row.values())) > 1

    def _likeliest_header(self) -> int | None:
        """Find a header whose words are all unknown, so that they can be named and mapped."""
        for index, (number, after) in enumerate(
            zip(self._numbers, self._numbers[1:], strict=False)
        ):
            row, below = self._rows[number].values(), self._rows[after].values()
            is_words = len(row) > 1 and all(isinstance(c, str) and not is_number(c) for c in row)
            if is_words and sum(map(is_number, below)) > 1:
                return index
        return None

    def _is_in_table(self, row: Row) -> bool:
        first = next(iter(row.values()))
        if len(row) > 1 and (unit_named(first) or folded(str(first)) in ("unit", "units")):
            return True
        if is_summary(first):
            return True
        is_said = has_its_value(first) and (
            len(row) == 1 or self._headings(re.split("[:=]", first)[0])
        )
        return not (is_said or is_a_name(first, self._headings))

    def _units_row(self, index: int) -> dict[int, str]:
        row = self._rows[self._numbers[index]] if index < len(self._numbers) else {}
        units = {column: unit for column, cell in row.items() if (unit := unit_named(cell))}
        return {} if any(map(is_number, row.values())) or 2 * len(units) < len(row) else units

    def _read_down(self, index: int, parts: list[Any]) -> int:
        top, units = self._numbers[index], self._units_row(index + 1)
        header, index = self._rows[top], index + 1 + bool(units)
        parts.append(table := Table(is_our_export=set(header.values()) >= _OURS))
        unknown = {}
        for column, text in header.items():
            if heading := self._headings(text, units.get(column)):
                table.head(column, heading)
            elif table.is_our_export:
                table.head(column, Heading(SKIP, text=text))
            else:
                unknown[column] = text
        last = self._numbers[index - 1]
        while index < len(self._numbers) and not self._is_header(index):
            row = self._rows[number := self._numbers[index]]
            inside = {column: value for column, value in row.items() if column in header}
            if not (table.is_our_export or self._belongs(inside or row, table)):
                break
            self._unknown |= {unknown[c]: (top, c) for c in inside.keys() & unknown.keys()}
            if is_summary(next(iter(row.values()))):
                self._ledger.pass_over(((number, c) for c in row), "a total or an average")
            else:
                self._check_not_shifted(number, top, row.keys() - header.keys())
                beside = {column: value for column, value in row.items() if column not in header}
                parts += pairs_in(number, beside, self._headings)
                cells = [
                    Cell(table.headings[c], v, (number, c))
                    for c, v in inside.items()
                    if c in table.headings
                ]
                table.records += [Record(cells, number, number > last + 1)] if cells else []
            index, last = index + 1, number
        return index

    def _belongs(self, row: Row, table: Table) -> bool:
        """Tell a record from a line below the table."""
        column, first = next(iter(row.items()))
        under = table.headings[column].name if column in table.headings else ""
        if not self._is_in_table(row):
            return self._has_value_like_a_heading(under, row)
        if is_number(first) or is_summary(first) or len(row) > 2:
            return True
        is_a_label = under == "point" and len(row) == len(table.headings)
        is_a_remark = under == "point" or (under == "method" and len(row) == 1)
        return is_a_label or not (measure_of(under) or is_a_remark)

    def _check_not_shifted(self, number: int, top: int, unheaded: set[int]) -> None:
        row, width = self._rows[number], self._widths.get(number, 0)
        strays = [c for c in sorted(unheaded) if is_number(row[c]) and (c - 1 not in unheaded)]
        if width and (strays or (width > self._widths[top] and not unheaded)):
            cause = "has no heading. If a decimal comma split a number, save with semicolons"
            raise UnusableFileError(
                f"{in_words((number, [*strays, width][0]))}: this cell {cause}."
            )

    def _across(self, number: int) -> tuple[tuple[int, str, str | None], Row] | None:
        """Read a row as a heading and its values: its column, its text and its unit."""
        cells = list(self._rows[number].items())
        start = next((n for n, (_, c) in enumerate(cells[:2]) if not is_number(c)), None)
        if start is None or not isinstance(text := cells[start][1], str):
            return None
        values = dict(cells[start + 1 :])
        is_a_pair = has_its_value(text) and sum(map(is_number, values.values())) < 3
        if not self._headings(text) and (is_a_pair or start):
            return None
        units = [c for c in [*list(values)[:2], *list(values)[-1:]] if unit_named(values[c])]
        numbers = [column for column, value in values.items() if is_number(value)]
        unit = unit_named(values.pop(units[0])) if units and numbers else None
        first = next(iter(values), 0)
        if len(numbers) > 1 and first < numbers[0] and _SYMBOL.fullmatch(str(values[first])):
            del values[first]
        named = [v for v in values.values() if is_a_name(v, self._headings) or has_its_value(v)]
        if len(values) < 2 or [name for name in named if not is_summary(name)]:
            return None
        heading = self._headings(text, unit)
        is_listed = heading and heading.name in ("point", "sample", "test", *TINS)
        words = [v for v in values.values() if not is_number(v)]
        is_choice = heading and len(set(map(str, words))) < len(words)
        if len(numbers) > max(1, len(words)) or ((is_listed or is_choice) and len(numbers) != 1):
            return (cells[start][0], text, unit), values
        return None

    def _read_across(
        self,
        number: int,
        name: tuple[int, str, str | None],
        values: Row,
        table: Table | None,
        parts: list[Any],
    ) -> Table | None:
        column, text, unit = name
        if (heading := self._headings(text, unit)) is None:
            if is_summary(text):
                self._ledger.pass_over(((number, c) for c in values), "a total or an average")
            else:
                self._unknown[text] = number, column
            return table
        if table is None or self._begins_another(table, heading, number):
            parts.append(table := Table(across=True))
        table.head(number, heading)
        records = {record.number: record for record in table.records}
        for place, value in values.items():
            cell = Cell(table.headings[number], value, (number, place))
            records.setdefault(place, Record([], place)).cells.append(cell)
        table.records = [records[place] for place in sorted(records)]
        return table

    def _begins_another(self, table: Table, heading: Heading, number: int) -> bool:
        """Say whether a row begins the table anew. Its label may also head a second half."""
        names = [each.name for each in table.headings.values()]
        if heading.name in ("point", "sample", "test") and heading.name in names:
            later = (self._across(n) for n in self._numbers if n > number)
            following = next(filter(None, later), None)
            after = following and self._headings(*following[0][1:])
            return bool(after and after.name in names and after.name not in TINS)
        return heading.name in ("filled_mould_g", "mould_g") and heading.name in names


def unknown_headings(unknown: Mapping[str, Place | str]) -> UnusableFileError:
    lines = [
        f'{in_words(at)}: "{text[:60]}" is an unknown heading.' + hint(text)
        for text, at in list(unknown.items())[:20]
    ]
    asked = (Question("mapped", text, places=[at], holds_for="any") for text, at in unknown.items())
    return UnusableFileError(joined("\n  ", lines), *list(asked)[:50])
