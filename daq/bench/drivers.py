"""Start and stop the instruments' drivers. One whose settings stay the same keeps running."""

import asyncio
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any, Literal, NamedTuple

from config.model import Balance, Compactor
from drivers.balance.driver import watch_balance
from drivers.counter.links import Link, Links
from drivers.counter.polling import watch_counter

Kind = Literal["balance", "compactor"]
Instrument = tuple[Kind, str]
_KEYS_NO_DRIVER_READS = {
    *("calibration_due", "capacity_g", "readability_g", "limit_of_performance_g"),
    *("settle_s", "zero_band_g", "rest_s", "max_blows_per_min"),
}
_WAIT_FOR_LAST_POLL_S = 0.2


class Wanted(NamedTuple):
    """A driver that should be running, and where its readings or polls go."""

    settings: Balance | Compactor
    hear: Callable[[Any], None]
    instrument: object  # the LiveBalance or LiveCounter that `hear` feeds

    @property
    def restart_key(self) -> object:
        """The driver is restarted when this changes."""
        return self.settings.model_dump(exclude=_KEYS_NO_DRIVER_READS), self.instrument


class _Driver:
    def __init__(
        self, wanted: Wanted, watch: Callable[[Callable[[Any], None]], Coroutine[Any, Any, None]]
    ) -> None:
        self.wanted, self.is_stopping = wanted, False
        self.task = asyncio.create_task(watch(self._hear))

    def _hear(self, reading_or_poll: object) -> None:
        if not self.is_stopping:
            self.wanted.hear(reading_or_poll)
        elif isinstance(self.wanted.settings, Compactor):
            # Stop between polls, so that no reply is left unread on a line that others share.
            raise asyncio.CancelledError

    async def end(self) -> None:
        self.is_stopping = True
        if isinstance(self.wanted.settings, Compactor):
            await asyncio.wait([self.task], timeout=_WAIT_FOR_LAST_POLL_S)
        self.task.cancel()
        await asyncio.wait([self.task])


class Drivers:
    def __init__(self) -> None:
        self._wanted: dict[Instrument, Wanted] = {}
        self._running: dict[Instrument, _Driver] = {}
        self._links, self._lock, self._changed = Links(), asyncio.Lock(), asyncio.Event()

    def want(self, wanted: dict[Instrument, Wanted]) -> list[Instrument]:
        """Set which drivers should run. Give those that now stop: they pass on nothing more."""
        self._wanted, stopped = wanted, []
        for instrument, driver in self._running.items():
            if (new := wanted.get(instrument)) and new.restart_key == driver.wanted.restart_key:
                driver.wanted = new
            elif not driver.is_stopping:
                driver.is_stopping = True
                stopped.append(instrument)
        self._changed.set()
        return stopped

    def link_to(self, settings: Compactor) -> Link:
        return self._links.to(settings)

    async def settle(self) -> None:
        """Return once the unwanted drivers have freed their ports, and the wanted have started."""
        async with self._lock:
            while await self._close_unwanted():
                pass
            for instrument, wanted in self._wanted.items():
                if instrument not in self._running:
                    self._running[instrument] = _Driver(wanted, self._driver_for(wanted.settings))
                    self._changed.set()

    async def _close_unwanted(self) -> bool:
        """End the stopping drivers, or else close unused links. Say whether there were any."""
        if stopping := [name for name, driver in self._running.items() if driver.is_stopping]:
            await asyncio.gather(*(self._running[name].end() for name in stopping))
            for name in stopping:
                del self._running[name]
            return True
        settings = (wanted.settings for wanted in self._wanted.values())
        unused = self._links.keep_only(each for each in settings if isinstance(each, Compactor))
        closing = filter(None, [link.close() for link in unused])
        await asyncio.gather(*map(asyncio.wrap_future, closing))
        return bool(unused)

    def _driver_for(
        self, settings: Balance | Compactor
    ) -> Callable[..., Coroutine[Any, Any, None]]:
        if isinstance(settings, Balance):
            return partial(watch_balance, settings)
        return partial(watch_counter, settings, self._links.to(settings))

    async def run(self) -> None:
        """Keep the wanted drivers running, until this is cancelled or a bug ends one."""
        try:
            while True:
                await self.settle()
                self._changed.clear()
                running = [driver for driver in self._running.values() if not driver.is_stopping]
                changed = asyncio.ensure_future(self._changed.wait())
                try:
                    tasks = [changed, *(driver.task for driver in running)]
                    await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                finally:
                    changed.cancel()
                for driver in running:
                    if driver.task.done() and not driver.is_stopping:
                        return driver.task.result()
        finally:
            self.want({})
            await self.settle()
