import asyncio
import errno
import os
import time
from contextlib import asynccontextmanager, nullcontext

import pytest
import serial
from serial.rfc2217 import PortManager

from config.model import Balance as Settings
from drivers.balance.driver import watch_balance
from drivers.lines.ports import why_not_open
from drivers.protocols.makes import PROTOCOLS
from simulators.balance import Balance
from simulators.dialects import DIALECTS
from simulators.wire import Wire
from tests.drivers.listening import listening, needs_pty
from tests.site import until


def settings(port, protocol="mt-sics", **keys):
    return Settings(protocol=protocol, port=port, poll_s=0.01, framing="8N1", **keys)


def weighs(grams):
    return lambda r: r.frame and r.frame.stable is not False and r.frame.grams == grams


def weights(heard):
    return {float(r.frame.grams) for r in heard if r.frame and r.frame.kind == "weight"}


def behind_rfc2217(session):
    """Put a device behind pyserial's own RFC 2217 server."""

    def wrapped(send):
        connection = type("Connection", (), {"write": staticmethod(send)})
        manager = PortManager(serial.serial_for_url("loop://"), connection)
        receive = session(lambda data: send(b"".join(manager.escape(data))))
        return lambda data: receive(b"".join(manager.filter(data)))

    return wrapped


@asynccontextmanager
async def reading(wire, scheme="socket", **keys):
    await wire.plug()
    try:
        async with listening(watch_balance, settings(wire.address(scheme), **keys)) as heard:
            yield heard
    finally:
        await wire.unplug()


def scripted(replies, greeting=b""):
    """Make a device that greets each connection, and answers only the commands given."""

    def session(send):
        send(greeting)
        return lambda command: send(replies.get(command.strip(), b""))

    return Wire(session)


@pytest.fixture(params=[pytest.param("pty", marks=needs_pty), "socket", "rfc2217"])
async def line(request, tmp_path):
    balance = Balance(speed=100, link=tmp_path / "port" if request.param == "pty" else None)
    if request.param == "rfc2217":
        balance.wire = Wire(behind_rfc2217(balance._session))
    await balance.wire.plug()
    yield balance, balance.wire.address(request.param)
    await balance.wire.unplug()


async def test_it_starts_alone_reads_and_reconnects(line):
    balance, port = line
    await balance.wire.unplug()
    async with listening(watch_balance, settings(port)) as heard:
        for grams in (4200, 6180):
            lost = await heard.next(lambda reading: reading.frame is None)
            assert port in lost.problem
            balance.load(grams)
            await balance.wire.plug()
            assert (await heard.next(weighs(grams))).serial_number == balance.serial_number
            await balance.wire.unplug()


async def test_silence_and_overload_are_told_apart(line):
    balance, port = line
    async with listening(watch_balance, settings(port)) as heard:
        balance.load(20_000)
        assert "overloaded" in (await heard.next(lambda reading: reading.frame)).problem
        balance.wire.silent = True
        silent = await heard.next(lambda reading: reading.frame is None)
        assert f'{port} (protocol = "mt-sics", 9600 8N1)' in silent.problem


@pytest.mark.parametrize("name", DIALECTS)
@pytest.mark.parametrize("mode", ["poll", "stream", "print"])
async def test_every_format_in_every_mode(tmp_path, name, mode):
    balance = Balance(
        name, mode=mode, speed=20, link=tmp_path / "port" if os.name == "posix" else None
    )
    balance.load(6187)
    async with reading(balance.wire, protocol=balance.dialect.protocol, mode=mode) as heard:
        await until(lambda: heard and balance.display().stable)
        if mode == "print":
            balance.press_print()
            balance.press_print()  # the first only shows the format's width
        found = await heard.next(weighs(6187))
        asks = mode != "print" and PROTOCOLS[balance.dialect.protocol].ask_serial_number
        assert found.serial_number == (balance.serial_number if asks else None)
        balance.load(20_000)
        balance.press_print()
        assert (await heard.next(lambda reading: reading.problem)).frame.grams is None


@pytest.mark.parametrize("name", ["mt-sics", "and", "ohaus"])
async def test_a_stream_is_started_where_a_command_can(name):
    balance = Balance(name, speed=10)
    balance.load(4200)
    async with reading(balance.wire, protocol=name, mode="stream") as heard:
        assert await heard.next(weighs(4200))


@pytest.mark.parametrize("name", PROTOCOLS)
def test_a_lab_file_may_name_a_serial_number_only_where_it_is_asked_for(name):
    refused = pytest.raises(ValueError, match="serial_number")
    with nullcontext() if PROTOCOLS[name].ask_serial_number else refused:
        assert settings("COM3", name, serial_number="1").serial_number == "1"


async def test_a_print_key_balance_is_sent_nothing():
    received = []
    async with reading(Wire(lambda send: received.append), mode="print") as heard:
        await until(lambda: len(heard) > 1)
    assert received == []


