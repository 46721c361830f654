"""What is said of a line that gives no reading. One that talks is never called silent."""

import asyncio
import os
import time
from contextlib import asynccontextmanager

import pytest
import serial

from drivers.lines.ports import why_lost, why_not_open
from drivers.protocols.makes import PROTOCOLS
from simulators.balance import Balance
from simulators.compactor import Compactor, modbus_wire
from simulators.dialects import DIALECTS
from simulators.wire import Wire
from tests.command import COMMAND
from tests.drivers.listening import needs_pty
from tests.drivers.test_balance import reading, weighs, weights
from tests.drivers.test_counter import framed, polling, settings
from tests.site import until

STX = b"\x02W 0612.5\x03"


def talker(data, received=None):
    """Make a device that says one thing, over and over."""

    def session(send):
        def repeat():
            if wire.plugged:
                send(data)
                asyncio.get_running_loop().call_later(0.1, repeat)

        repeat()
        return (received if received is not None else []).append

    wire = Wire(session)
    return wire


@asynccontextmanager
async def plugged(wire):
    await wire.plug()
    try:
        yield wire
    finally:
        await wire.unplug()


async def command(folder, *arguments, lab="", on_line=lambda line: None):
    (folder / "lab.toml").write_text(f'[lab]\nname = "L"\n{lab}', encoding="utf-8")
    process = await asyncio.create_subprocess_exec(
        COMMAND, *arguments, cwd=folder, stdin=-1, stdout=-1, stderr=-2
    )
    printed = ""
    while line := (await process.stdout.readline()).decode():
        printed += line
        if answer := on_line(line):
            process.stdin.write(answer)
    await process.communicate()
    return process.returncode, printed


def balance_at(wire, protocol="mt-sics", mode="poll"):
    port = wire.address("socket")
    return f"[balances.b]\nprotocol = '{protocol}'\nmode = '{mode}'\nport = '{port}'\n"


@pytest.mark.parametrize("mode", ["poll", "stream", "print"])
@pytest.mark.parametrize(
    ("data", "says"),
    [
        (STX, "between STX and ETX"),
        (b"\x02   6.125G\x03", 'like protocol = "rinstrum"'),
        (b"=521.6000", "text with no line end"),
        (b"weight 612.5 grams\r\n", "clean lines of text"),
        (b"\xf8\x80\xfe", "baud and framing"),
        (framed("010404 00000007"), "a counter's line"),
    ],
)
async def test_a_balances_line_that_talks(mode, data, says):
    async with reading(talker(data), mode=mode) as heard:
        await heard.next(lambda reading: says in (reading.problem or ""))
    assert not [each for each in heard if "Nothing answers" in (each.problem or "")]


async def test_one_print_in_frames_is_explained():
    senders = []
    async with reading(Wire(lambda send: senders.append(send) or print), mode="print") as heard:
        await until(lambda: heard)
        senders[0](STX)
        await heard.next(lambda reading: "STX" in (reading.problem or ""))


async def test_a_print_with_no_weight_in_it_is_quoted_and_not_called_silence(open_site):
    site = await open_site(dialect="ohaus", mode="print")
    bench = site.at[0]
    bench.balance.dialect = bench.balance.dialect._replace(weight=lambda _: "Result: 4200 units")
    await bench.start()
    capture = asyncio.create_task(bench.do("capture", 409))
    await until(lambda: site.service.lab.wiring.balances["bench1"].awaited)
    bench.balance.press_print()
    said = (await capture)["detail"]
    assert "Result: 4200 units" in said and "No weight came" not in said


@pytest.mark.parametrize("mode", ["poll", "stream"])
@pytest.mark.parametrize("reply", [b"ST,+006187.0  g\r\n", b"EC,E01\r\n"])
async def test_another_make_is_asked_no_more(mode, reply):
    received, senders = [], []

    def session(send):
        senders.append(send)
        return lambda asked: (received.append(asked), send(reply))

    protocol = "adam" if mode == "poll" else "ohaus"
    async with reading(Wire(session), protocol=protocol, mode=mode) as heard:
        await until(lambda: sum("stopped asking" in (each.problem or "") for each in heard) > 2)
        assert len(received) == 1
        reply = DIALECTS[protocol].weight(Balance().display()._replace(grams=50)).encode() + b"\r\n"
        await until(lambda: senders[-1](reply) or 50 in weights(heard))


