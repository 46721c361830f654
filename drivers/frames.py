"""What a line from a balance can mean, and the way from bytes to lines. No I/O."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

Kind = Literal["weight", "overload", "underload", "busy", "error", "ignore", "blank"]
Basis = Literal["gross", "net", "tare"]
MAX_LINE = 128
_BLOCK_S = 0.6
GARBLED = "a garbled line"
_GRAMS_IN = {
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
    if (factor := _GRAMS_IN.get(unit)) is None:
        return Frame("error", raw, cause=f"a reading in {unit!r}, which is no mass: set grams")
    number = number.replace(" ", "").replace(",", ".")
    decimals = len(number.partition(".")[2])
    return Frame("weight", raw, Decimal(number) * factor, stable, factor.scaleb(-decimals), basis)


def seven_bit_framing(data: bytes) -> str | None:
    """Name the framing of 7-bit text that was read as 8N1, if its top bits fit one."""
    if data.isascii() or len(data) < 8:
        return None
    if all(byte > 127 for byte in data):
        return "7N2"
    parities = {byte.bit_count() % 2 for byte in data}
    return ("7O1" if parities.pop() else "7E1") if len(parities) == 1 else None


class Parser:
    """Split bytes into lines and classify each whole, holding at most MAX_LINE bytes."""

    def __init__(self, classify: Classify, unit: str = "g") -> None:
        self._classify, self._unit = classify, unit
        self._partial = b""
        self._headless = False

    def skip_line(self) -> None:
        """Drop what comes before the next line end, since its beginning was missed."""
        self._partial, self._headless = b"", True

    def feed(self, data: bytes) -> list[Frame]:
        data = data.translate(None, b"\x11\x13")  # XON and XOFF
        *pieces, self._partial = _LINE_END.split(self._partial + data)
        frames = []
        for line, end in zip(pieces[::2], pieces[1::2], strict=True):
            if self._headless:
                self._headless = False
            elif len(line) > MAX_LINE:
                frames.append(self._garbled(line[:MAX_LINE]))
            elif not (line + end).isascii():
                frames += [self._garbled(line + end)] if line else []
            elif line := line.lstrip(b"\0"):
                frames.append(self._classify(line.decode(), self._unit))
        if len(self._partial) > MAX_LINE:
            frames += [] if self._headless else [self._garbled(self._partial[:MAX_LINE])]
            self.skip_line()
        return frames

    @staticmethod
    def _garbled(data: bytes) -> Frame:
        cause = "bytes that are not lines of text: check baud and framing"
        if framing := seven_bit_framing(data):
            cause = f'text with the wrong parity: set framing = "{framing}"'
        return Frame("error", data.decode("latin-1"), cause=cause)


class Sifter:
    """Judge each weight by the lines around it. No format has a checksum to do that."""

    def __init__(self, *, single_lines: bool = False, doubt_first: bool = False) -> None:
        self._length = -1 if doubt_first else 0
        self._patient = single_lines  # whether to wait long for the rest of a block
        self._gross: Frame | None = None
        self._after_net = False

    def sift(self, frames: list[Frame]) -> list[Frame]:
        passed: list[Frame] = []
        for frame in map(self._whole, frames):
            # A printed block has gross, tare and net lines. The display shows the net.
            if frame.basis == "tare":
                self._gross, self._patient = None, True
            if frame.kind == "ignore":
                passed.append(frame)
                continue
            held, self._gross = self._gross, None
            passed += [held] if held and frame.basis != "net" and frame.kind == "weight" else []
            if frame.basis != "gross":
                passed.append(frame)
            elif not self._after_net:
                self._gross = frame
            self._after_net = frame.basis == "net"
        return passed

    def pause(self, quiet_s: float = _BLOCK_S) -> list[Frame]:
        """Note that the line has been quiet, so that no net line follows a gross one."""
        if self._patient and quiet_s < _BLOCK_S:
            return []
        held, self._gross, self._after_net = self._gross, None, False
        return [held] if held else []

    def _whole(self, frame: Frame) -> Frame:
        """Doubt a weight one byte shorter than the last: some formats come in both widths."""
        if frame.kind != "weight":
            return frame
        last, self._length = self._length, len(frame.raw)
        if last < 0:
            return Frame(
                "error", frame.raw, cause="its first line, which proves nothing: print again"
            )
        if self._length == last - 1:
            return Frame("error", frame.raw, cause="a line that lost a byte")
        return frame
