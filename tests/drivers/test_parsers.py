"""Frames of our own, in the layouts that the makers document."""

import tracemalloc
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.fuzz_parsers import check_bytes, check_lost_byte
from drivers.protocols.blocks import Sifter
from drivers.protocols.diagnosis import what_came
from drivers.protocols.frames import MAX_LINE, Parser
from drivers.protocols.makes import PROTOCOLS
from simulators.dialects import DIALECTS, Display

NO_WEIGHT = {
    "mt-sics": [
        (b"S +", "overload"),
        (b"S -", "underload"),
        (b"S I", "busy"),
        (b"T S      412.0 g", "ignore"),
        (b'I4 A "4200"', "ignore"),
        (b"     T        412.0 g   ", "ignore"),
        (b"S S         31 PCS", "error"),
        (b"S S     61\x0087.3 g", "error"),
        (b"S S     ~~~~~~ g", "error"),
        (b"187.3 g", "error"),
        (b"S S     618", "error"),
        (b"S S  Error 3t", "error"),
        (b"ET", "error"),
    ],
    "sbi": [
        (b"Stat        High    ", "overload"),
        (b"Stat                ", "busy"),
        (b"T     +    412.0 g  ", "ignore"),
        (b"SerNo.    0000004200", "ignore"),
        (b"Prc   +     97.5 %  ", "error"),
        (b"+ ~~~~~~~~ g  ", "error"),
    ],
    "and": [
        (b"OL,+099999.9  g", "overload"),
        (b"-999999999", "underload"),
        (b"PT,+000412.0  g", "ignore"),
        (b"QT,+00000031 PC", "error"),
        (b"ST,+006\x0087.3  g", "error"),
    ],
    "ohaus": [(b"    412.0 g     T", "ignore"), (b"SR 2.07", "ignore"), (b"87.3 g    G", "error")],
    "kern-legacy": [(b"  =Overload=", "overload"), (b"          31 pcs", "error")],
    "adam": [
        (b"Total   6187.3 g ", "ignore"),
        (b"OL,NT,+ 9999.9 g  ", "overload"),
        (b"87.3 g ", "error"),
    ],
}


def read(protocol, data, size=10_000, unit="g"):
    parser = PROTOCOLS[protocol].parser(unit)
    return [frame for i in range(0, len(data), size) for frame in parser.feed(data[i : i + size])]


def sent(dialect, display):
    return f"{dialect.weight(display)}{dialect.end}".encode("latin-1")


def weights(frames):
    return [frame.grams for frame in frames if frame.kind == "weight"]


@pytest.mark.parametrize("protocol", NO_WEIGHT)
def test_overloads_tares_totals_and_counts_are_no_weights(protocol):
    lines, kinds = zip(*NO_WEIGHT[protocol], strict=True)
    assert tuple(frame.kind for frame in read(protocol, b"\r\n".join(lines) + b"\r\n")) == kinds


shown = st.builds(
    Display, st.integers(-160_000, 160_000).filter(bool).map(lambda n: n / 10), st.booleans()
)


@pytest.mark.long
@pytest.mark.parametrize("name", DIALECTS)
@given(
    st.lists(shown, min_size=1, max_size=4),
    st.integers(1, 40),
    st.sampled_from(["\r\n", "\r", "\r\n\0"]),
)
def test_every_format_keeps_its_sign_and_mark_wherever_the_reads_fall(name, displays, size, end):
    dialect = DIALECTS[name]
    end = end if dialect.end.isspace() else dialect.end + end * (size % 2)
    data = "".join(dialect.weight(display) + end for display in displays).encode("latin-1")
    frames = [frame for frame in read(dialect.protocol, data, size) if frame.kind != "ignore"]
    frames = frames[:: 2 if name == "ohaus-block" else 1]
    marked = name not in ("and-nu", "adam", "adam-cbk")
    assert [(frame.grams, frame.stable) for frame in frames] == [
        (Decimal(str(display.grams)), display.stable if marked else None) for display in displays
    ]


@pytest.mark.parametrize("name", DIALECTS)
def test_no_overload_is_a_number(name):
    dialect = DIALECTS[name]
    *_, frame = read(dialect.protocol, sent(dialect, Display(None, False)))
    assert frame.kind in ("overload", "error")


