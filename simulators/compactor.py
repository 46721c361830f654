"""Mechanical compactors, whose counters sit behind a pymodbus server.

Input registers 0-1 count blows and 2-3 drops, high word first. Register 4 is the last drop in
tenths of a millimetre.
"""

import asyncio
import struct
import time
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from pymodbus import FramerType
from pymodbus.exceptions import NoSuchIdException
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from simulators.wire import Send, Wire

BLOWS_PER_MIN = 60
LAYER_BLOWS = 25


class Compactor:
    def __init__(self, *, speed: float = 1, count: int = 5000, device_id: int = 1) -> None:
        self.blows = self.drops = count
        self.struck = 0  # the truth, whatever the counters say
        self.device_id = device_id
        self.drop_mm = 300.0
        self.modulus, self.encoding, self.clears = 2**32, "unsigned", ""
        self.low_word_first = self.bouncing = self.missing_drops = self.silent = False
        self.delay_s = 0.0
        self.polled_s: deque[float] = deque(maxlen=1000)  # when it was last asked
        self._speed = speed

    async def strike(self, blows: int) -> None:
        """Run the rammer for this many blows, at its own pace."""
        for _ in range(blows):
            await asyncio.sleep(60 / BLOWS_PER_MIN / self._speed)
            self.struck += 1
            self.blows += 1 + self.bouncing
            self.drops += not self.missing_drops

    def _words(self, count: int) -> tuple[int, ...]:
        count %= self.modulus
        if self.clears == "on_last_blow":
            count %= LAYER_BLOWS
        elif self.clears and count:
            count = (count - 1) % LAYER_BLOWS + 1
        if self.encoding == "float32":
            count = int.from_bytes(struct.pack(">f", count))
        elif self.encoding == "bcd":
            count = int(str(count % 10**8), 16)
        return divmod(count, 2**16)[:: -1 if self.low_word_first else 1]

    async def _refresh(self, function_code: int, *request: Any) -> None:
        self.polled_s.append(time.monotonic())
        if self.silent:
            raise NoSuchIdException(str(self.device_id))
        if self.delay_s:
            await asyncio.sleep(self.delay_s)
        if function_code == 4:
            blows, drops = map(self._words, (self.blows, self.drops))
            request[3][:5] = [*blows, *drops, round(10 * self.drop_mm)]

    def device(self) -> SimDevice:
        bits = [SimData(0, values=False, datatype=DataType.BITS)]
        holding, inputs = ([SimData(0, count=n, datatype=DataType.REGISTERS)] for n in (1, 8))
        return SimDevice(self.device_id, (bits, list(bits), holding, inputs), action=self._refresh)


def modbus_wire(compactors: Sequence[Compactor], *, rtu: bool, link: Path | None = None) -> Wire:
    """Put compactors on one line. The server never listens itself, so the wire's faults apply."""
    server = ModbusTcpServer(
        [compactor.device() for compactor in compactors],
        address=("127.0.0.1", 0),
        framer=FramerType.RTU if rtu else FramerType.SOCKET,
        ignore_missing_devices=True,
    )

    def session(send: Send) -> Callable[[bytes], None]:
        handler = server.callback_new_connection()  # type: ignore[no-untyped-call]
        handler.connection_made(SimpleNamespace(write=send, close=lambda: None))
        receive: Callable[[bytes], None] = handler.data_received
        return receive

    return Wire(session, link)
