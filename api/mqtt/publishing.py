"""Publish to whichever broker the lab file names, as that changes."""

import asyncio
import logging

from api.background.dashboards.overview import Overview
from api.mqtt.publisher import Publisher
from daq.bench import Lab
from daq.errors import BadInputError

_log = logging.getLogger(__name__)


class Publishing:
    def __init__(self, lab: Lab, overview: Overview) -> None:
        self._lab, self._overview, self._settings = lab, overview, lab.file.mqtt
        self.publisher: Publisher | None = None
        self.problem: str | None = None  # with a change that was made while running

    async def prepare(self) -> None:
        self._settings, self.publisher, self.problem = self._lab.file.mqtt, None, None
        if self._settings:
            # It reads the authorities' certificates from the disk.
            publisher = await self._lab.settings.thread.run(
                Publisher, self._settings, self._lab, self._overview
            )
            await publisher.load_cursor()
            self.publisher = publisher

    async def run(self) -> None:
        while True:
            changed = asyncio.create_task(self._changed())
            tasks = [
                changed,
                *([asyncio.create_task(self.publisher.run())] if self.publisher else []),
            ]
            try:
                done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                done.pop().result()
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)
            try:
                await self.prepare()
            except BadInputError as error:
                self.problem = "Nothing is published, since " + str(error)
                _log.error("%s", self.problem)

    async def _changed(self) -> None:
        while self._lab.file.mqtt == self._settings:
            await self._lab.settings.news.wait()
