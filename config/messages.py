"""Messages that are worded once, and shown both in a terminal and on the page."""

import json
from collections.abc import Iterable
from typing import NamedTuple


class Setting(NamedTuple):
    """A key of the lab file, and perhaps its value. The page shows each by its label."""

    key: str
    value: str | int | None = None


Part = str | Setting


class Message(str):
    """The words for a terminal or the lab file, which carry the page's version as `parts`.

    `+`, `format`, `joined` and the `str` of an exception keep the parts. An f-string drops them,
    and the page then shows the terminal's words.
    """

    parts: tuple[Part, ...]

    def __add__(self, other: str) -> "Message":
        return joined("", (self, other))

    def __radd__(self, other: str) -> "Message":
        return joined("", (other, self))

    def format(self, *values: object, **named: object) -> "Message":
        parts = (p.format(*values, **named) if isinstance(p, str) else p for p in self.parts)
        return _message(super().format(*values, **named), *parts)

    def __str__(self) -> str:
        return self


def _message(words: str, *parts: Part) -> Message:
    message = Message(words)
    message.parts = parts
    return message


def parts_of(words: str) -> tuple[Part, ...]:
    return words.parts if isinstance(words, Message) else (words,)


def joined(separator: str, pieces: Iterable[str]) -> Message:
    every = [each for piece in pieces for each in (separator, piece)][1:]
    return _message("".join(every), *(part for each in every for part in parts_of(each) if part))


def setting(key: str, value: str | int | None = None) -> Message:
    """Name a key, or a key with its value, as the lab file has it."""
    words = key if value is None else f"{key} = {json.dumps(value, ensure_ascii=False)}"
    return _message(words, Setting(key, value))


def either(in_terminal: str, on_page: str = "") -> Message:
    """Give words that differ on the page, or are left out there."""
    return _message(in_terminal, *parts_of(on_page))


def page_text(words: str) -> str:
    """Give the page's version as one text. A setting in it is named only by its key."""
    return "".join(part if isinstance(part, str) else setting(*part) for part in parts_of(words))


IN_THE_LAB_FILE = either(" in the lab file")
