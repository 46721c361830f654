"""A balance on a serial line: one thread reads it, and the event loop hears each reading."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from config.model import Balance
from drivers.balance.conversation import BalanceLine
from drivers.lines.transcripts import Tap, no_tap
from drivers.protocols.frames import Reading


async def watch_balance(
    settings: Balance, hear: Callable[[Reading], None], *, tap: Tap = no_tap, to_record: bool = True
) -> None:
    """Pass every reading to `hear` until cancelled, reconnecting as often as needed.

    With `to_record`, the first PRINT of a format with no fixed width is refused, since there is no
    earlier line to show that it lost no byte.
    """
    loop, stop = asyncio.get_running_loop(), threading.Event()
    ended = asyncio.Event()

    def deliver(reading: Reading) -> None:
        if not stop.is_set():
            hear(reading)

    def to_loop(call: Callable[..., None], *arguments: Reading) -> None:
        with suppress(RuntimeError):  # the loop closed while a connection attempt was blocked
            loop.call_soon_threadsafe(call, *arguments)

    def work() -> None:
        try:
            from_thread = partial(to_loop, deliver)
            BalanceLine(settings, from_thread, stop, tap, to_record=to_record).run()
        finally:
            to_loop(ended.set)

    threading.Thread(target=work, name=f"balance {settings.port}", daemon=True).start()
    try:
        await ended.wait()
    finally:
        stop.set()
        with suppress(TimeoutError):
            await asyncio.wait_for(ended.wait(), 2)
