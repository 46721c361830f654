"""Poll a compactor's counters over Modbus TCP. Nothing is ever written to them."""

import asyncio
import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urlsplit

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from config.model import Compactor
from drivers.registers import Block, CounterError, Counts, blocks, decode

_REPLY_TIMEOUT_S = 1.0
_RETRY_S = 0.5

# Every failure reaches the user as a poll's problem; pymodbus would log it twice a second.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


@dataclass(frozen=True, slots=True)
class Poll:
    """The counts at some instant between two monotonic times, or why there are none."""

    asked_s: float
    answered_s: float
    counts: Counts | None = None
    problem: str | None = None


async def watch_counter(settings: Compactor, hear: Callable[[Poll], None]) -> None:
    """Pass every poll to `hear` until cancelled, reconnecting as often as needed."""
    url, wanted = urlsplit(settings.port), blocks(settings)
    # Left to itself, pymodbus takes 12 s to give up and never retries a first connection.
    client = AsyncModbusTcpClient(
        url.hostname or "",
        port=url.port or 0,
        timeout=_REPLY_TIMEOUT_S,
        retries=0,
        reconnect_delay=0,
    )
    due_s = time.monotonic()
    try:
        while True:
            asked_s = time.monotonic()
            try:
                counts = decode(settings, {b: await _read(client, settings, b) for b in wanted})
            except CounterError as error:
                client.close()
                hear(Poll(asked_s, time.monotonic(), problem=str(error)))
                due_s = time.monotonic() + _RETRY_S
            else:
                hear(Poll(asked_s, time.monotonic(), counts))
                due_s = max(due_s + settings.poll_s, time.monotonic())
            # Python 3.11's wait_for, inside pymodbus, loses a cancellation that meets a reply.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError
            await asyncio.sleep(due_s - time.monotonic())
    finally:
        client.close()


async def _read(client: AsyncModbusTcpClient, settings: Compactor, block: Block) -> list[int]:
    read = client.read_input_registers if block.table == "input" else client.read_holding_registers
    try:
        if not client.connected and not await client.connect():
            raise CounterError(
                f"Nothing accepts a connection at {settings.port}. "
                "Check the counter's address, power and network."
            )
        reply = await read(block.address, count=block.size, device_id=settings.device_id)
    except (ModbusException, OSError, UnicodeError) as error:
        raise CounterError(
            f"Device {settings.device_id} does not answer at {settings.port}. "
            "Check the counter's power, cable and device_id."
        ) from error
    if reply.isError() or len(reply.registers) != block.size:
        raise CounterError(
            f"Device {settings.device_id} at {settings.port} would not give {block.table} register "
            f"{block.address} (Modbus exception {reply.exception_code}). "
            "Check device_id, table and address in the lab file."
        )
    return list(reply.registers)
