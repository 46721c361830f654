"""Ohaus. Layouts differ by model, but the order is fixed: value, unit, "?" if unstable, legend."""

import re

from drivers.frames import Basis, Frame, weight

# No model's value has under eight columns, so the tail of a line is no reading.
_READING = re.compile(
    r"(?:([GNT]) )?(?=[- ][- \d.]{7})( *-? *\d+(?:\.\d+)?) +([A-Za-z%]+) *(\?)? *"
    r"([GNT]|NET|B/G|PT|TOTAL)? *(?:\d\d:\d\d:\d\d)? *"
)
_BASES: dict[str, Basis] = {"G": "gross", "B/G": "gross", "N": "net", "NET": "net"}
_OTHER_LINE = re.compile(r"OK!|S[Rr] +[\d.]+|[A-Za-z][A-Za-z ]*:[ -~]*|[\d/.-]{8,10}[ \d:APM]*")


def classify(line: str, unit: str) -> Frame:
    if match := _READING.fullmatch(line):
        if (legend := match[1] or match[5] or "") in ("T", "PT", "TOTAL"):
            return Frame("ignore", line, basis=None if legend == "TOTAL" else "tare")
        return weight(line, match[2], match[3], stable=not match[4], basis=_BASES.get(legend))
    if line == "ES":
        return Frame(
            "error", line, cause='ES, unknown command: check protocol, or use mode = "stream"'
        )
    return Frame("ignore" if _OTHER_LINE.fullmatch(line) else "error", line)
