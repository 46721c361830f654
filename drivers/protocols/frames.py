"""What a line from a balance can mean, and the way from bytes to lines. No I/O."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

Kind = Literal["weight", "overload", "underload", "busy", "error", "ignore", "blank"]
Basis = Literal["gross", "net", "tare"]
MAX_LINE = 128
GARBLED = "a garbled line"
GRAMS_IN = {
    "g": Decimal(1),
    "kg": Decimal(1000),
    "mg": Decimal("0.001"),
    "ct": Decimal("0.2"),
    "lb": Decimal("453.59237"),
    "oz": Decimal("28.349523125"),
    "ozt": Decimal("31.1034768"),
    "dwt": Decimal("1.55517384"),
    **dict.fromkeys(("GN", "gn", "gr"), Decimal("0.06479891")),
}
# A line's end, also as it looks with a parity bit set.
_LINE_END = re.compile(rb"([\r\n\x8d\x8a])")
_PLAIN_LINE_END = re.compile(rb"([\r\n])")


@dataclass(frozen=True, slots=True)
class Frame:
    """One line, classified. Only a `weight` has grams. `blank` is a reply with no weight line."""

    kind: Kind
    raw: str
    grams: Decimal | None = None
    stable: bool | None = None  # None where the format does not say
    digit_g: Decimal = Decimal(0)  # what the last digit shown is worth
    basis: Basis | None = None
    serial_number: str | None = None
    cause: str = GARBLED  # of an error
    unit: str | None = None  # that a declared format found in the line


@dataclass(frozen=True, slots=True)
class Reading:
    """What the balance said, or with no frame, that it is out of reach."""

    at_s: float  # monotonic, and when it was asked for: the weight is no older than this
    frame: Frame | None = None
    serial_number: str | None = None
    problem: str | None = None


Classify = Callable[[str, str], Frame]  # takes a line, and the unit of one that names none


def weight(
    raw: str, number: str, unit: str, *, stable: bool | None, basis: Basis | None = None
) -> Frame:
    """Make the frame for a line already known to be a reading, converting it to grams."""
    if (factor := GRAMS_IN.get(unit)) is None:
        return Frame("error", raw, cause=f"a reading in {unit!r}, which is no mass: set grams")
    number = number.replace(" ", "").replace(",", ".")
    decimals = len(number.partition(".")[2])
    return Frame("weight", raw, Decimal(number) * factor, stable, factor.scaleb(-decimals), basis)


class Parser:
    """Split bytes into frames and classify each whole, holding at most MAX_LINE bytes.

    A frame is a line of text, unless `ends` ends it, or it is `binary` and may hold any byte.
    With `after_end`, a frame keeps its end, and that many bytes which follow it.
    """

    def __init__(
        self,
        classify: Classify,
        unit: str = "g",
        *,
        ends: bytes | None = None,
        after_end: int = 0,
        binary: bool = False,
        keeps_unit: bool = False,
    ) -> None:
        self._classify, self._unit, self._keeps_unit = classify, unit, keeps_unit
        self._binary, self._own_ends, self._after_end = binary, ends, after_end
        self._ends = _PLAIN_LINE_END if binary else _LINE_END
        if ends:
            self._ends = re.compile(b"(%s.{%d})" % (re.escape(ends), after_end), re.DOTALL)
        self._partial = b""
        self._missed_start = False

    def skip_line(self) -> None:
        """Drop what comes before the next end, since its beginning was missed."""
        self._partial, self._missed_start = b"", True

    def feed(self, data: bytes) -> list[Frame]:
        if not self._own_ends:
            data = data.translate(None, b"\x11\x13")  # XON and XOFF
        *pieces, self._partial = self._ends.split(self._partial + data)
        frames = []
        for line, end in zip(pieces[::2], pieces[1::2], strict=True):
            if self._missed_start:
                self._missed_start = False
            elif len(line) > MAX_LINE:
                frames.append(self._garbled(line[:MAX_LINE]))
            elif not (self._binary or (line + end).isascii()):
                frames += [self._garbled(line + end)] if line else []
            elif line := line.lstrip(b"\0"):
                frames.append(self._frame(line + end if self._after_end else line))
        kept = len(self._own_ends or b"-") + self._after_end - 1
        if len(self._partial) > MAX_LINE + kept:
            frames += [] if self._missed_start else [self._garbled(self._partial[:MAX_LINE])]
            # The start of an end that is several bytes long may be here already.
            self._partial, self._missed_start = self._partial[len(self._partial) - kept :], True
        return frames

    def _frame(self, line: bytes) -> Frame:
        frame = self._classify(line.decode("latin-1"), self._unit)
        if self._keeps_unit and frame.unit:
            self._unit = frame.unit
        return frame

    @staticmethod
    def _garbled(data: bytes) -> Frame:
        return Frame("error", data.decode("latin-1"))
