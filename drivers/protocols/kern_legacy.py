"""Kern's older format: 16 columns. A blank or missing unit means unstable."""

import re

from drivers.frames import Frame, weight

_VALUE = re.compile(r"[ M]( *-? *\d+(?:\.\d+)?) ")
_UNIT = re.compile(r"([A-Za-z%]*) *")


def classify(line: str, unit: str) -> Frame:
    value, shown = _VALUE.fullmatch(line[:13]), _UNIT.fullmatch(line[13:])
    if len(line) in (13, 16) and value and shown:
        return weight(line, value[1], shown[1] or unit, stable=bool(shown[1]))
    if line.strip() == "=Overload=":
        return Frame("overload", line)
    if line.strip() == "Error":
        return Frame("error", line, cause="Error: see its display, and check for an overload")
    return Frame("error", line)
