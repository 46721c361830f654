"""Declared formats: the built-in makes' examples from their references, and users' own."""

from decimal import Decimal
from itertools import permutations, product

import pytest

from config.loader import LabFileError, load
from drivers.protocols.blocks import Sifter
from drivers.protocols.custom import protocol_of
from drivers.protocols.diagnosis import what_came
from drivers.protocols.makes import PROTOCOLS

YAOHUA = r"""
pattern = '\x02(?P<checked>(?P<sign>[-+])(?P<value>\d{6})(?P<decimals>\d))(?P<check>..)'
check = "xor"
ends = "\u0003"
unit = "kg"
"""
A12 = r"""
pattern = 'w(?:(?P<gross>w)|(?P<net>n)|(?P<tare>t))(?P<value>[-\d.]{7})(?P<unit>..)'
overload = 'ww.*OL.*'
ignore = 'No\..*'
"""
MARKED = r"""pattern = '(?P<unstable>[ ?])(?P<sign>[ -])(?P<value>.{8})'"""


def told(frames):
    return [(float(f.grams), f.stable) if f.kind == "weight" else f.kind for f in frames]


@pytest.mark.parametrize(
    ("make", "data", "expected"),
    [
        (
            "radwag",
            b"SI       6125.0 g  \r\nSI ?     6125.4 g  \r\n",
            [(6125, True), (6125.4, False)],
        ),
        ("radwag", b"SI   -    0.412 kg \r\n      6125.0 g  \r\n", [(-412, True), (6125, True)]),
        ("radwag", b"SI ^      0.000 kg \r\nv      0.000 kg \r\n", ["overload", "underload"]),
        ("radwag", b"SI I\r\nS A\r\nS E\r\n", ["busy", "ignore", "busy"]),
        ("vibra", b"+006125.0 G S\r\n-000.4120KG U\r\n", [(6125, True), (-412, False)]),
        ("vibra", b"+612.55/3 G S\r\n+ 6125.0 GH \r\n", [(612.553, True), (6125, None)]),
        ("vibra", b"+006125.0 G E\r\n+00000031PC S\r\nA00\r\n", ["error", "error", "ignore"]),
        ("shimadzu", b"   6125.0g \rS   6125.0g \r", [(6125, None), (6125, True)]),
        ("shimadzu", b"U-   412.0g \r\n  612.55[3]g \r", [(-412, False), (612.553, None)]),
        ("shimadzu", b"       oL  \r-      oL  \r", ["overload", "underload"]),
        ("adam-cbk", b"Date 1/2/26\r\nNet Wt.   6.125 Kg\r\n\r\n", ["ignore", (6125, None)]),
        ("adam-cbk", b"Unit Wt. 2.5 g\r\nPCS 10\r\nWt. 9.1 Kg\r\n", ["ignore"] * 3),
        ("st-gs", b"ST,GS,+  6.125KG\r\nUS,NT,-  0.412KG\r\n", [(6125, True), (-412, False)]),
        ("st-gs", b"ST,GS,\x01\xc4,   6.125 kg\r\nST,GS   6.125kg\r\n", [(6125, True)] * 2),
        ("st-gs", b"OL,GS,+ 99.999kg\r\nST,TR,+  0.412kg\r\n", ["overload", "ignore"]),
        ("st-gs", b"ST,GS,   4.200,kg\r\nST,GS,+01234.56   g\r\n", [(4200, True), (1234.56, True)]),
        ("adam-cbk", b"Net Wt 1.234 Kg\r\nUnit Wt 2 g\r\n", [(1234, None), "ignore"]),
        ("vibra", b"+4200.00 GdS\r\n+4200.00 G3U\r\n", [(4200, True), (4200, False)]),
        ("vibra", b"+4200.00 GTS\r\n+0002.00 GUS\r\n", ["error", "error"]),
        (
            "radwag",
            b"SI        4200.0 g  \r\nSI  ? -    412.0 g  \r\nSI  ^      0.000 kg \r\n",
            [(4200, True), (-412, False), "overload"],
        ),
        ("toledo", b"\x02-0 004200000000\r\x02-;    412\r", [(4200, True), (-412, False)]),
        ("toledo", b"\x02-4 999999000000\r\x02-6 000000000000\r", ["overload", "underload"]),
        (
            "toledo",
            b"\x02,  000100000000\r\x02+0!042000000000\r",
            [(453.59237, True), (4200, True)],
        ),
        # A dummy zero; not zeroed; expanded; tonnes; a space among its digits.
        ("toledo", b"\x02)0 004200\r\x02-p 004200\r\x02-00004200\r", ["error"] * 3),
        ("toledo", b'\x02-0"004200\r\x02-0 00 200\r', ["error"] * 2),
        ("adam", b"ST,GS,+  6.125KG\r\n", [(6125, True)]),
        ("rinstrum", b"\x02   6.125G\x03\x02-  0.412M\x03", [(6.125, True), (-0.412, False)]),
        (
            "rinstrum",
            b"\x02   6.125G  - kg\x03\x02   6.130GM -   \x03",
            [(6125, True), (6130, False)],
        ),
        ("rinstrum", b"\x02  99.999O\x03\x02   0.000E  - kg\x03", ["overload", "error"]),
    ],
)
def test_each_new_make(make, data, expected):
    assert told(PROTOCOLS[make].parser().feed(data)) == expected
    if any(isinstance(each, tuple) for each in expected) and make != "adam":
        assert make in what_came(data).makes


