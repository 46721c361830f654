"""Lessons for balances that must be asked, that check their frames, or that say more."""

import asyncio
import tomllib
from decimal import Decimal
from functools import reduce
from operator import xor
from random import Random

import pytest

from config.model import Balance as Settings
from daq.bench import rehearse_capture
from drivers.protocols.custom import protocol_of
from drivers.protocols.diagnosis import what_came
from drivers.setup.columns import NotLearntError
from drivers.setup.learning import Load, learn
from simulators.balance import Balance
from simulators.wire import Wire
from tests.api.browser import browsing, needs_chromium
from tests.command import COMMAND
from tests.drivers.test_balance import reading, weighs
from tests.drivers.test_diagnosis import balance_at, command, plugged, talker

LOADS_KG = ["0.000", "0.052", "12.345", "-4.200"]


def body(kilograms, mark="S"):
    return f"{mark}{'-' if kilograms < 0 else ' '}{abs(kilograms):6.3f}kg".encode()


def cas(text, check=lambda data: reduce(xor, data)):
    return b"\x01\x02" + text + bytes([check(text)]) + b"\x03\x04"


FRAMES = {
    "before ETX and EOT": cas,
    "after ETX": lambda text: b"\x02" + text + b"\x03" + bytes([reduce(xor, text + b"\x03")]),
    "before CR LF": lambda text: text + bytes([sum(text) % 256]) + b"\r\n",
    "as two digits after ETX": lambda text: b"\x02%s\x03%02X" % (text, reduce(xor, text)),
}


def taught(frame, *, streams=False):
    shown = [*map(Decimal, LOADS_KG), None]
    texts = [body(Decimal("0.311"), "U") if each is None else body(each) for each in shown]
    loads = (
        Load(frame(t) * (4 if streams else 1), s, streams)
        for t, s in zip(texts, shown, strict=True)
    )
    return learn(list(loads), "kg").keys


def grams_in(keys, data):
    frames = protocol_of(Settings(protocol="custom", port="COM3", **keys)).parser("kg").feed(data)
    return [frame.grams if frame.kind == "weight" else frame.kind for frame in frames]


@pytest.mark.parametrize("streams", [False, True])
@pytest.mark.parametrize("place", FRAMES)
def test_a_check_is_learnt_wherever_it_stands_and_whatever_its_value(place, streams):
    keys, random = taught(frame := FRAMES[place], streams=streams), Random(1)
    for grams in (random.randrange(-9999, 30_000) for _ in range(500)):
        data = frame(text := body(Decimal(grams) / 1000))
        assert what_came(data).is_text and grams_in(keys, data * 2) == [grams] * 2, data
        wrong = text[:-3] + b"%d" % ((int(text[-3:-2]) + 1) % 10) + text[-2:]
        assert grams_in(keys, data.replace(text, wrong)) == ["error"]


def test_a_check_of_another_kind_is_named():
    with pytest.raises(NotLearntError, match="probably a check byte"):
        taught(lambda text: cas(text, lambda data: 0x80 + sum(data) * 7 % 127))


@pytest.mark.parametrize(
    ("then", "later"),
    [
        ("{}\r\nSTATUS OK\r\n", "{}\r\nSTATUS OK\r\n"),
        ("10:30:00\r\n{}\r\n", "11:02:59\r\n{}\r\n"),
        ("31 Dec 9:30 AM\r\n{}\r\n", "1 Jan 12:30 PM\r\n{}\r\n"),
        ("{} 31/12/26 10:30 AM\r\n", "{} 01/01/27 02:31 PM\r\n"),
    ],
)
def test_a_streams_status_or_time_is_passed_over_then_and_later(then, later):
    keys = taught(lambda text: then.format(text.decode()).encode(), streams=True)
    read = grams_in(keys, later.format(body(4.2).decode()).encode())
    assert [each for each in read if each != "ignore"] == [4200]


async def test_a_format_that_is_read_but_never_settles_is_not_learnt():
    keys = taught(lambda text: text + b"\r\n", streams=True)
    async with plugged(talker(body(4.2) + b"\r\nBATTERY LOW\r\n")) as wire:
        line = {"protocol": "custom", "port": wire.address("socket"), "mode": "stream"}
        with pytest.raises(NotLearntError, match=r"could not capture.*BATTERY LOW"):
            await rehearse_capture(Settings(**line, **keys))
        assert await rehearse_capture(Settings(**line, **keys, ignore="BATTERY LOW")) == 4200


