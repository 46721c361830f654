"""Frames of our own, in the layouts that the makers document."""

from decimal import Decimal

import pytest

from drivers.frames import MAX_LINE, Parser
from drivers.protocols import PROTOCOLS

LINES = [
    (b"S S     6187.3 g", "weight", "6187.3", True),
    (b"S D     -412.0 g", "weight", "-412", False),
    (b"S S     4.2005 kg", "weight", "4200.5", True),
    (b"S S       2.00 lb", "weight", "907.18474", True),
    (b"S S 1:08.0 lb:oz", "weight", "680.388555", True),
    (b"S +", "overload", None, None),
    (b"S -", "underload", None, None),
    (b"S I", "busy", None, None),
    (b"T S      412.0 g", "ignore", None, None),
    (b'I4 A "4200"', "ignore", None, None),
    (b"S S         31 PCS", "error", None, None),
    (b"S S       97.5 %", "error", None, None),
    (b"S S     61\x0087.3 g", "error", None, None),
    (b"S S     6\xb187.3 g", "error", None, None),
    (b"187.3 g", "error", None, None),
    (b"S S     618", "error", None, None),
    (b"S S  Error 3t", "error", None, None),
]


@pytest.mark.parametrize("size", [1, 7, 10_000])
def test_lines_are_classified_wherever_the_reads_fall(size):
    parser, data = Parser(PROTOCOLS["mt-sics"].classify), b"".join(x[0] + b"\r\n" for x in LINES)
    frames = [f for i in range(0, len(data), size) for f in parser.feed(data[i : i + size])]
    assert [(f.kind, f.grams, f.stable) for f in frames] == [
        (kind, grams and Decimal(grams), stable) for _, kind, grams, stable in LINES
    ]


def test_the_tail_of_an_endless_line_is_no_weight():
    parser = Parser(PROTOCOLS["mt-sics"].classify)
    frames = parser.feed(b"x" * (MAX_LINE + 1)) + parser.feed(b"S S       12.0 g\r\nS +\r\n")
    assert [frame.kind for frame in frames] == ["error", "overload"]
