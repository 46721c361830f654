import asyncio
import os
from contextlib import asynccontextmanager

import pytest

from tests.site import until

needs_pty = pytest.mark.skipif(os.name != "posix", reason="needs ptys")


class Heard(list):
    async def next(self, ready):
        """Wait for something that is heard from now on."""
        start = len(self)
        return (await until(lambda: [item for item in self[start:] if ready(item)]))[0]


@asynccontextmanager
async def listening(watch, *settings):
    heard = Heard()
    task = asyncio.create_task(watch(*settings, heard.append))
    try:
        yield heard
    finally:
        assert not task.done(), task.exception()
        task.cancel()
        await asyncio.wait([task])