class Cas:
    """Silent until ENQ, and deaf to a DC1 that does not wait for its ACK."""

    def __init__(self):
        self.text, self.received, self.wire = body(1.5), [], Wire(self.session)

    def session(self, send):
        def receive(data):
            if data == b"\x05":
                send(b"\x06")
            elif (self.received[-1:], data) == ([b"\x05"], b"\x11"):
                send(cas(self.text))
            self.received.append(data)

        return receive


LESSON = [*((kg, "S") for kg in LOADS_KG), ("0.311", "U"), ("6.125", "S")]


async def test_listen_offers_to_ask_and_sends_nothing_until_it_is_told_to(tmp_path):
    async with plugged((scale := Cas()).wire) as wire:
        listen = "listen", wire.address("socket"), "--seconds", "0.3"
        code, printed = await command(tmp_path, *listen)
        assert (
            (code, scale.received) == (1, []) and "cas, mt-sics" in printed and "--ask" in printed
        )
        assert "did not answer that request" in (await command(tmp_path, *listen, "--ask", "W"))[1]
        assert (await command(tmp_path, *listen, "--ask", "€"))[0] == 2


async def test_listen_asks_a_known_make_by_a_typed_request(tmp_path):
    (balance := Balance("radwag")).load_g = 6125
    async with plugged(balance.wire) as wire:
        _, printed = await command(tmp_path, "listen", wire.address("socket"), "--ask", r"SI\r\n")
    keys = tomllib.loads(printed[printed.index("# Heard") :])["balances"]["main"]
    assert keys == {"protocol": "radwag", "port": wire.address("socket")}


async def test_listen_learns_a_scale_that_must_be_asked():
    await (scale := Cas()).wire.plug()
    listen = COMMAND, "listen", scale.wire.address("socket"), "--learn", "--ask", "cas"
    process = await asyncio.create_subprocess_exec(*listen, stdin=-1, stdout=-1)
    await process.stdout.readuntil(b"lb, oz)? ")
    process.stdin.write(b"kg\n")
    for kilograms, mark in [*LESSON[:-1], ("6.152", "slip"), LESSON[-1]]:
        await process.stdout.readuntil(b"press Enter: " if mark == "U" else b"shows it: ")
        scale.text = body(6.125) if mark == "slip" else body(float(kilograms), mark)
        process.stdin.write(f"{kilograms}\n".encode())
    keys = tomllib.loads((await process.communicate())[0].decode())["balances"]["main"]
    assert (keys.pop("port"), keys["check"], keys["mode"]) == (
        scale.wire.address("socket"),
        "xor",
        "poll",
    )
    scale.text = body(-0.412)
    async with reading(scale.wire, **keys) as heard:
        assert (await heard.next(weighs(-412))).frame.stable


@needs_chromium
async def test_the_page_asks_a_silent_scale_and_learns_it(site):
    async with (
        plugged((scale := Cas()).wire),
        browsing(site.service.url, "/settings/balances") as tab,
    ):
        await tab.click("Add a balance")
        await tab.fill(port=scale.wire.address("socket"))
        await tab.click("It has no PRINT key")
        await tab.click("Send it")
        await tab.sees("Choose its make, or type a request", "dialog")
        await tab.fill(known="cas")
        await tab.is_fit()
        assert scale.received == []
        await tab.click("Send it")
        await tab.click("Teach it")
        for number, (kilograms, mark) in enumerate(LESSON, 1):
            await tab.sees(f"Load {number} of 6", "dialog")
            scale.text = body(float(kilograms), mark)
            await tab.fill(**{"shown": kilograms} if mark == "S" else {})
            await tab.click("Record it")
        await tab.sees("The bench captured that load rightly", "dialog")
        await tab.click("Save it")
        await tab.sees("6125.000 g, stable")


@pytest.mark.parametrize("other", ["06:41:55", "STATUS 00 OK"])
async def test_a_known_stream_with_other_lines_is_not_called_sound(tmp_path, other):
    async with plugged(talker(b"ST,GS,+  1500.5 g\r\n" * 4 + f"{other}\r\n".encode())) as wire:
        code, printed = await command(tmp_path, "listen", wire.address("socket"))
        assert code == 1 and f"among them, such as '{other}'" in printed and "--learn" in printed
        code, printed = await command(tmp_path, "check", lab=balance_at(wire, "st-gs", "stream"))
        assert code == 1 and other in printed
