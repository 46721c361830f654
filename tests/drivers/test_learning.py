"""Learning a format from a few loads."""

import asyncio
import tomllib
from decimal import Decimal
from random import Random

import pytest

from config.model import Balance as Settings
from drivers.protocols.custom import protocol_of
from drivers.protocols.frames import GRAMS_IN
from drivers.setup.columns import NotLearntError
from drivers.setup.learning import Load, learn, prove
from simulators.wire import Wire
from tests.command import COMMAND
from tests.drivers.layouts import Layout
from tests.drivers.test_balance import reading, weighs
from tests.site import until

LAYOUTS = 200


def taught(seed):
    layout = Layout(Random(seed))
    try:
        keys = learn(layout.lesson(), layout.unit).keys
        prove(keys, layout.taught(layout.load()))
    except NotLearntError:
        return layout, None
    return layout, protocol_of(Settings(protocol="custom", port="COM3", **keys))


def weights(protocol, layout, frame):
    frames = protocol.parser(layout.unit).feed((frame + layout.end).encode())
    return [(frame.grams, frame.stable) for frame in frames if frame.kind == "weight"]


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, LAYOUTS, 20))
def test_a_layout_is_read_rightly_or_refused(first):
    for seed in range(first, first + 20):
        layout, protocol = taught(seed)
        is_marked = layout.mark != ("", "") or (layout.blanks_unit and layout.shown_unit)
        for n in range(1000 if protocol else 0):
            shown = layout.load() * layout.random.choice([1, 1, -1])
            stable = layout.random.random() < 0.8
            frame = layout.frame(
                shown, stable=stable, tared=stable and layout.random.random() < 0.3
            )
            right = shown * GRAMS_IN[layout.unit], stable if is_marked else None
            assert weights(protocol, layout, frame) == [right], (seed, frame)
            lost = n % len(frame)
            assert weights(protocol, layout, frame[:lost] + frame[lost + 1 :]) == [], (seed, frame)


def test_nineteen_layouts_in_twenty_are_learnt():
    learnt = sum(taught(seed)[1] is not None for seed in range(LAYOUTS))
    print(f"{learnt} of {LAYOUTS} layouts were learnt")
    assert learnt >= 0.95 * LAYOUTS


def lesson(write, moving=None, scale=0):
    shown = [Decimal(text).scaleb(scale) for text in ("0", "50.2", "4200.5", "-412.0")]
    loads = [Load(write(each).encode(), each) for each in shown]
    return [*loads, *([Load(moving.encode(), None)] if moving else [])]


@pytest.mark.parametrize(
    ("loads", "unit", "says"),
    [
        (lesson(lambda n: f"{n:.1f} g\r\n"), "g", "do not keep their columns"),
        (lesson(lambda n: f"{n: .4f} kg\r\n", scale=-3), "kg", "one digit more"),
        (lesson(lambda n: f"{abs(n):8.1f} g\r\n"), "g", "no minus sign"),
        (lesson(lambda n: f"{n:8.1f} kg\r\n"), "g", "say kg"),
        (lesson(lambda n: f"{n:8.1f}{n:8.1f}\r\n"), "g", "twice"),
        (lesson(lambda n: f"{n:8.1f} g"), "g", "Nothing marks the end"),
        (lesson(lambda n: f"{n + 1:8.1f} g\r\n"), "g", "No frame holds"),
        (lesson(lambda n: f"{n:8.1f} g\r\n", "   311.0 g?\r\n"), "g", "lost a byte"),
        (lesson(lambda n: f"{n:8.1f} g\r\n")[:3], "g", "a negative"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(loads, unit, says):
    with pytest.raises(NotLearntError, match=says):
        learn(loads, unit)


def test_the_net_of_a_block_is_learnt_and_what_was_not_seen_is_said():
    def block(net):
        return f"BRUT {max(net, 0):8.1f}\r\nTARE {max(-net, 0):7.1f}\r\nNETT {net:8.1f}\r\n"

    learnt = learn(lesson(block), "g")
    prove(learnt.keys, Load(b"BRUT   2912.0\r\nTARE   412.0\r\nNETT   2500.0\r\n", Decimal(2500)))
    assert [words.split(".")[0] for words in learnt.unseen] == [
        "an overload",
        "a mark for motion",
        "a unit",
    ]
    with pytest.raises(NotLearntError, match=r"as 2500\.0 g"):
        prove(learnt.keys, Load(b"NETT   2500.0\r\n", Decimal(2912)))


async def test_listen_learns_a_stream_and_its_lines_then_read_it():
    shown, received = {"kilograms": 1.5, "mark": "="}, []

    def session(send):
        def repeat():
            if wire.plugged:
                send("\x02{mark}{kilograms:+08.3f}\x03".format(**shown).encode())
                asyncio.get_running_loop().call_later(0.05, repeat)

        repeat()
        return received.append

    await (wire := Wire(session)).plug()
    command = COMMAND, "listen", wire.address("socket"), "--learn"
    process = await asyncio.create_subprocess_exec(*command, stdin=-1, stdout=-1)
    for asks, kilograms, typed in [
        (b"lb, oz)? ", 0, "kg"),
        (b"shows it: ", 0, "0"),
        (b"shows it: ", 0.052, "0,052"),
        (b"shows it: ", 4.2, "4.020"),  # a slip, so it asks again
        (b"shows it: ", 4.2, "4.200 kg"),
        (b"shows it: ", -4.2, "-4.200"),
        (b"press Enter: ", 0.31, ""),
        (b"shows it: ", 12.345, "12.345"),
    ]:
        await process.stdout.readuntil(asks)
        shown.update(kilograms=kilograms, mark="=" if typed else "~")
        process.stdin.write(f"{typed}\n".encode())
    printed = (await process.communicate())[0].decode()
    assert (process.returncode, received) == (0, [])
    assert "not seen an overload" in printed
    keys = tomllib.loads(printed)["balances"]["main"]
    assert keys.pop("port") == wire.address("socket")
    async with reading(wire, **keys) as heard:
        await heard.next(weighs(12_345))
        shown.update(mark="~")
        await until(lambda: heard[-1].frame.stable is False)


def test_a_gross_beside_the_net_may_grow_past_the_loads_that_were_taught():
    def frame(net, gross):
        return f"G{gross:8.1f} N{net:8.1f}\r\n".encode()

    pairs = (0, 0), (52.3, 52.3), (6125, 6125), (-412, 0)
    learnt = learn([Load(frame(*pair), Decimal(f"{pair[0]:.1f}")) for pair in pairs], "g")
    prove(learnt.keys, Load(frame(12_345, 12_757), Decimal("12345.0")))