@pytest.mark.parametrize("name", [name for name in PROTOCOLS if not PROTOCOLS[name].ask_weight])
async def test_a_make_with_no_confirmed_command_is_sent_nothing(name):
    received = []
    async with reading(Wire(lambda send: received.append), protocol=name) as heard:
        assert "continuous output" in (await heard.next(bool)).problem
    assert received == []


async def test_a_custom_balance_is_polled():
    wire = Wire(lambda send: lambda asked: send(STX * (asked == b"\x05")))
    keys = {"pattern": r"\x02W (?P<value>[\d.]{6})", "ends": "\x03", "ask": "\x05"}
    async with reading(wire, protocol="custom", **keys) as heard:
        assert (await heard.next(weighs(612.5))).problem is None


@pytest.mark.parametrize("mode", ["poll", "stream"])
async def test_a_tared_pair_of_lines_gives_only_its_net(mode):
    balance = Balance("ohaus-block", mode=mode, speed=5)
    balance.load_g, balance.tare_g = 2912, 412
    async with reading(balance.wire, protocol="ohaus", mode=mode) as heard:
        await until(lambda: len(heard) > 20)
    assert weights(heard) == {2500}
    assert not any(each.problem for each in heard[-10:])


async def test_check_needs_one_print_and_listen_quotes_its_net(tmp_path):
    balance = Balance("ohaus-block", mode="print")
    balance.load_g, balance.tare_g = 2912, 412

    def press(line):
        if "PRINT" in line:
            asyncio.get_running_loop().call_later(1, balance.press_print)

    async with plugged(balance.wire) as wire:
        lab = balance_at(wire, "ohaus", "print")
        for arguments in (["check"], ["listen", wire.address("socket")]):
            code, printed = await command(tmp_path, *arguments, lab=lab, on_line=press)
            assert (code, printed.count("PRINT"), "2912" in printed) == (0, 1, False)
            assert "2500.0 g" in printed


@pytest.mark.parametrize("data", [STX, b"weight 612.5 grams\r\n"])
async def test_listen_knows_clean_text_at_once(tmp_path, data):
    async with plugged(talker(data)) as wire:
        code, printed = await command(tmp_path, "listen", wire.address("socket"))
    assert (code, printed.count("PRINT"), "cable" in printed) == (1, 1, False)
    assert "612.5" in printed and "--learn" in printed


@pytest.mark.long
@pytest.mark.parametrize("name", ["radwag", "vibra", "shimadzu", "rinstrum-2", "st-gs", "adam-cbk"])
async def test_what_listen_prints_of_a_new_make_passes_check(tmp_path, name):
    balance = Balance(name, mode="stream")
    balance.load_g = 6125
    async with plugged(balance.wire) as wire:
        _, printed = await command(tmp_path, "listen", wire.address("socket"))
        assert f'protocol = "{balance.dialect.protocol}"' in printed
        code, printed = await command(tmp_path, "check", lab=printed[printed.index("# Heard") :])
    assert code == 0 and "6125.0" in printed


def waking(session):
    """Make a board that is deaf for 1.6 s each time that its port is opened."""

    def wrapped(send):
        awake_s, receive = time.monotonic() + 1.6, session(send)
        return lambda data: time.monotonic() > awake_s and receive(data)

    return Wire(wrapped)