def test_toledos_sign_is_kept_under_every_status_and_checksum_and_by_every_make():
    for status, checksum in product(range(0x20, 0x80), range(0x80)):
        data = b"\x02-%c 000412000000\r%c" % (status, checksum) * 2
        read = told(PROTOCOLS["toledo"].parser().feed(data))
        if status & 0b1000100:  # out of range, or not zeroed
            assert read and not any(isinstance(each, tuple) for each in read)
        elif status & 0x20:
            size_g = 412 if status & 0x10 else 186.88005644
            assert read == [(size_g * (-1 if status & 2 else 1), not status & 8)] * 2
        assert checksum or set(what_came(data).makes) <= {"toledo"}


@pytest.mark.parametrize(
    "lines", [*permutations(["Gross: 2912.0 g G", "Net: 2500.0 g", "Tare: 412.0 g T"])]
)
def test_an_ohaus_that_names_each_weight_gives_its_net_or_nothing(lines):
    def grams(data):
        sifter = Sifter(by_key=True)
        frames = sifter.sift(PROTOCOLS["ohaus"].parser().feed(data)) + sifter.pause()
        return [frame.grams for frame in frames if frame.kind == "weight"]

    data = "\r\n".join(["01/21/2027  9:30 AM", *lines, " ", ""]).encode()
    assert grams(data) == [2500] == [what_came(data).weight.grams]
    assert grams(data.replace(b"2500.0", b"25#0.0")) == []


@pytest.fixture
def declare(tmp_path):
    def declared(keys, protocol="custom"):
        text = f'[lab]\nname = "L"\n[balances.b]\nprotocol = "{protocol}"\nport = "COM3"\n{keys}'
        (tmp_path / "lab.toml").write_text(text, encoding="utf-8")
        return load(tmp_path / "lab.toml").balances["b"]

    return declared


@pytest.mark.parametrize(
    ("keys", "data", "expected"),
    [
        (YAOHUA, b"\x02+006125318\x03\r\n\x02+006135318\x03", [(6125, None), "error"]),
        (A12, b"wn006.125kg\r\nww-00.412KG\nwt000.412kg\r", [(6125, None), (-412, None), "ignore"]),
        (A12, b"ww   OL  kg\r\nNo. 3\r\nwn006.125pc\r\n", ["overload", "ignore", "error"]),
        (MARKED, b" -   412,5\r\n?  1,225.5\r\n", [(-412.5, True), (1225.5, False)]),
        (MARKED, b"   61 25.0\r\n   6.12.50\r\n          \r\n  1e3     \r\n", ["error"] * 4),
        (MARKED + "\ndecimals = 1", b"  00061250\r\n", [(6125, True)]),
        (
            "pattern = '(?P<value>.*)'\nends = '\\r\\x03'",
            b"1" * 500 + b"\r\x037\r\x03",
            ["error", (7, None)],
        ),
    ],
)
def test_a_users_format(declare, keys, data, expected):
    settings = declare(keys)
    for size in (1, 1000):
        parser = protocol_of(settings).parser(settings.unit)
        chunks = (data[n : n + size] for n in range(0, len(data), size))
        assert told(frame for chunk in chunks for frame in parser.feed(chunk)) == expected


