"""Keep just the wanted drivers running. One whose settings stay the same is never disturbed."""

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
_NOT_OF_THE_LINE = {  # keys that no driver reads
    *("calibration_due", "capacity_g", "readability_g", "limit_of_performance_g"),
    *("settle_s", "zero_band_g", "rest_s", "max_blows_per_min"),
}
_LAST_POLL_S = 0.2


class Wanted(NamedTuple):
    settings: Balance | Compactor
    hear: Callable[[Any], None]
    listener: object  # if another takes its place, the driver starts afresh

    @property
    def line(self) -> object:
        return self.settings.model_dump(exclude=_NOT_OF_THE_LINE), self.listener


class _Driver:
    def __init__(
        self, wanted: Wanted, watch: Callable[[Callable[[Any], None]], Coroutine[Any, Any, None]]
    ) -> None:
        self.wanted, self.is_retired = wanted, False
        self.task = asyncio.create_task(watch(self._hear))

    def _hear(self, news: object) -> None:
        if not self.is_retired:
            self.wanted.hear(news)
        elif isinstance(self.wanted.settings, Compactor):
            raise asyncio.CancelledError  # between polls, so that a shared line is left in order

    async def end(self) -> None:
        self.is_retired = True
        if isinstance(self.wanted.settings, Compactor):
            await asyncio.wait([self.task], timeout=_LAST_POLL_S)
        self.task.cancel()
        await asyncio.wait([self.task])


class Drivers:
    def __init__(self) -> None:
        self._wanted: dict[Instrument, Wanted] = {}
        self._running: dict[Instrument, _Driver] = {}
        self._links, self._turn, self._stirred = Links(), asyncio.Lock(), asyncio.Event()

    def want(self, wanted: dict[Instrument, Wanted]) -> list[Instrument]:
        """Say what is to run. Give those that stop, from which nothing more will be heard."""
        self._wanted, stopped = wanted, []
        for instrument, driver in self._running.items():
            if instrument in wanted and wanted[instrument].line == driver.wanted.line:
                driver.wanted = wanted[instrument]
            elif not driver.is_retired:
                driver.is_retired = True
                stopped.append(instrument)
        self._stirred.set()
        return stopped

    def link_to(self, settings: Compactor) -> Link:
        return self._links.to(settings)

    async def settle(self) -> None:
        """Return once what is not wanted has let go of its port, and the rest has started."""
        async with self._turn:
            while await self._end_some():
                pass
            for instrument, wanted in self._wanted.items():
                if instrument not in self._running:
                    self._running[instrument] = _Driver(wanted, self._watch(wanted.settings))
                    self._stirred.set()

    async def _end_some(self) -> bool:
        if retired := [name for name, driver in self._running.items() if driver.is_retired]:
            await asyncio.gather(*(self._running[name].end() for name in retired))
            for name in retired:
                del self._running[name]
            return True
        settings = (wanted.settings for wanted in self._wanted.values())
        unused = self._links.serve(each for each in settings if isinstance(each, Compactor))
        closing = filter(None, [link.close() for link in unused])
        await asyncio.gather(*map(asyncio.wrap_future, closing))
        return bool(unused)

    def _watch(self, settings: Balance | Compactor) -> Callable[..., Coroutine[Any, Any, None]]:
        if isinstance(settings, Balance):
            return partial(watch_balance, settings)
        return partial(watch_counter, settings, self._links.to(settings))

    async def run(self) -> None:
        """Follow what is wanted, until this is cancelled or a bug ends a driver."""
        try:
            while True:
                await self.settle()
                self._stirred.clear()
                running = [driver for driver in self._running.values() if not driver.is_retired]
                stirred = asyncio.ensure_future(self._stirred.wait())
                try:
                    tasks = [stirred, *(driver.task for driver in running)]
                    await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                finally:
                    stirred.cancel()
                for driver in running:
                    if driver.task.done() and not driver.is_retired:
                        return driver.task.result()
        finally:
            self.want({})
            await self.settle()
