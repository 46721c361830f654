from decimal import Decimal
from itertools import groupby

import pytest

from drivers.protocols.frames import Parser
from drivers.protocols.makes import PROTOCOLS
from tests.outside.conftest import cases


def protocol_of(case):
    name = case["protocol"]
    return name if name in PROTOCOLS else "mt-sics" if name == "mt-print" else name.split("-")[0]


FRAMES = sorted(cases("frames.json"), key=protocol_of)


def read(protocol, chunks):
    parser = Parser(PROTOCOLS[protocol].classify)
    return [frame for chunk in chunks for frame in parser.feed(chunk)]


def assert_read_rightly(frames, group):
    group = [case for case in group if case["frame"].strip()]  # an empty line is no frame
    assert len(frames) == len(group)
    for frame, case in zip(frames, group, strict=True):
        expect = case["expect"]
        grams = expect["grams"] and Decimal(expect["grams"])
        assert (frame.kind, frame.grams, frame.stable) == (
            expect["kind"],
            grams,
            expect["stable"],
        ), case
        assert frame.basis == expect.get("basis", case.get("basis", frame.basis)), case


def test_there_are_182():
    assert len(FRAMES) == 182


@pytest.mark.parametrize("case", FRAMES, ids=lambda case: ascii(case["frame"]))
def test_whole_and_byte_by_byte(case):
    data = case["frame"].encode("latin-1")
    for chunks in ([data], [bytes([byte]) for byte in data]):
        assert_read_rightly(read(protocol_of(case), chunks), [case])


def test_run_together():
    for protocol, group in groupby(FRAMES, protocol_of):
        group = list(group)
        data = "".join(case["frame"] for case in group).encode("latin-1")
        assert_read_rightly(read(protocol, [data]), group)
