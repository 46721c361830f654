"""Adam Equipment: Highland's two printed formats and its stream, and the ACB's stream."""

import re

from drivers.frames import Basis, Frame, weight

_READING = re.compile(
    r"(?:(?:(ST|US),)?(GS|NT|GROSS|NET),?|(?=.{16}$)(?=[- ]))"
    r"( *[-+]? *\d+(?:\.\d+)?) *([A-Za-z%]+) *"
)
_BASES: dict[str, Basis] = {"GS": "gross", "GROSS": "gross", "NT": "net", "NET": "net"}


def classify(line: str, unit: str) -> Frame:
    if match := _READING.fullmatch(line):
        stable = None if match[1] is None else match[1] == "ST"
        return weight(line, match[3], match[4], stable=stable, basis=_BASES.get(match[2]))
    if line.startswith("OL,"):
        return Frame("underload" if "-" in line else "overload", line)
    if re.fullmatch(r"!E[UKF]", line):
        return Frame("error", line, cause=f'{line}, a refused command: use mode = "stream"')
    return Frame("ignore" if line.startswith(("No.", "Total")) else "error", line)