@pytest.mark.parametrize(
    ("protocol", "greeting", "replies"),
    [
        ("and", b"ST,+001900.0  g\r\n" * 80 + b"ST,+0019", {b"Q": b"\r\nST,+006187.0  g\r\n"}),
        ("ohaus", b"SR 2.07\r\n     1900.0 g\r\n", {b"IP": b"      6.187 kg    G\r\n"}),
        ("sbi", b"+   1900.0 g  \r\n", {b"\x1bP": b"N     +   6187.0 g  \r\n"}),
    ],
)
async def test_what_came_before_the_question_is_not_its_answer(protocol, greeting, replies):
    async with reading(scripted(replies, greeting), protocol=protocol) as heard:
        await heard.next(weighs(6187))
    assert weights(heard) == {6187}


async def test_automatic_output_that_races_the_serial_number_is_not_taken_for_it():
    weight = b"G     +   6187.0 g  \r\n"
    wire = scripted({b"\x1bx2_": weight + b"SerNo.    0000512345\r\n", b"\x1bP": weight})
    async with reading(wire, protocol="sbi") as heard:
        assert (await heard.next(weighs(6187))).serial_number == "0000512345"
    assert weights(heard) == {6187}


@pytest.mark.parametrize("reply", [b"Stat                \r\n", b""])
async def test_not_settling_is_not_no_connection(reply):
    wire = scripted({b"\x1bx2_": b"SerNo.    0000512345\r\n", b"\x1bP": reply})
    async with reading(wire, protocol="sbi") as heard:
        found = await heard.next(bool)
    assert (found.frame.kind, "not settling" in found.problem) == ("busy", True)


@pytest.mark.parametrize("name", ["mt-sics", "ohaus"])
async def test_a_late_reply_is_not_shown_as_live(name):
    balance = Balance(name, speed=100)
    balance.load(1900)
    async with reading(balance.wire, protocol=name) as heard:
        await heard.next(weighs(1900))
        balance.wire.delay_s = 1.3
        await heard.next(lambda reading: reading.problem)
        start, balance.wire.delay_s, balance.load_g = len(heard), 0, 6187
        await heard.next(weighs(6187))
    assert weights(heard[start:]) == {6187}


async def test_another_balance_on_the_port_is_refused_until_the_first_is_back(line):
    balance, port = line
    first = balance.serial_number
    async with listening(watch_balance, settings(port)) as heard:
        await heard.next(weighs(0))
        await balance.wire.unplug()
        balance.serial_number, balance.load_g = "0000000222", 4200
        await balance.wire.plug()
        refused = await heard.next(lambda reading: "Another balance" in (reading.problem or ""))
        assert f"0000000222, not {first}" in refused.problem
        assert weights(heard) == {0}
        balance.serial_number = first
        await heard.next(weighs(4200))


async def test_the_lab_file_can_name_the_balance():
    async with reading(
        scripted({b"I4": b"ES\r\n", b"SI": b"S S 1.0 g\r\n"}), serial_number="7"
    ) as heard:
        assert "correct serial_number" in (await heard.next(bool)).problem


@pytest.mark.parametrize(
    ("reply", "says"),
    [
        (b"ET\r\n", "check baud and framing"),
        (b"ST,+006187.0  g\r\n", 'like protocol = "and"'),
        (b"\xf8\x80", "no line end"),
    ],
)
async def test_wrong_settings_are_named(reply, says):
    async with reading(scripted({b"I4": reply, b"SI": reply})) as heard:
        assert says in (await heard.next(bool)).problem


async def test_commands_can_end_in_cr_alone():
    received = []
    async with reading(Wire(lambda send: received.append), protocol="and", line_end="cr"):
        await until(lambda: received)
    assert received[0] == b"?SN\r"


@needs_pty
async def test_a_port_in_use_is_named(tmp_path):
    balance = Balance(link=tmp_path / "port")
    await balance.wire.plug()
    with await asyncio.to_thread(serial.Serial, str(tmp_path / "port"), exclusive=True):
        async with reading(balance.wire) as heard:
            assert "in use" in (await heard.next(bool)).problem


def test_a_port_without_permission_is_named():
    assert "dialout" in why_not_open("/dev/ttyUSB0", serial.SerialException(errno.EACCES, "denied"))


async def test_a_streams_backlog_restarts_the_agreement():
    senders = []
    wire = Wire(lambda send: senders.append(send) or (lambda _: None))
    async with reading(wire, protocol="ohaus", mode="stream") as heard:
        line = b"     1913.0 g\r\n"
        await until(lambda: senders and (senders[-1](line) or len(heard) > 5))
        await until(lambda: time.monotonic() - heard[-1].at_s > 0.6)
        start = len(heard)
        senders[-1](line * 10)
        await until(lambda: len(heard) > start + 1)
    assert heard[start].frame.kind == "busy"
