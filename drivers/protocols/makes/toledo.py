"""Toledo continuous output. Its sign, motion, point and unit are bits of three bytes."""

import re
from decimal import Decimal

from drivers.protocols.frames import Frame, weight

# STX, three status bytes, six digits as displayed, and perhaps six of tare. An optional checksum
# follows the CR that ends a frame, so it comes at the head of the next.
_FRAME = re.compile(r".{0,2}?(\x02([ -\x7f]{3})([ \d]{5}\d)(?:[ \d]{6})?)", re.DOTALL)
_ALWAYS_SET = 0x20
_NO_POINT = 2  # in the first byte's low bits. Each one more is a decimal place
_NEGATIVE, _OUT_OF_RANGE, _MOTION, _KILOGRAMS, _NOT_ZEROED = 0x02, 0x04, 0x08, 0x10, 0x40  # second
_GRAMS, _EXPANDED = 1, 0x10  # third. With 0 in its low bits, the second gives the unit


def classify(line: str, unit: str) -> Frame:
    if not (match := _FRAME.fullmatch(line)):
        return Frame("error", line)
    raw, (first, second, third) = match[1], match[2].encode()
    if not first & second & third & _ALWAYS_SET or " " in match[3].lstrip():
        return Frame("error", raw)
    if second & _OUT_OF_RANGE:
        return Frame("underload" if second & _NEGATIVE else "overload", raw)
    if second & _NOT_ZEROED:
        return Frame("error", raw, cause="that it has found no zero: empty its pan, and zero it")
    if (places := (first & 7) - _NO_POINT) < 0 or third & _EXPANDED or third & 7 > _GRAMS:
        cause = "a weight on a scale that is not sure: have it show kilograms, without its ×10"
        return Frame("error", raw, cause=cause)
    number = Decimal(int(match[3]) * (-1 if second & _NEGATIVE else 1)).scaleb(-places)
    unit = "g" if third & 7 else "kg" if second & _KILOGRAMS else "lb"
    return weight(raw, f"{number:f}", unit, stable=not second & _MOTION)
