import os

import pytest
import serial
from serial.rfc2217 import PortManager

from config.model import Balance as Settings
from drivers.balance import watch_balance
from simulators.balance import Balance
from simulators.wire import Wire
from tests.drivers.listening import listening

needs_pty = pytest.mark.skipif(os.name != "posix", reason="needs ptys")


def settings(port):
    return Settings(protocol="mt-sics", port=port, poll_s=0.01)


def weighs(grams):
    return lambda reading: reading.frame and reading.frame.stable and reading.frame.grams == grams


def behind_rfc2217(session):
    """Put a device behind pyserial's own RFC 2217 server."""

    def wrapped(send):
        connection = type("Connection", (), {"write": staticmethod(send)})
        manager = PortManager(serial.serial_for_url("loop://"), connection)
        receive = session(lambda data: send(b"".join(manager.escape(data))))
        return lambda data: receive(b"".join(manager.filter(data)))

    return wrapped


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
            reading = await heard.next(weighs(grams))
            assert reading.serial_number == balance.serial_number
            await balance.wire.unplug()


async def test_silence_and_overload_are_told_apart(line):
    balance, port = line
    async with listening(watch_balance, settings(port)) as heard:
        balance.load(20_000)
        overloaded = await heard.next(lambda reading: reading.frame)
        assert "overloaded" in overloaded.problem
        balance.wire.silent = True
        silent = await heard.next(lambda reading: reading.frame is None)
        assert "mt-sics, 9600 8N1" in silent.problem


@needs_pty
async def test_a_port_in_use_is_named(tmp_path):
    balance = Balance(link=tmp_path / "port")
    await balance.wire.plug()
    with serial.Serial(str(tmp_path / "port"), exclusive=True):
        async with listening(watch_balance, settings(str(tmp_path / "port"))) as heard:
            assert "in use" in (await heard.next(bool)).problem
    await balance.wire.unplug()
