"""Mettler Toledo MT-SICS, which Kern's KCP follows."""

import re
from decimal import Decimal

from config.messages import BAUD_AND_FRAMING
from drivers.protocols.frames import Basis, Frame, Kind, weight

# A balance answers SI with "S"; one emulator answers "SI".
_WEIGHT = re.compile(r"SI? ([SD]) +(-?\d+(?:\.\d+)?) +([A-Za-z%]+) *")
_POUNDS_AND_OUNCES = re.compile(r"SI? ([SD]) +(-?)(\d+):(\d\d(?:\.\d+)?) lb:oz *")
_PRINTED = re.compile(r" +([NGT]) {2,}(-?\d+(?:\.\d+)?) ([A-Za-z%]+) *")  # its printer format
_STATE = re.compile(r"(?:SI?|TI?|ZI?) ([-+I]) *")
_SERIAL_NUMBER = re.compile(r'I4 A "([ -~]*)" *')
_OTHER_REPLY = re.compile(r"(?:I\d+|TI?|TAC?|ZI?|M\d+) [ABSD](?: .*)?")
_FAULT = re.compile(r"SI? S +(Error \w+) *")
_STATES: dict[str, Kind] = {"+": "overload", "-": "underload", "I": "busy"}
_ERRORS = {
    "ES": "ES, unknown command: check that it is set to MT-SICS",
    "ET": "ET, a line fault: check " + BAUD_AND_FRAMING,
    "EL": "EL, it cannot weigh now: check its display",
}


def classify(line: str, unit: str) -> Frame:
    if match := _WEIGHT.fullmatch(line):
        return weight(line, match[2], match[3], stable=match[1] == "S")
    if match := _POUNDS_AND_OUNCES.fullmatch(line):
        ounces = 16 * int(match[3]) + Decimal(match[4])
        return weight(line, f"{match[2]}{ounces:f}", "oz", stable=match[1] == "S")
    if match := _PRINTED.fullmatch(line):
        if match[1] == "T":
            return Frame("ignore", line, basis="tare")
        basis: Basis = "net" if match[1] == "N" else "gross"
        return weight(line, match[2], match[3], stable=None, basis=basis)
    if match := _STATE.fullmatch(line):
        return Frame(_STATES[match[1]], line)
    if match := _SERIAL_NUMBER.fullmatch(line):
        return Frame("ignore", line, serial_number=match[1].strip())
    if _OTHER_REPLY.fullmatch(line):
        return Frame("ignore", line)
    if match := _FAULT.fullmatch(line):
        return Frame("error", line, cause=f"{match[1]}: see its manual")
    return Frame("error", line, cause=_ERRORS[line]) if line in _ERRORS else Frame("error", line)
