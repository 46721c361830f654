"""Poll a compactor's counters."""

import asyncio
import math
import time
from collections.abc import Callable, Collection
from typing import NamedTuple

from config.model import Compactor
from drivers.counter.links import Link
from drivers.protocols.registers import CounterError, Counts, blocks, decode

_RETRY_S = 0.5


class Poll(NamedTuple):
    """The counts at some instant between two monotonic times, or why there are none."""

    asked_s: float
    answered_s: float
    counts: Counts | None = None
    problem: str | None = None
    quirks: Collection[str] = ()


async def watch_counter(settings: Compactor, link: Link, hear: Callable[[Poll], None]) -> None:
    """Pass every poll to `hear` until cancelled. The link reconnects as often as needed."""
    wanted, poll_s = blocks(settings), settings.poll_s
    # Every counter is asked on the same beat, so that the process wakes once for them all.
    beat = int(time.monotonic() / poll_s)
    last_replies, counts = None, None
    while True:
        asked_s = time.monotonic()
        try:
            replies = {block: await link.read(settings.device_id, block) for block in wanted}
            if replies != last_replies:  # most polls bring no news
                last_replies, counts = replies, decode(settings, replies)
        except CounterError as error:
            hear(Poll(asked_s, time.monotonic(), problem=str(error)))
            beat = math.ceil((time.monotonic() + _RETRY_S) / poll_s)
        else:
            hear(Poll(asked_s, time.monotonic(), counts, None, link.quirks))
            beat = max(beat + 1, int(time.monotonic() / poll_s))
        await asyncio.sleep(beat * poll_s - time.monotonic())
