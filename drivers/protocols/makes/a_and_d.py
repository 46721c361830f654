"""A&D, in any of its output formats: standard, CSV, DP, KF, MT and NU."""

import re

from config.messages import BAUD_AND_FRAMING, setting
from drivers.protocols.frames import Frame, Kind, weight
from drivers.protocols.makes import sbi

_NUMBER = r"\d+(?:[.,]\d+)?"
_UNIT = r"(?=.{3}$) *([A-Za-z%]+)"
# CSV may have an id, a number, a date and a time in front.
_STANDARD = re.compile(rf"(?:[ -~]*[,;])?(ST|US|QT)[,;]([-+]{_NUMBER})[,;]?{_UNIT}")
_DUMP_PRINT = re.compile(rf"(?=.{{16}}$)(WT|US|QT) +([-+]?{_NUMBER}){_UNIT}")
_MT = re.compile(rf"([S ][ D])(?=[- \d.,]{{9}}) *(-?{_NUMBER}) ([A-Za-z%]+)")
_NUMBER_ONLY = re.compile(rf"(?=.{{9,10}}$)[-+]{_NUMBER}")
_OUT_OF_RANGE = re.compile(r"(?:[ -~]*[,;])?OL[,;]([-+])[ -~]*|SI([-+])|([-+])9{8,9}")
_STATES: dict[str, Kind] = {
    **dict.fromkeys(("E", "H"), "overload"),
    **dict.fromkeys(("-E", "L"), "underload"),
    "EC,E02": "busy",
}
_OTHER_LINE = re.compile(r"(?:TN|ID|PT),[ -~]*|[A-Z\d][-A-Z\d]*|No\. *\d+|[\d/]{8,10}|[\d:]{8}|")


def classify(raw: str, unit: str) -> Frame:
    line = raw.lstrip("\x06")  # an acknowledgement, which may lack its own line end
    if match := _OUT_OF_RANGE.fullmatch(line):
        return Frame("overload" if "+" in match.groups() else "underload", raw)
    if kind := _STATES.get(line.strip()):
        return Frame(kind, raw)
    match = _STANDARD.fullmatch(line)
    if match := match if match and len(match[2]) in (9, 10) else _DUMP_PRINT.fullmatch(line):
        return weight(
            raw, match[2], "PC" if match[1] == "QT" else match[3], stable=match[1] != "US"
        )
    if frame := sbi.columns(raw, line, unit):
        return frame
    if match := _MT.fullmatch(line):
        return weight(raw, match[2], match[3], stable=match[1][1] != "D")
    if _NUMBER_ONLY.fullmatch(line):
        return weight(raw, line, unit, stable=None)
    if line.startswith("SN,"):
        return Frame("ignore", raw, serial_number=line[3:].strip())
    if re.fullmatch(r"EC,E\d\d", line):
        cause = f"error {line[3:]}: check " + setting("line_end") + ", " + BAUD_AND_FRAMING
        return Frame("error", raw, cause=cause)
    return Frame("ignore" if _OTHER_LINE.fullmatch(line) and line != "ES" else "error", raw)