@pytest.mark.parametrize(
    ("name", "mode"), [("mt-sics", "poll"), ("ohaus", "poll"), ("and", "stream")]
)
async def test_check_waits_for_a_board_that_restarts(tmp_path, name, mode):
    counter = waking(modbus_wire([Compactor()], rtu=True)._session)
    balance = Balance(name)
    balance.wire = waking(balance._session)
    async with plugged(balance.wire) as wire, plugged(counter):
        lab = balance_at(wire, name, mode)
        lab += f"[compactors.c]\nport = '{counter.address('socket')}'\nblows.address = 0\n"
        code, printed = await command(tmp_path, "check", lab=lab)
    assert code == 0, printed


@pytest.mark.parametrize(
    ("words", "says"),
    [
        ("Original message: PermissionError(13, 'Ein Gerät geht nicht.', None, 31)", "USB adapter"),
        ("could not open port 'COM3': OSError(22, 'Timed out.', None, 121)", "USB adapter"),
        ("could not open port 'COM3': PermissionError(13, 'Access is denied.', None, 5)", "in use"),
    ],
)
def test_windows_errors_are_told_apart_by_their_numbers(words, says):
    error = serial.SerialException(words)
    assert says in why_not_open("COM3", error)
    assert ("USB adapter" in why_lost("COM3", error)) == (says == "USB adapter")


@pytest.mark.parametrize(
    ("rtu", "given", "right"), [(True, "tcp", "socket"), (False, "socket", "tcp")]
)
async def test_the_other_scheme_is_named(rtu, given, right):
    async with (
        plugged(modbus_wire([Compactor()], rtu=rtu)) as wire,
        polling(settings(wire.address(given))) as (heard,),
    ):
        assert f'port = "{wire.address(right)}"' in (await heard.next(bool)).problem


@pytest.mark.parametrize(
    ("scheme", "reply", "says"),
    [
        ("tcp", framed("010404 00000007"), "Modbus RTU frames"),
        ("socket", bytes.fromhex("0104 0000 0003 01 84 01"), "Modbus TCP frames"),
        ("socket", framed("020404 00000007"), "Check device_id"),
        ("socket", b"S S     4200.0 g\r\n", "That is no counter"),
        ("socket", b"\xf8\x80\xfe\x80", "baud and framing"),
    ],
)
async def test_a_counters_line_that_talks(scheme, reply, says):
    async with (
        plugged(Wire(lambda send: lambda _: send(reply))) as wire,
        polling(settings(wire.address(scheme))) as (heard,),
    ):
        problem = (await heard.next(bool)).problem
    assert says in problem and "does not answer" not in problem


@needs_pty
@pytest.mark.parametrize("present", [True, False])
async def test_check_skips_an_adapters_echo(tmp_path, present):
    def session(send):
        return lambda request: send(request + framed("010402 008c") * present)

    async with plugged(Wire(session, tmp_path / "line")) as wire:
        lab = f"[compactors.c]\nport = '{os.fspath(wire.address(''))}'\n"
        code, printed = await command(
            tmp_path, "check", lab=f"{lab}blows = {{ address = 1000, bits = 16 }}"
        )
    assert (code, "blows 140" in printed, "echo" in printed) == (not present, present, not present)


async def test_check_says_when_grams_are_assumed_and_keeps_an_earlier_transcript(tmp_path):
    async with plugged(talker(b"\x02   6.125G\x03")) as wire:
        lab = balance_at(wire, "rinstrum", "stream")
        _, assumed = await command(tmp_path, "check", "--record", "t.jsonl", lab=lab)
        first = (tmp_path / "t.jsonl").read_bytes()
        _, given = await command(tmp_path, "check", "--record", "t.jsonl", lab=f'{lab}unit = "kg"')
    assert "6.125 g, stable. It names no unit" in assumed
    assert "6125" in given and "no unit" not in given
    assert (tmp_path / "t-1.jsonl").read_bytes() == first


async def test_a_gateway_that_is_taken_is_not_called_dead(tmp_path):
    async with await asyncio.start_server(lambda _, out: out.close(), "127.0.0.1", 0) as server:
        lab = f"[compactors.c]\nport = 'tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}'\n"
        code, printed = await command(tmp_path, "check", lab=f"{lab}blows.address = 0")
    assert (code, "It may take only one" in printed) == (1, True)
