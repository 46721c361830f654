"""Capture one mass as the bench would, with settings that are not yet saved."""

import asyncio
from decimal import Decimal

from config.model import Balance
from daq.bench.instruments import LiveBalance
from daq.errors import NotNowError
from drivers.balance.driver import watch_balance
from drivers.protocols.frames import Reading
from drivers.setup.columns import NotLearntError

_CONNECTING_S = 8


async def rehearse_capture(settings: Balance) -> Decimal:
    """Use the bench's own driver and rules, since a format may be read and yet never settle."""
    balance, connected = LiveBalance("under test", settings, None), asyncio.Event()
    problems: list[str] = []

    def hear(reading: Reading) -> None:
        balance.hear(reading)
        problems.extend(filter(None, [reading.problem]))
        if balance.pan.connected:
            connected.set()

    watching = asyncio.create_task(watch_balance(settings, hear))
    try:
        await asyncio.wait_for(connected.wait(), _CONNECTING_S)
        return await balance.on_next_settled(lambda pan: pan.grams or Decimal(0))
    except (NotNowError, TimeoutError) as error:
        cause = problems[-1] if problems else "No steady reading came. Let the load settle first."
        raise NotLearntError(
            "The bench could not capture a mass in this format. " + cause
        ) from error
    finally:
        watching.cancel()
        await asyncio.wait([watching])
