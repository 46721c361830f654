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
    has_wide_registers,
    other_scheme,
    registers,
    request,
    silence,
    stray_reply,
    tcp_length,
)
from drivers.protocols.registers import Block, CounterError

_REST_S = 5.0
_HEADER_BYTES = 6  # the last two give the length of the rest
_MOST_BYTES = 2000
_LAST_ID = 60_000  # so that no id begins with FF
_MOST_REPEATS = 3
# Departures from Modbus TCP that can be read safely. Settings and `soildaq check` name them.
_LEADING_FF = "It sends a byte FF beside its replies, which is passed over."
_WRONG_LENGTH = "Its replies give a wrong length, so their count of bytes is used."
_ID_TOO_HIGH = "It answers with a transaction id that is one too high, which is allowed for."
_WIDE_REGISTERS = "Its registers are four bytes wide, so a count is read from one of them."
_REPEATS = "It sometimes repeats its last reply, which is passed over."
_FRAMER = FramerSocket(DecodePDU(is_server=False))
_Asked = tuple[int, Block]  # a device id, and the registers asked of it


@cache
def _question(device_id: int, block: Block) -> bytes:
    """Give a request's frame, less the transaction id that leads it."""
    return _FRAMER.buildFrame(request(device_id, block))[2:]


def _id_asked(frame: bytes) -> int:
    """Requests have even ids, so a reply whose id is one too high still belongs to just one."""
    return int.from_bytes(frame[:2]) & ~1


class _UnansweredError(CounterError):
    """No reply came in time. `advice` holds only while no device on the line has answered."""

    def __init__(self, cause: str, advice: str = "") -> None:
        super().__init__(cause + advice)
        self.cause = cause


class _Connection(asyncio.Protocol):
    def __init__(self, tap: Tap, quirks: set[str]) -> None:
        self.unread, self.is_open, self._tap, self._quirks = b"", True, tap, quirks
        self.timed_out_ids: deque[int] = deque(maxlen=20)  # their replies may yet come
        self.last_reply = b""  # of a device whose ids tell a repeat from a count that is unchanged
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

    def whole_frame(self, question: bytes) -> bytes | None:
        """Take the next reply that is not late. A repeat is given only if nothing follows it."""
        while self.unread:
            if self.unread[0] == 0xFF:
                self.unread = self.unread.lstrip(b"\xff")
                self._quirks.add(_LEADING_FF)
            if not (length := tcp_length(self.unread, question)):
                return None
            frame, self.unread = self.unread[:length], self.unread[length:]
            if frame == self.last_reply:
                self._quirks.add(_REPEATS)
                if not self.unread:
                    return frame
            elif _id_asked(frame) not in self.timed_out_ids:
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
            if (frame := self.whole_frame(question)) or not in_time or loop.time() > deadline_s:
                return frame
        return None


class TcpLink:
    def __init__(self, sharing: Sequence[Compactor], tap: Tap) -> None:
        self._port, self._tap = sharing[0].port, tap
        self.share(sharing)
        self._connection: _Connection | None = None
        self.quirks: set[str] = set()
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
                                lambda: _Connection(self._tap, self.quirks),
                                address,
                                urlsplit(self._port).port or 0,
                            )
                        return connection
            except CounterError as error:
                self._why_refused = str(error)
            self._refusals += 1
        raise CounterError(self._why_refused)

    async def _reply(self, asked: _Asked, connection: _Connection) -> tuple[bytes, bytes]:
        """Give a request and the reply to it. A repeat of the last reply is none, so ask again."""
        device_id = asked[0]
        for _ in range(_MOST_REPEATS):
            self._transaction = self._transaction % _LAST_ID + 2
            question = self._transaction.to_bytes(2) + _question(*asked)
            if device_id in self._devices_without_ids:
                question = bytes(2) + question[2:]
                connection.unread = b""  # nothing else tells an old reply from the new one
            frame = await connection.ask(question, self._timeouts_s[device_id])
            if frame is None or frame == question:
                raise self._give_up(device_id, connection, question, frame or connection.unread)
            if frame != connection.last_reply:
                return question, frame
            connection.timed_out_ids.append(self._transaction)
        self.close()
        raise CounterError(
            f"Device {device_id} at {self._port} keeps repeating its last reply, so its count may "
            "be old. Switch it or its gateway off and on."
        )

    async def _exchange(self, asked: _Asked, connection: _Connection) -> list[int]:
        device_id, (question, frame) = asked[0], await self._reply(asked, connection)
        has_ids = device_id not in self._devices_without_ids
        connection.last_reply = frame if has_ids else b""
        # A device that is asked as 0 may answer by its own number.
        is_ours = device_id in (0, frame[_HEADER_BYTES])
        if connection.unread and connection.whole_frame(question) not in (None, frame):
            is_ours = False  # two different replies came
        if not is_ours or _id_asked(frame) != _id_asked(question):
            self.close()
            if is_ours and frame[:2] == bytes(2):
                raise self._zero_id_error(device_id)
            raise stray_reply(self._port, device_id)
        if frame[1] != question[1]:
            self.quirks.add(_ID_TOO_HIGH)
        body = frame[_HEADER_BYTES + 1 :]
        if asked not in self._last_replies or body != self._last_replies[asked][0]:
            self._last_replies[asked] = body, self._words(frame, asked, has_ids=has_ids)
        return self._last_replies[asked][1]

    def _words(self, frame: bytes, asked: _Asked, *, has_ids: bool) -> list[int]:
        (device_id, block), body = asked, frame[_HEADER_BYTES + 1 :]
        if frame[_HEADER_BYTES - 1] != len(frame) - _HEADER_BYTES:
            self.quirks.add(_WRONG_LENGTH)
        # However wide its registers are, the first four bytes are the count at that address.
        if has_ids and block.size == 2 and has_wide_registers(body, block):
            self.quirks.add(_WIDE_REGISTERS)
            body = bytes([body[0], 4]) + body[2:6]
        return registers(body, self._port, device_id, block)

    def _give_up(
        self, device_id: int, connection: _Connection, question: bytes, came: bytes
    ) -> CounterError:
        # A gateway may refuse a new connection for a while, so one that others use is kept.
        others_answer = len(self._timeouts_s) > 1 and self._answered_s > self._timed_out_s
        if others_answer and not (came or self._devices_without_ids):
            connection.timed_out_ids.append(_id_asked(question))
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
