"""The cells of a saved worksheet, and where each was found."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from daq.errors import name_of

Place = tuple[int, int]  # row and column, from 1


Option = Literal["answers", "mapped", "given", "method", "sheet"]  # as `Choices` names them


class Question(NamedTuple):
    """What a file leaves open, and the choice that settles it."""

    option: Option
    name: str  # of the question, the heading or the field
    answers: Mapping[str, str] = {}  # each with its words. With none, any field or value will do
    places: Sequence[Place | str] = ()
    words: str = ""
    # Its answer is remembered for files of this layout, for any file, or not at all.
    holds_for: Literal["layout", "any", "file"] = "layout"


class UnusableFileError(Exception):
    """A file that cannot be read as worksheets. The message says where and why."""

    def __init__(self, message: str, *questions: Question) -> None:
        super().__init__(message)
        self.questions = questions


def which_field(heading: str, at: Place | str) -> Question:
    """Ask about a known heading, which another file may use rightly."""
    return Question("mapped", heading, places=[at], holds_for="file")


def which_value(name: str) -> Question:
    return Question("given", name, holds_for="file")


class Uncalculated(str):
    """A formula whose result was never saved."""

    __slots__ = ()


class Formatted(float):
    """A number that its cell shows in a way of its own, as 007 or FD-7, which an id must keep."""

    text: str


class Percent(NamedTuple):
    """A spreadsheet cell that shows this number and a per cent sign."""

    shown: float


class Heading(NamedTuple):
    name: str  # of the field or the worked-out figure that it stands for
    unit: str | None = None  # where it gives one
    text: str = ""
    sieve_mm: float | None = None


def shown(value: object) -> str:
    """Give a cell's value as its spreadsheet shows it."""
    if isinstance(value, Percent):
        return f"{value.shown:g}%"
    return value.text if isinstance(value, Formatted) else str(value).strip()


def letters(column: int) -> str:
    found = ""
    while column:
        column, last = divmod(column - 1, 26)
        found = chr(ord("A") + last) + found
    return found


def address(at: Place) -> str:
    return f"{letters(at[1])}{at[0]}"


def in_words(at: Place | str) -> str:
    return at if isinstance(at, str) else f"row {at[0]}, column {letters(at[1])}"


def fault_of(name: str, cause: str, where: str = "") -> str:
    subject = f"{where}: " + name_of(name) if where else name_of(name, first=True)
    return subject + " " + cause + "."


class Cell(NamedTuple):
    heading: Heading
    value: Any
    at: Place | str  # in words, where there is no grid

    @property
    def name(self) -> str:
        return self.heading.name

    def named(self, name: str) -> "Cell":
        return self._replace(heading=self.heading._replace(name=name))

    def error(self, cause: str, *questions: Question) -> UnusableFileError:
        return UnusableFileError(fault_of(self.name, cause, in_words(self.at)), *questions)


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip()


def squeezed(text: str) -> str:
    """Reduce a heading or a choice to its letters and digits."""
    return re.sub(r"[\W_]", "", folded(text).replace("%", "pct").replace("#", "no"))


def is_number(value: object) -> bool:
    """Say whether a cell holds a number, perhaps with a unit."""
    if isinstance(value, str):
        return isinstance(value, Uncalculated) or (
            re.fullmatch(r"'?[-+−–]?[.,]?\d[\d.,'’/\s]*(\s?[^\d\s][^\s]{0,6})?", value.strip())
            is not None
        )
    return isinstance(value, int | float | Percent) and not isinstance(value, bool)
