"""A mechanical compactor, whose counters sit behind a pymodbus server.

Input registers 0-1 count blows and 2-3 drops, high word first. Register 4 is the last drop in
tenths of a millimetre.
"""

import asyncio
from typing import Any

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

BLOWS_PER_MIN = 60


class Compactor:
    def __init__(self, *, speed: float = 1, count: int = 5000) -> None:
        self.blows = self.drops = count
        self.drop_mm = 300.0
        self.modulus = 2**32
        self.silent = False
        self.tcp_port = 0
        self._speed = speed
        self._server: ModbusTcpServer | None = None

    @property
    def address(self) -> str:
        return f"tcp://127.0.0.1:{self.tcp_port}"

    async def strike(self, blows: int) -> None:
        """Run the rammer for this many blows, at its own pace."""
        for _ in range(blows):
            await asyncio.sleep(60 / BLOWS_PER_MIN / self._speed)
            self.blows += 1
            self.drops += 1

    async def _refresh(self, function_code: int, *request: Any) -> None:
        if function_code == 4:
            blows, drops = (divmod(n % self.modulus, 2**16) for n in (self.blows, self.drops))
            request[3][:5] = [*blows, *drops, round(10 * self.drop_mm)]

    async def plug(self) -> None:
        """Start serving, at the same address as before."""
        bits = [SimData(0, values=False, datatype=DataType.BITS)]
        holding, inputs = ([SimData(0, count=n, datatype=DataType.REGISTERS)] for n in (1, 8))
        self._server = ModbusTcpServer(
            SimDevice(1, simdata=(bits, list(bits), holding, inputs), action=self._refresh),
            address=("127.0.0.1", self.tcp_port),
            trace_packet=lambda sending, data: b"" if sending and self.silent else data,
        )
        await self._server.serve_forever(background=True)
        listener: Any = self._server.transport
        self.tcp_port = listener.sockets[0].getsockname()[1]

    async def unplug(self) -> None:
        if server := self._server:
            self._server = None
            await server.shutdown()  # type: ignore[no-untyped-call]
            await asyncio.sleep(0)
