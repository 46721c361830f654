"""Sartorius SBI: 14 columns, or 20 with a label. A blank unit means unstable."""

import re

from drivers.protocols.frames import Basis, Frame, Kind, weight

# Sign, then ten columns that end in a space or a bracketed last digit, then the unit.
_VALUE = re.compile(r" *(\d+(?:[.,]\d+)?)(?:  ?|([.,]?)\[(\d)\])")
_LABELS: dict[str, Basis | None] = {"": None, "N": "net", "N1": "net", "G": "gross", "G#": "gross"}
_STATES: dict[str, Kind] = {
    **dict.fromkeys(("High", "H"), "overload"),
    **dict.fromkeys(("Low", "L"), "underload"),
    **dict.fromkeys(("", "C", "--"), "busy"),
}
_SERIAL_NUMBER = re.compile(r"(?:SerNo\.)? *(\d{8,12}) *")
_OTHER_LINE = re.compile(r"(?![NG][1#]? |Stat)[A-Z][ -~]*|[-\d. :/A-Za-z]*\d\d:\d\d[ :\dAPM]*|-+")


def columns(line: str, body: str, unit: str, basis: Basis | None = None) -> Frame | None:
    """Read the 14 columns of a weight, which A&D's KF format shares."""
    value, shown = _VALUE.fullmatch(body[1:11]), re.fullmatch(r"([A-Za-z%]*) *", body[11:])
    if len(body) != 14 or body[0] not in "+- " or not value or not shown:
        return None
    number = "".join(filter(None, (body[0], *value.groups())))
    if not re.fullmatch(r"[-+ ]\d+([.,]\d+)?", number):
        return None
    return weight(line, number, shown[1] or unit, stable=bool(shown[1]), basis=basis)


def classify(line: str, unit: str) -> Frame:
    label, body = (line[:6].rstrip(), line[6:]) if len(line) == 20 else ("", line)
    if label in _LABELS and (frame := columns(line, body, unit, _LABELS[label])):
        return frame
    if label in ("T", "T1", "T2"):
        return Frame("ignore", line, basis="tare")
    if label in ("Qnt", "Prc"):
        return Frame("error", line, cause="a count or a percentage: set it to weigh in grams")
    if match := _SERIAL_NUMBER.fullmatch(line):
        return Frame("ignore", line, serial_number=match[1])
    status = line.removeprefix("Stat").strip()
    if status in _STATES or status.startswith("Cal."):
        return Frame(_STATES.get(status, "busy"), line)
    if re.fullmatch(r"(?i)ERR +\d+|[A-Z]+\.ERR|OFF", status):
        return Frame("error", line, cause=f"{status}: see its display")
    return Frame("ignore" if _OTHER_LINE.fullmatch(line) else "error", line)
