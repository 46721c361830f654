import asyncio
import gc
import os
from contextlib import AsyncExitStack
from pathlib import Path
from random import Random

import pytest
from hypothesis import settings

from tests import chromium
from tests.site import Site

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Both as the command does. The service's workers inherit the second.
gc.set_threshold(10_000)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# typst and Chromium see only the fonts in that folder, whatever this computer has.
os.environ["FONTCONFIG_FILE"] = str(Path(__file__).with_name("fonts") / "fonts.conf")


def pytest_configure():
    """Keep the tests' files in memory where there is room, since every blow waits for a sync."""
    if (memory := Path("/dev/shm")).is_dir():
        disk = os.statvfs(memory)
        if disk.f_bavail * disk.f_frsize > 2e9 and not disk.f_flag & os.ST_NOEXEC:
            os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(memory))


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    for item in items:
        # The first case of a long test stays in `make test`, so that no subject is left out.
        if hasattr(item, "callspec") and not any(item.callspec.indices.values()):
            item.own_markers = [mark for mark in item.own_markers if mark.name != "long"]
    Random(0).shuffle(items)  # to mix the tests that wait with those that calculate


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks every module, and stalls the simulated bench


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("SOILDAQ_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skipped, which CI does not allow: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
async def _chromium_is_closed():
    yield
    await chromium.close()


@pytest.fixture
async def open_site(tmp_path):
    """Open simulated laboratories. A task that outlives them fails the test."""
    before = asyncio.all_tasks()
    async with AsyncExitStack() as stack:
        yield lambda **options: stack.enter_async_context(Site(tmp_path, **options))
    if leaked := asyncio.all_tasks() - before - chromium.tasks - {asyncio.current_task()}:
        _, leaked = await asyncio.wait(leaked, timeout=2)
    assert not leaked


@pytest.fixture
async def site(open_site):
    return await open_site()