@pytest.mark.parametrize(
    ("protocol", "line", "unit", "grams"),
    [
        ("mt-sics", b"S S     4.2005 kg", "g", "4200.5"),
        ("mt-sics", b"S S 1:08.0 lb:oz", "g", "680.388555"),
        ("mt-sics", b"\x13S S       2.00\x11 lb", "g", "907.18474"),
        ("and", b"ST,+01000.00 GN", "g", "64.79891"),
        ("and", b"+004.2005", "kg", "4200.5"),
        ("sbi", b"-  412.0[5]g  ", "g", "-412.05"),
        ("kern-legacy", b"       100.0 gn ", "g", "6.479891"),
        ("ohaus", b"-  0.412 kg    N", "g", "-412"),
    ],
)
def test_units_are_converted_on_every_frame(protocol, line, unit, grams):
    assert weights(read(protocol, line + b"\r\n", unit=unit)) == [Decimal(grams)]


def with_parity(data, odd):
    return bytes(byte | (byte.bit_count() + odd) % 2 << 7 for byte in data)


@pytest.mark.parametrize("name", [n for n in DIALECTS if n != "st-gs-cas"])
@pytest.mark.parametrize(("odd", "framing"), [(0, "7E1"), (1, "7O1")])
def test_seven_bits_read_as_eight_give_no_weight_and_name_the_framing(name, odd, framing):
    dialect = DIALECTS[name]
    data = with_parity(sent(dialect, Display(6187.3, True)), odd)
    assert weights(read(dialect.protocol, data)) == []
    assert what_came(data).framing == framing


def test_an_endless_line_takes_no_memory_and_its_tail_is_no_weight():
    parser = Parser(PROTOCOLS["mt-sics"].classify)
    tracemalloc.start()
    frames = [frame for _ in range(2000) for frame in parser.feed(b"x" * (MAX_LINE * 8))]
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    frames += parser.feed(b"S S       12.0 g\r\nS +\r\n")
    assert [frame.kind for frame in frames] == ["error", "overload"]
    assert held_bytes < 200_000  # of two million fed


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("GTN", [2500]),
        ("NTG", [2500]),
        ("GTNGTN", [2500, 2500]),
        ("G", [2912]),
        ("GG", [2912, 2912]),
    ],
)
def test_a_printed_block_gives_its_net_line(labels, expected):
    grams, sifter = {"G": 2912, "T": 412, "N": 2500}, Sifter()
    data = "".join(f"{label}     + {grams[label]:8.1f} g  \r\n" for label in labels).encode()
    assert weights(sifter.sift(read("sbi", data)) + sifter.pause()) == expected


def test_a_wide_frame_that_lost_a_digit_is_not_taken_for_a_narrow_one():
    frames = Sifter().sift(
        read("and", b"ST,+006187.30  g\r\nST,+00687.30  g\r\nST,+006187.30  g\r\n")
    )
    assert weights(frames) == [Decimal("6187.3")] * 2


pieces = st.sampled_from(
    [d.weight(Display(-61.5, True)).encode("latin-1") for d in DIALECTS.values()]
    + [b"\r\n", b"\x03", b"g;"]
)


@given(
    st.lists(
        pieces | st.binary(max_size=3) | st.text("0189 +-.,[]?gkSN", max_size=16).map(str.encode)
    )
)
def test_fuzz_any_bytes(chunks):
    assert check_bytes(b"".join(chunks)) is None


@pytest.mark.long
@pytest.mark.parametrize("name", DIALECTS)
@given(shown)
def test_fuzz_a_frame_that_lost_a_byte(name, display):
    assert check_lost_byte(name, display) is None


@pytest.mark.parametrize("by_key", [False, True])
def test_a_gross_line_is_never_released_once_a_tare_follows(by_key):
    sifter = Sifter(by_key=by_key)
    gross, tare = read("sbi", b"G#    +   2850.0 g  \r\nT     +    350.0 g  \r\n")
    assert weights(sifter.sift([gross, tare]) + sifter.pause()) == []
    assert weights(sifter.sift([gross]) + sifter.pause(0.2)) == []
    assert weights(sifter.pause(1)) == [2850]
