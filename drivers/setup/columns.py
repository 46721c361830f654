"""The pattern of a frame's columns that are not its value's, from a few frames. No I/O."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby, takewhile
from typing import NamedTuple

_TIME_OR_DATE = re.compile(r"\d+(?::\d\d)+|\d+([./-])\d+\1\d+")


class NotLearntError(Exception):
    """These loads give no safe pattern. The message says why, and what to do."""


class Example(NamedTuple):
    frame: str
    shown: Decimal


def literal(text: str) -> str:
    return "".join(
        f"\\x{ord(c):02x}"
        if not " " <= c <= "~" or c == "'"
        else c
        if c in " -#&~"
        else re.escape(c)
        for c in text
    )


def _one_of(texts: set[str]) -> str:
    return "|".join(map(literal, sorted(texts)))


class Layout:
    """The pattern of the columns that are not the value's."""

    def __init__(self, examples: list[Example], moving: list[str]) -> None:
        self._examples, self._steady = examples, [example.frame for example in examples]
        self._moving, self.has_mark, self.has_sign = moving, False, False

    def _seen(self, column: int, frames: Sequence[str]) -> set[str]:
        return {frame[column] for frame in frames}

    def _is_always_blank(self, column: int) -> bool:
        return all(frame[column : column + 1] == " " for frame in self._steady + self._moving)

    def _is_sign(self, column: int) -> bool:
        return all((frame[column] == "-") == (shown < 0) for frame, shown in self._examples)

    def _figures(self, start: int, stop: int) -> set[int]:
        """Find the digits of any other number that changes, such as a time or a tare."""
        seen = {column: self._seen(column, self._steady) for column in range(start, stop)}
        digits = {column: {c for c in found if c.isdigit()} for column, found in seen.items()}
        clocks = _TIME_OR_DATE.finditer(self._steady[0], start, stop)  # they will change later
        figures = {column for found in clocks for column in range(*found.span()) if digits[column]}
        for _, run in groupby(
            seen, lambda column: bool(digits[column] or seen[column] <= {*":./"})
        ):
            columns = [column for column in run if digits[column]]
            if any(len(digits[column]) > 1 for column in columns):
                figures.update(columns)
                padding = range(columns[0] - 1, start - 1, -1)  # where more digits will go
                figures.update(takewhile(self._is_always_blank, padding))
        return figures

    def columns(self, start: int, stop: int) -> str:
        every = self._steady + self._moving
        figures = self._figures(start, stop)

        def kind(column: int) -> object:
            if not self.has_sign and self._is_sign(column):
                return "sign", column
            if column in figures:
                return "figure"
            return "mark" if len(self._seen(column, every)) > 1 else "fixed"

        pieces = []
        for sort, run in groupby(range(start, stop), kind):
            first, *rest = run
            last = first + len(rest) + 1
            if sort == "fixed":
                pieces.append(re.sub(r"\b[AP]M\b", "[AP]M", literal(every[0][first:last])))
            elif sort == "figure":
                pieces.append(rf"[-+ \d]{{{last - first}}}")
            elif sort == "mark":
                pieces.append(self.mark(slice(first, last)))
            else:
                self.has_sign = True
                pieces.append(f"(?P<sign>{_one_of(self._seen(first, every))})")
        return "".join(pieces)

    def mark(self, columns: slice) -> str:
        steady = {frame[columns] for frame in self._steady}
        loaded = {frame[columns] for frame, shown in self._examples if shown > 0}
        if len(steady) > 2 and len(loaded) > 1:
            raise NotLearntError(
                "A byte of each frame changes with the weight. It is probably a check byte, of "
                "another kind than an XOR or a sum. Turn the check off in its menu."
            )
        moving = {frame[columns] for frame in self._moving} - steady
        if not moving or self.has_mark:
            return f"(?:{_one_of(steady | moving)})"
        self.has_mark = True
        if all(text.strip() for text in moving):
            return f"(?:{_one_of(steady)}|(?P<unstable>{_one_of(moving)}))"
        return f"(?:(?P<stable>{_one_of(steady)})|{_one_of(moving)})"
