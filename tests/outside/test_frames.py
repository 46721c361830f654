from decimal import Decimal

import pytest

from drivers.frames import Parser
from drivers.protocols import PROTOCOLS
from tests.outside.conftest import cases

FRAMES = [case for case in cases("frames.json") if case["protocol"] == "mt-sics"]


@pytest.mark.parametrize("case", FRAMES, ids=lambda case: ascii(case["frame"]))
def test_frame(case):
    (frame,) = Parser(PROTOCOLS["mt-sics"].classify).feed(case["frame"].encode("latin-1"))
    expect = case["expect"]
    grams = expect["grams"] and Decimal(expect["grams"])
    assert (frame.kind, frame.grams, frame.stable) == (expect["kind"], grams, expect["stable"])
