"""Modbus TCP: one connection to a device, and one request on it at a time.

pymodbus makes and reads the messages. Its own client is not used, since it decodes and formats
every reply, though nearly all are the same as the last.
"""

import asyncio
import time
from contextlib import suppress
from functools import cache
from urllib.parse import urlsplit

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU

from config.model import Compactor
from drivers.hosts import Host
from drivers.messages import registers, request, silence, stray
from drivers.registers import Block, CounterError

_REST_S = 5.0
_FRAMER = FramerSocket(DecodePDU(is_server=False))


@cache
def _question(device_id: int, block: Block) -> bytes:
    """Give a request's frame, less the transaction id that leads it."""
    return _FRAMER.buildFrame(request(device_id, block))[2:]


class TcpLink:
    def __init__(self, settings: Compactor) -> None:
        self._port, self._timeout_s = settings.port, settings.timeout_s or 1
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._host, self._why_refused = Host(urlsplit(self._port).hostname or ""), ""
        self._turn = asyncio.Lock()
        self._transaction = self._refusals = 0
        self._answered_s = 0.0
        self._unanswered_s: dict[Block, float] = {}
        self._last: dict[Block, tuple[bytes, list[int]]] = {}

    async def read(self, device_id: int, block: Block) -> list[int]:
        # A register that the device ignores must not keep its other channels waiting.
        failed_s = self._unanswered_s.get(block)
        if failed_s and failed_s < self._answered_s and time.monotonic() < failed_s + _REST_S:
            raise silence(self._port, device_id)
        refusals = self._refusals
        async with self._turn:
            if not self._streams or self._streams[0].at_eof() or self._streams[1].is_closing():
                self.close()
                self._streams = await self._connect(refusals)
            try:
                words = await self._exchange(device_id, block, *self._streams)
            except (OSError, EOFError, ModbusException) as error:
                self.close()
                self._unanswered_s[block] = time.monotonic()
                raise silence(self._port, device_id) from error
            except asyncio.CancelledError:
                self.close()  # or its reply would meet another channel's request
                raise
        self._answered_s = time.monotonic()
        self._unanswered_s.pop(block, None)
        return words

    async def _connect(self, refusals: int) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        """Connect, unless that has just failed for another channel, while this one waited."""
        if refusals == self._refusals:
            self._why_refused = (
                f"Nothing accepts a connection at {self._port}. "
                "Check the counter's address, power and network."
            )
            try:
                for address in await self._host.addresses(self._timeout_s):
                    with suppress(OSError):
                        async with asyncio.timeout(self._timeout_s):
                            return await asyncio.open_connection(address, urlsplit(self._port).port)
            except CounterError as error:
                self._why_refused = str(error)
            self._refusals += 1
        raise CounterError(self._why_refused)

    async def _exchange(
        self,
        device_id: int,
        block: Block,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
    ) -> list[int]:
        self._transaction = _FRAMER.next_transaction_id(self._transaction)
        writer.write(self._transaction.to_bytes(2) + _question(device_id, block))
        frame, used = b"", 0
        # Unlike a timeout, this lets a reply through that came while this process was held up.
        deadline = asyncio.get_running_loop().call_later(self._timeout_s, writer.transport.abort)
        try:
            while not used:
                if not (data := await reader.read(_FRAMER.MAX_SIZE)):
                    raise EOFError
                used, answerer, transaction, body = _FRAMER.decode(frame := frame + data)
        finally:
            deadline.cancel()
        # A device that is asked as 0 may answer by its own number.
        if (used, transaction) != (len(frame), self._transaction) or device_id not in (0, answerer):
            self.close()
            raise stray(self._port, device_id)
        if block not in self._last or body != self._last[block][0]:
            reply = _FRAMER.decoder.decode(body)
            self._last[block] = body, registers(reply, self._port, device_id, block)
        return self._last[block][1]

    def close(self) -> None:
        if self._streams:
            self._streams[1].transport.abort()
            self._streams = None
