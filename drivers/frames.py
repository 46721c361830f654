"""What a line from a balance can mean, and the splitting of bytes into lines."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

Kind = Literal["weight", "overload", "underload", "busy", "error", "ignore"]
MAX_LINE = 128
_GRAMS_IN = {
    "g": Decimal(1),
    "kg": Decimal(1000),
    "mg": Decimal("0.001"),
    "ct": Decimal("0.2"),
    "lb": Decimal("453.59237"),
    "oz": Decimal("28.349523125"),
    "ozt": Decimal("31.1034768"),
    "dwt": Decimal("1.55517384"),
    "gn": Decimal("0.06479891"),
}


@dataclass(frozen=True, slots=True)
class Frame:
    """One line, classified. Only a `weight` has grams."""

    kind: Kind
    raw: str
    grams: Decimal | None = None
    stable: bool | None = None  # None where the format does not say
    digit_g: Decimal = Decimal(0)  # what the last digit shown is worth
    serial_number: str | None = None
    cause: str = "a garbled line"  # of an error


def weight(raw: str, number: str, unit: str, *, stable: bool | None) -> Frame:
    """Make the frame for a line already known to be a reading, converting it to grams."""
    factor = _GRAMS_IN.get("gn" if unit == "GN" else unit)
    if factor is None:
        return Frame(
            "error", raw, cause=f"a reading in {unit!r}, which is no mass: set it to grams"
        )
    decimals = len(number.partition(".")[2])
    return Frame("weight", raw, Decimal(number) * factor, stable, factor.scaleb(-decimals))


class Parser:
    """Split bytes into lines and classify each, holding at most MAX_LINE bytes."""

    def __init__(self, classify: Callable[[str], Frame]) -> None:
        self._classify = classify
        self._partial = b""
        self._overlong = False

    def feed(self, data: bytes) -> list[Frame]:
        *lines, self._partial = re.split(rb"[\r\n]", self._partial + data)
        frames = []
        for line in lines:
            if self._overlong:  # this is the tail of a line already reported
                self._overlong = False
            elif line := line.lstrip(b"\0"):
                frames.append(self._frame(line))
        if len(self._partial) > MAX_LINE:
            if not self._overlong:
                frames.append(self._frame(self._partial))
            self._partial, self._overlong = b"", True
        return frames

    def _frame(self, line: bytes) -> Frame:
        raw = line[:MAX_LINE].decode("latin-1")
        if not line.isascii():
            return Frame("error", raw, cause="bytes that are not text: check baud and framing")
        return Frame("error", raw) if len(line) > MAX_LINE else self._classify(raw)
