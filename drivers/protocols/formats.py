"""A balance's format as data: patterns in, frames out. No I/O."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache, reduce
from operator import xor

from drivers.protocols.frames import Basis, Frame, Kind, weight

Groups = Mapping[str, str | None]
CHECKS: dict[str, Callable[[bytes], int]] = {
    "xor": lambda data: reduce(xor, data, 0),
    "sum": lambda data: sum(data) % 256,
}
_BASES: tuple[Basis, ...] = "gross", "net", "tare"
# A sign may stand off from its digits. A last, doubtful digit may be set off by "/" or brackets.
_NUMBER = re.compile(r" *([-+]?) *(\d+|\d{1,3}(?:,\d{3})+(?=\.)|(?=[.,]\d))([.,]\d*)? *", re.ASCII)


class PatternError(Exception):
    """A user's pattern cannot be trusted with a frame. The message follows "The balance sent"."""


def number_in(text: str) -> Decimal | None:
    """Read a frame's value, keeping its decimal places."""
    if not (match := _NUMBER.fullmatch(re.sub(r"/(?=\d *$)|\[(\d)\](?= *$)", r"\1", text))):
        return None
    sign, whole, fraction = match.groups("")
    return Decimal(f"{sign}{whole.replace(',', '') or 0}.{fraction[1:]}")


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.ASCII | re.DOTALL)


def _match_built_in(pattern: str, line: str) -> Groups | None:
    return match.groupdict() if (match := _compiled(pattern).fullmatch(line)) else None


@dataclass(frozen=True)
class Format:
    """Each pattern is of a whole frame. docs/balances.md says what a weight's groups mean."""

    weights: Sequence[str]
    states: Mapping[Kind, str] = field(default_factory=dict)  # these outrank a weight
    faults: Mapping[str, str] = field(default_factory=dict)  # by pattern, the cause
    ignore: str | None = None
    any_case: bool = True  # a unit may be in capitals. False where "G" means gross
    decimals: int = 0  # the decimal places of a value that has no point
    check: str | None = None
    match: Callable[[str, str], Groups | None] = _match_built_in

    def __call__(self, line: str, unit: str) -> Frame:
        try:
            # Where something else ends a frame, a line end may follow that.
            for text in dict.fromkeys((line, line.lstrip("\r\n\0"))):
                if frame := self._classified(text, unit):
                    return frame
        except PatternError as fault:
            return Frame("error", line, cause=str(fault))
        return Frame("error", line)

    def _classified(self, line: str, unit: str) -> Frame | None:
        for kind, pattern in self.states.items():
            if self.match(pattern, line) is not None:
                return Frame(kind, line)
        for pattern, cause in self.faults.items():
            if self.match(pattern, line) is not None:
                return Frame("error", line, cause=cause.format(line))
        for pattern in self.weights:
            if (groups := self.match(pattern, line)) and (
                frame := self._weight(line, groups, unit)
            ):
                return frame
        is_other = self.ignore and self.match(self.ignore, line) is not None
        return Frame("ignore", line) if is_other else None

    def _weight(self, line: str, groups: Groups, usual_unit: str) -> Frame | None:
        marks = {name: text.strip() for name, text in groups.items() if text and text.strip()}
        if (number := number_in(marks.get("value", ""))) is None:
            return None
        if self.check and not self._passes_check(groups):
            return Frame("error", line, cause="a frame that fails its check: look at the cable")
        basis = next((name for name in _BASES if name in marks), None)
        if basis == "tare":
            return Frame("ignore", line, basis=basis)
        if not re.search("[.,]", marks["value"]):
            if not re.fullmatch("[0-6]", places := marks.get("decimals", str(self.decimals))):
                return None
            number = number.scaleb(-int(places))
        number = -abs(number) if "-" in marks.get("sign", "") else number
        unit = marks.get("unit", usual_unit)
        unit = unit.lower() if self.any_case else unit
        frame = weight(line, f"{number:f}", unit, stable=_stability(groups, marks), basis=basis)
        return replace(frame, unit=unit) if "unit" in marks and frame.kind == "weight" else frame

    def _passes_check(self, groups: Groups) -> bool:
        checked, given = (groups.get(name) or "" for name in ("checked", "check"))
        expected = CHECKS[self.check or ""](checked.encode("latin-1"))
        return given.upper() == f"{expected:02X}" if len(given) == 2 else given == chr(expected)


def _stability(groups: Groups, marks: Mapping[str, str]) -> bool | None:
    if "unstable" in marks or "stable" in marks:
        return "unstable" not in marks
    # With one kind of mark, its absence means the other. With both or neither, it says nothing.
    return None if ("stable" in groups) == ("unstable" in groups) else "unstable" in groups