@pytest.mark.parametrize("ask", [r'"W\r\n"', r"'W\r\n'", r"'\x57\x0d\x0a'"])
def test_a_command_means_the_same_in_either_quotes(declare, ask):
    assert protocol_of(declare(f"{MARKED}\nask = {ask}")).ask_weight == b"W\r\n"


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ("", "pattern: missing"),
        ("pattern = '(?P<value>'", "no regular expression"),
        ("pattern = '(\\d+)'", "no group"),
        ("pattern = '(?P<value>\\d+)(?P<sing>-)'", "sing is none of"),
        ('pattern = "(?P<value>\\d+)"', "Put it in single quotes"),
        ("pattern = '(?P<value>((1{99}){99}){99})'", "repeats"),
        (MARKED + '\ncheck = "xor"', "go together"),
        ("pattern = '(?P<checked>(?P<value>1))(?P<check>..)'", "check: missing"),
        (MARKED + '\nends = "€"', "no single byte"),
        (MARKED + "\nafter_end = 1", "nothing says what ends a frame"),
    ],
)
def test_a_bad_format_is_refused_with_its_cause(declare, keys, says):
    with pytest.raises(LabFileError, match=says):
        declare(keys)


@pytest.mark.parametrize(
    ("pattern", "sound", "spoilt", "says"),
    [
        (r"[-+](?P<value>[ \d]{4})g", "+6125g", "-6125g", "drops the minus sign"),
        (r".*(?P<value>\d+\.\d+)(?P<unit>kg)", "W 6.125kg", "W12.345kg", "cuts digits off"),
        (r"(?P<value>[\d.]{5}) ?k?g", "06125 g", "6.125kg", 'set unit = "kg"'),
        (r"ID-(?P<value>[-\d]{5})", "ID-06125", "ID-6125", "garbled"),
    ],
)
def test_what_a_pattern_would_pass_over_is_no_weight(declare, pattern, sound, spoilt, says):
    parser = protocol_of(declare(f"pattern = '{pattern}'")).parser()
    good, bad = parser.feed(f"{sound}\n{spoilt}\n".encode())
    assert (good.grams, bad.grams) == (6125, None)
    assert says in bad.cause


def test_a_built_in_make_takes_no_pattern(declare):
    with pytest.raises(LabFileError, match="has its own format"):
        declare(MARKED, "ohaus")


def test_a_pattern_that_would_never_end_is_given_up(declare):
    parser = protocol_of(declare(r"pattern = '(?P<value>(?:\d|\d\d|\d\d\d)+)\1g'")).parser()
    frames = parser.feed((b"1" * 120 + b"xg\n") * 50)
    assert {frame.cause for frame in frames} == {
        "a frame that its pattern is too slow on: simplify it"
    }


LINES = {
    "N": b"     2500.0     g   N\r\n",
    "n": b"     2500.0     g\r\n",  # the net, with no legend
    "G": b"     2912.0     g   G\r\n",
    "g": b"     2912.0     g\r\n",  # the gross, with no legend
    "T": b"      412.0     g   T\r\n",
    "x": b"     25\x000.0     g   N\r\n",  # the net, damaged
}
BLOCKS = [
    "".join(b) for lines in ("NG", "nG", "NGT", "nGT", "xG", "GT") for b in permutations(lines)
]


def grams_of(sifter, block):
    parser = PROTOCOLS["ohaus"].parser()
    frames = [frame for line in block for frame in sifter.sift(parser.feed(LINES[line]))]
    return [frame.grams for frame in frames + sifter.pause() if frame.kind == "weight"]


@pytest.mark.parametrize("block", BLOCKS)
def test_a_print_gives_its_net_or_nothing(block):
    right = [Decimal(2500)] if "n" in block.lower() else []
    sifter = Sifter(by_key=True, doubt_first=True)
    assert grams_of(sifter, block) in ([], right)
    assert grams_of(sifter, block) == right
    assert grams_of(Sifter(), block * 3) == right * 3
    heard = what_came(b"".join(LINES[line] for line in block))
    assert [heard.weight.grams] == right if heard.weight else not right


@pytest.mark.parametrize("block", ["ng", "gn", "nTg"])
@pytest.mark.parametrize("doubt_first", [True, False])
def test_two_weights_with_no_legend_give_neither(block, doubt_first):
    sifter = Sifter(by_key=True, doubt_first=doubt_first)
    assert grams_of(sifter, block) + grams_of(sifter, block) == []
    assert grams_of(sifter, "n") + grams_of(sifter, "g") == [2500, 2912]


def test_a_lone_gross_is_taken_once_the_tare_is_plainly_gone():
    sifter = Sifter(by_key=True)
    assert [grams_of(sifter, block) for block in ("NG", "G", "G")] == [[2500], [], [2912]]
