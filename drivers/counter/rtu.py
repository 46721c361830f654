"""Modbus RTU, whose replies do not say which request they answer, and may be late by any time."""

import asyncio
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

import serial
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU

from config.model import Compactor
from drivers.lines.ports import open_port, read_some, why_lost, why_not_open
from drivers.lines.transcripts import Tap
from drivers.protocols.diagnosis import for_a_counter, what_came
from drivers.protocols.modbus_messages import (
    StrayReplyError,
    registers,
    request,
    rtu_frames,
    silence,
)
from drivers.protocols.registers import Block, CounterError

_REST_S = 1.5  # before a silent RTU device is asked again, so that its late reply has passed
_MOST_DRAIN_S = 2
_KEPT_BYTES = 600
_SHORTEST_REPLY = 5
_FRAMER = FramerRTU(DecodePDU(is_server=False))


class _UnansweredError(CounterError):
    """No reply came in time."""


class RtuLine:
    """One serial line, on one thread."""

    def __init__(self, settings: Compactor, tap: Tap) -> None:
        self._port, self._timeout_s = settings.port, settings.timeout_s or 0.3
        self._baud, self._framing = settings.baud or 9600, settings.framing or "8N1"
        self._serial: serial.Serial | None = None
        self._tap, self._echoes, self._ever_answered = tap, False, False
        self.quirks: set[str] = set()
        self._why_resting: dict[int, str] = {}
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=f"modbus {self._port}")
        self._rest_until_s: dict[int, float] = {}  # by device, from its silence to its next answer
        self._one_retry = asyncio.Lock()
        # The last answers by address, under their device, table and size. Replies that share those
        # three look the same on the wire.
        self._answers: dict[tuple[int, str, int], dict[int, list[int]]] = {}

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
        if device_id in self._rest_until_s and not retry:  # another station's request timed out
            raise CounterError(self._why_resting[device_id])
        if opened := self._serial is None:
            try:
                self._serial = open_port(self._port, self._baud, self._framing, self._timeout_s)
            except Exception as error:  # pyserial lets termios.error and others through
                raise CounterError(why_not_open(self._port, error)) from error
        try:
            if opened:
                self._drain()
            if not retry:
                return self._ask_and_confirm(device_id, block)
            words = self._ask_once(device_id, block)
            self._drain()  # that may have been a late reply, with others queued behind it
            return words
        except (StrayReplyError, _UnansweredError) as error:
            self._why_resting[device_id] = str(error)
            self._rest_until_s[device_id] = time.monotonic() + _REST_S
            raise
        except CounterError:
            raise
        except Exception as error:
            self._close_port()
            # A Modbus TCP device may close the connection when it is sent an RTU frame.
            hung_up = self._port.startswith("socket://") and not self._ever_answered
            lost = self._silence(device_id) if hung_up else why_lost(self._port, error)
            raise CounterError(lost) from error

    def _silence(self, device_id: int) -> str:
        line = f" ({self._baud} {self._framing})"
        return str(silence(self._port, device_id, line, ever_answered=self._ever_answered))

    def _ask_and_confirm(self, device_id: int, block: Block) -> list[int]:
        """Ask again if a changed value could be a late reply about another block of that size."""
        words = self._ask_once(device_id, block)
        same_shape = self._answers.setdefault((device_id, block.table, block.size), {})
        may_be_anothers = same_shape.keys() - {block.address} and words != same_shape.get(
            block.address
        )
        if may_be_anothers and self._ask_once(device_id, block) != words:
            self._drain()
            words = self._ask_once(device_id, block)
        same_shape[block.address] = words
        return words

    def _ask_once(self, device_id: int, block: Block) -> list[int]:
        time.sleep(max(0.00175, 3.5 * 11 / self._baud))  # the silence that separates frames
        # A byte or two is a transmitter switching off. More may be a reply, with others behind it.
        if self._open_serial().in_waiting and len(self._receive()) >= _SHORTEST_REPLY:
            self._drain()
        question = _FRAMER.buildFrame(request(device_id, block))
        self._tap("sent", question)
        self._open_serial().write(question)
        body = self._reply(device_id, question)[1:-2]
        try:
            return registers(body, self._port, device_id, block)
        except StrayReplyError:
            self._drain()
            raise

    def _reply(self, device_id: int, question: bytes) -> bytes:
        """Find a device's frame among what comes: an adapter's echo, stray bytes, other replies."""
        data, deadline_s = b"", time.monotonic() + self._timeout_s
        while True:
            arrived = self._receive()
            data = (data + arrived)[-_KEPT_BYTES:]
            self._echoes = self._echoes or question in data
            is_over = not arrived or time.monotonic() > deadline_s + self._timeout_s
            for frame in rtu_frames(rest := data.replace(question, b"")):
                # At some addresses, a request less its last byte has a reply's form and CRC.
                may_be_echo = question.startswith(frame) and (self._echoes or not is_over)
                if frame[0] == device_id and not may_be_echo:
                    self._ever_answered = True
                    if len(rest.partition(frame)[2]) >= _SHORTEST_REPLY:
                        self._drain()
                    return frame
            if is_over:
                raise self._unanswered(device_id, data, question)

    def _unanswered(self, device_id: int, data: bytes, question: bytes) -> CounterError:
        heard = what_came(data, sent=question)
        if heard.sort == "nothing":
            return _UnansweredError(self._silence(device_id))
        if heard.sort == "echo":
            echo = "Only the adapter's echo of each request comes back, so the adapter works."
            return _UnansweredError(self._silence(device_id) + f" {echo}")
        cause = for_a_counter(heard, self._port)
        return _UnansweredError(f"Device {device_id} gives no count at {self._port}. " + cause)

    def _open_serial(self) -> serial.Serial:
        assert self._serial
        return self._serial

    def _receive(self) -> bytes:
        if data := read_some(self._open_serial()):
            self._tap("received", data)
        return data

    def _drain(self) -> None:
        """Drop what comes until the line has been silent for a whole timeout."""
        dropped, deadline_s = b"", time.monotonic() + _MOST_DRAIN_S
        while data := self._receive():
            dropped = (dropped + data)[-_KEPT_BYTES:]
            if time.monotonic() > deadline_s:
                cause = for_a_counter(what_came(dropped, joined_late=True), self._port)
                raise _UnansweredError(f"{self._port} never falls silent. " + cause)

    def _close_port(self) -> None:
        port, self._serial = self._serial, None
        if port:
            with suppress(Exception):
                port.close()

    def close(self) -> Future[None]:
        closed = self._thread.submit(self._close_port)  # after the exchange in hand
        self._thread.shutdown(wait=False)
        return closed
