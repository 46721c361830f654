"""Modbus TCP: one connection to a device or a gateway, and one request on it at a time.

pymodbus makes and reads the messages. Its own client is not used, since it decodes and formats
every reply, though nearly all are the same as the last.
"""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, nullcontext, suppress
from functools import cache
from urllib.parse import urlsplit

from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU

from config.messages import IN_THE_LAB_FILE, setting
from config.model import Compactor
from drivers.counter.hosts import Host
from drivers.lines.transcripts import Tap
from drivers.protocols.diagnosis import for_a_counter, what_came
from drivers.protocols.modbus_messages import (
    is_tcp_frame,
    other_scheme,
    registers,
    request,
    silence,
    stray_reply,
)
from drivers.protocols.registers import Block, CounterError

_REST_S = 5.0
_HEADER_BYTES = 6  # the last two give the length of the rest
_MOST_BYTES = 2000
_FRAMER = FramerSocket(DecodePDU(is_server=False))
_Asked = tuple[int, Block]  # a device id, and the registers asked of it


@cache
def _question(device_id: int, block: Block) -> bytes:
    """Give a request's frame, less the transaction id that leads it."""
    return _FRAMER.buildFrame(request(device_id, block))[2:]


class _UnansweredError(CounterError):
    """No reply came in time. `advice` holds only while no device on the line has answered."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(cause + advice)
        self.cause = cause


class _Connection(asyncio.Protocol):
    def __init__(self, tap: Tap) -> None:
        self.unread, self.is_open, self._tap = b"", True, tap
        self.timed_out_ids: deque[bytes] = deque(maxlen=20)  # their replies may yet come
        self._arrival: asyncio.Future[bool] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._deadline_s = 0.0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self.transport = transport

    def data_received(self, data: bytes) -> None:
        self._tap("received", data)
        self.unread = (self.unread + data)[-_MOST_BYTES:]
        self._wake(in_time=True)

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_open = False
        self._wake(in_time=False)

    def _wake(self, *, in_time: bool = False) -> None:
        if self._arrival and not self._arrival.done():
            self._arrival.set_result(in_time)

    def _set_timer(self) -> None:
        """Have a timer fire by the deadline. A timer is costly, so one serves many requests.

        Unlike a timeout, it lets a reply through that came while this process was held up.
        """
        if self._timer and self._timer.when() <= self._deadline_s:
            return
        if self._timer:
            self._timer.cancel()
        at_s = self._deadline_s
        self._timer = asyncio.get_running_loop().call_at(at_s, self._on_timer, at_s)

    def _on_timer(self, set_for_s: float) -> None:
        self._timer = None
        if set_for_s >= self._deadline_s:
            self._wake()
        elif self._arrival and not self._arrival.done():
            self._set_timer()

    def _whole_frame(self) -> bytes | None:
        while len(self.unread) >= (
            length := _HEADER_BYTES + int.from_bytes(self.unread[4:_HEADER_BYTES])
        ):
            if not is_tcp_frame(self.unread):
                return None
            frame, self.unread = self.unread[:length], self.unread[length:]
            if frame[:2] not in self.timed_out_ids:
                return frame
        return None

    async def ask(self, question: bytes, timeout_s: float) -> bytes | None:
        self._tap("sent", question)
        self.transport.write(question)
        loop = asyncio.get_running_loop()
        self._deadline_s = deadline_s = loop.time() + timeout_s
        while self.is_open:
            self._arrival = loop.create_future()
            self._set_timer()
            in_time = await self._arrival
            if (frame := self._whole_frame()) or not in_time or loop.time() > deadline_s:
                return frame
        return None


class TcpLink:
    def __init__(self, sharing: Sequence[Compactor], tap: Tap) -> None:
        self._port, self._tap = sharing[0].port, tap
        self.share(sharing)
        self._connection: _Connection | None = None
        self._host, self._why_refused = Host(urlsplit(self._port).hostname or ""), ""
        self._turn, self._one_retry = asyncio.Lock(), asyncio.Lock()
        self._transaction = self._refusals = 0
        self._answered_s = self._timed_out_s = 0.0
        self._unanswered: dict[_Asked, tuple[float, str]] = {}  # when, and the error's message
        self._last_replies: dict[_Asked, tuple[bytes, list[int]]] = {}

    def share(self, sharing: Sequence[Compactor]) -> None:
        """Say which compactors use it, now or from now on."""
        self._timeouts_s: dict[int, float] = {}
        for each in sharing:
            longest_s = max(each.timeout_s or 1, self._timeouts_s.get(each.device_id, 0))
            self._timeouts_s[each.device_id] = longest_s
        self._devices_without_ids = {each.device_id for each in sharing if not each.transaction_ids}

    async def read(self, device_id: int, block: Block) -> list[int]:
        # A request that got no reply rests for a while, so that it does not delay the others.
        failed_s, why = self._unanswered.get(asked := (device_id, block), (0, ""))
        if failed_s and failed_s < self._answered_s and time.monotonic() < failed_s + _REST_S:
            raise CounterError(why)
        refusals = self._refusals
        may_not_answer = failed_s or asked not in self._last_replies
        async with self._turn_to_retry() if may_not_answer else nullcontext(), self._turn:
            if not (self._connection and self._connection.is_open):
                self._connection = await self._connect(refusals)
            try:
                words = await self._exchange(asked, self._connection)
            except _UnansweredError as error:
                self._timed_out_s = time.monotonic()
                self._unanswered[asked] = self._timed_out_s, error.cause
                raise
            except asyncio.CancelledError:
                self.close()  # or its reply would meet another channel's request
                raise
        self._answered_s = time.monotonic()
        self._unanswered.pop(asked, None)
        return words

    @asynccontextmanager
    async def _turn_to_retry(self) -> AsyncIterator[None]:
        """Let doubtful requests go one at a time, leaving half of the time to those that answer."""
        async with self._one_retry:
            if len(self._timeouts_s) > 1 and self._answered_s > self._timed_out_s - _REST_S:
                rested_s = self._timed_out_s + max(self._timeouts_s.values())
                await asyncio.sleep(rested_s - time.monotonic())
            yield

    async def _connect(self, refusals: int) -> _Connection:
        """Connect, unless that has just failed for another channel, while this one waited."""
        if refusals == self._refusals:
            self._why_refused = (
                f"Nothing accepts a connection at {self._port}. "
                "Check the counter's address, power and network."
            )
            loop, timeout_s = asyncio.get_running_loop(), max(self._timeouts_s.values())
            try:
                for address in await self._host.addresses(timeout_s):
                    with suppress(OSError):
                        async with asyncio.timeout(timeout_s):
                            _, connection = await loop.create_connection(
                                lambda: _Connection(self._tap),
                                address,
                                urlsplit(self._port).port or 0,
                            )
                        return connection
            except CounterError as error:
                self._why_refused = str(error)
            self._refusals += 1
        raise CounterError(self._why_refused)

    async def _exchange(self, asked: _Asked, connection: _Connection) -> list[int]:
        device_id, block = asked
        self._transaction = _FRAMER.next_transaction_id(self._transaction)
        transaction_id = (
            bytes(2) if device_id in self._devices_without_ids else self._transaction.to_bytes(2)
        )
        if device_id in self._devices_without_ids:
            connection.unread = b""  # nothing else tells an old reply from the new one
        question = transaction_id + _question(device_id, block)
        frame = await connection.ask(question, self._timeouts_s[device_id])
        if frame is None or frame == question:
            raise self._give_up(device_id, connection, question, frame or connection.unread)
        # A device that is asked as 0 may answer by its own number.
        if (
            frame[:2] != transaction_id
            or connection.unread
            or device_id not in (0, frame[_HEADER_BYTES])
        ):
            self.close()
            only_id_is_wrong = frame[:2] == bytes(2) != transaction_id and not connection.unread
            raise (
                self._zero_id_error(device_id)
                if only_id_is_wrong
                else stray_reply(self._port, device_id)
            )
        body = frame[_HEADER_BYTES + 1 :]
        if asked not in self._last_replies or body != self._last_replies[asked][0]:
            self._last_replies[asked] = body, registers(body, self._port, device_id, block)
        return self._last_replies[asked][1]

    def _give_up(
        self, device_id: int, connection: _Connection, question: bytes, came: bytes
    ) -> CounterError:
        # A gateway may refuse a new connection for a while, so one that others use is kept.
        others_answer = len(self._timeouts_s) > 1 and self._answered_s > self._timed_out_s
        if others_answer and not (came or self._devices_without_ids):
            connection.timed_out_ids.append(question[:2])
        else:
            self.close()
        heard = what_came(came, sent=question)
        advice = "" if self._answered_s else other_scheme(self._port)
        if heard.sort == "nothing" and not connection.is_open:
            return _UnansweredError(
                f"Device {device_id} does not answer at {self._port}, which closes the connection. "
                "It may take only one: stop any other program that reads it, such as a running "
                "soildaq.",
                advice,
            )
        if heard.sort in ("nothing", "echo"):
            return _UnansweredError(str(silence(self._port, device_id)), advice)
        cause = for_a_counter(heard, self._port)
        return _UnansweredError(f"Device {device_id} gives no count at {self._port}. " + cause)

    def _zero_id_error(self, device_id: int) -> CounterError:
        return CounterError(
            f"Device {device_id} at {self._port} answers with the transaction id 0, so its reply "
            "cannot be told from that to another request. If it always does, give it "
            + setting("transaction_ids", False)
            + IN_THE_LAB_FILE
            + "."
        )

    def close(self) -> None:
        if self._connection:
            self._connection.transport.abort()
            self._connection = None
