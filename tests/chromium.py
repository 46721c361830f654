"""One Chromium for all the tests of a process. Each has a context of its own, as a new profile."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager

from benchmarks.rig import CHROMIUM, CHROMIUM_FLAGS

tasks = set()  # Playwright's, which outlive a test
_browsers, _opened = [], AsyncExitStack()


async def _launch():
    from playwright.async_api import async_playwright

    before = asyncio.all_tasks()
    playwright = await _opened.enter_async_context(async_playwright())
    browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=CHROMIUM_FLAGS)
    tasks.update(
        t for t in asyncio.all_tasks() - before if "playwright" in repr(t.get_coro().cr_code)
    )
    return await _opened.enter_async_context(browser)


@asynccontextmanager
async def new_context():
    if not (_browsers and _browsers[-1].is_connected()):
        _browsers.append(await _launch())
    async with await _browsers[-1].new_context() as context:
        yield context


async def close():
    await _opened.aclose()
