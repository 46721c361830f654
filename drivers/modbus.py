"""Read registers over Modbus TCP or RTU, within a deadline. Nothing is ever written."""

import asyncio
import logging
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Protocol
from urllib.parse import urlsplit

import serial
from pymodbus.client import AsyncModbusTcpClient, ModbusSerialClient
from pymodbus.exceptions import ModbusException, ModbusIOException
from pymodbus.pdu import ModbusPDU

from config.model import Compactor
from drivers.ports import open_port, read_some, why_not_open
from drivers.registers import Block, CounterError, NoSuchRegisterError

_REST_S = 1.5  # before a silent RTU device is asked again, so that its late reply has passed
_MOST_DRAIN_S = 2
_FUNCTIONS = {"holding": 3, "input": 4}
_BUSY_OR_BEYOND_A_GATEWAY = (5, 6, 10, 11)  # exception codes

# Every failure reaches the user as a poll's problem; pymodbus would log it twice a second.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class Link(Protocol):
    async def read(self, device_id: int, block: Block) -> list[int]:
        """Give a block's registers, or raise `CounterError`."""

    def close(self) -> None: ...


@contextmanager
def open_links(compactors: Mapping[str, Compactor]) -> Iterator[dict[str, Link]]:
    """Give each compactor its link. Those on one serial line share one."""
    lines: dict[str, Link] = {}
    links: dict[str, Link] = {}
    for name, settings in compactors.items():
        if settings.port.startswith("tcp://"):
            links[name] = _Tcp(settings)
        else:
            links[name] = lines[settings.port] = lines.get(settings.port) or _Rtu(settings)
    try:
        yield links
    finally:
        for link in set(links.values()):
            link.close()


def _silent(port: str, device_id: int, line: str = "") -> CounterError:
    return CounterError(
        f"Device {device_id} does not answer at {port}{line}. Check the counter's power, cable "
        f"and device_id{', and its baud and framing' if line else ''}."
    )


def _registers(reply: ModbusPDU, port: str, device_id: int, block: Block) -> list[int]:
    if reply.function_code & 0x7F != _FUNCTIONS[block.table]:  # pymodbus's RTU client lets it by
        raise CounterError(
            f"Device {device_id} at {port} answered another request. "
            "Check that nothing else polls its line."
        )
    if reply.isError() and reply.exception_code in _BUSY_OR_BEYOND_A_GATEWAY:
        raise _silent(port, device_id)
    if reply.isError() or len(reply.registers) != block.size:
        raise NoSuchRegisterError(
            f"Device {device_id} at {port} would not give {block.table} register {block.address} "
            f"(Modbus exception {reply.exception_code}). "
            "Check device_id, table and address in the lab file."
        )
    return list(reply.registers)


class _Tcp:
    def __init__(self, settings: Compactor) -> None:
        url, self._port = urlsplit(settings.port), settings.port
        # Left to itself, pymodbus takes 12 s to give up and never retries a first connection.
        self._client = AsyncModbusTcpClient(
            url.hostname or "",
            port=url.port or 0,
            timeout=settings.timeout_s or 1,
            retries=0,
            reconnect_delay=0,
        )

    async def read(self, device_id: int, block: Block) -> list[int]:
        client = self._client
        ask = (
            client.read_input_registers if block.table == "input" else client.read_holding_registers
        )
        try:
            if not client.connected and not await client.connect():
                raise CounterError(
                    f"Nothing accepts a connection at {self._port}. "
                    "Check the counter's address, power and network."
                )
            reply = await ask(block.address, count=block.size, device_id=device_id)
        except (ModbusException, OSError, UnicodeError) as error:
            client.close()
            raise _silent(self._port, device_id) from error
        return _registers(reply, self._port, device_id, block)

    def close(self) -> None:
        self._client.close()


class _SerialClient(ModbusSerialClient):
    def recv(self, size: int | None) -> bytes:
        # pymodbus would poll the port, on a clock that can be set back.
        assert self.socket
        return read_some(self.socket)


class _Rtu:
    """One serial line, on one thread. RTU replies do not say which request they answer."""

    def __init__(self, settings: Compactor) -> None:
        self._port, self._timeout_s = settings.port, settings.timeout_s or 0.3
        self._baud, self._framing = settings.baud or 9600, settings.framing or "8N1"
        self._client = _SerialClient(self._port, timeout=self._timeout_s, retries=0)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=f"modbus {self._port}")
        self._rest_until_s: dict[int, float] = {}  # by device, from its silence to its next answer
        self._one_retry = asyncio.Lock()

    async def read(self, device_id: int, block: Block) -> list[int]:
        if device_id in self._rest_until_s:
            await self._recover(device_id, block)
        return await self._ask(device_id, block)

    async def _recover(self, device_id: int, block: Block) -> None:
        await asyncio.sleep(self._rest_until_s[device_id] - time.monotonic())
        async with self._one_retry:  # so that live devices wait for one timeout at most
            if device_id in self._rest_until_s:
                await self._ask(device_id, block, retry=True)
                del self._rest_until_s[device_id]

    async def _ask(self, device_id: int, block: Block, *, retry: bool = False) -> list[int]:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._thread, self._exchange, device_id, block, retry)

    def _exchange(self, device_id: int, block: Block, retry: bool) -> list[int]:
        client, silent = (
            self._client,
            _silent(self._port, device_id, f" ({self._baud} {self._framing})"),
        )
        if device_id in self._rest_until_s and not retry:  # another station's request timed out
            raise silent
        if opened := client.socket is None:
            try:
                client.socket = open_port(self._port, self._baud, self._framing, self._timeout_s)
            except Exception as error:  # pyserial lets termios.error and others through
                raise CounterError(why_not_open(self._port, error)) from error
        ask = (
            client.read_input_registers if block.table == "input" else client.read_holding_registers
        )
        time.sleep(max(0.00175, 3.5 * 11 / self._baud))  # the silence that separates frames
        try:
            if opened or self._line().in_waiting:
                self._drain()
            reply = ask(block.address, count=block.size, device_id=device_id)
            if retry:  # that may have been a late reply, with others queued behind it
                self._drain()
        except ModbusIOException as error:
            self._rest_until_s[device_id] = time.monotonic() + _REST_S
            raise silent from error
        except Exception as error:
            self._close_port()
            raise CounterError(f"The link to {self._port} was lost. Check its cable.") from error
        return _registers(reply, self._port, device_id, block)

    def _line(self) -> serial.Serial:
        assert self._client.socket
        return self._client.socket

    def _drain(self) -> None:
        """Drop what comes until the line has been silent for a whole timeout."""
        deadline_s = time.monotonic() + _MOST_DRAIN_S
        while read_some(self._line()):
            if time.monotonic() > deadline_s:
                raise ModbusIOException("the line never falls silent")

    def _close_port(self) -> None:
        port, self._client.socket = self._client.socket, None
        if port:
            with suppress(Exception):
                port.close()

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        self._close_port()
