"""`soildaq serve` and `soildaq init`."""

import asyncio
import gc
import logging
import sqlite3
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

from api.cli.exits import write_new
from api.cli.running import on_console, read_lab_file, run
from config.loader import example
from config.model import LabFile
from daq.errors import RefusalError

_log = logging.getLogger(__name__)


def write_example(path: Path) -> None:
    write_new(path, example().encode())
    print(f"Wrote {path}. Edit it for your instruments, then try: soildaq check --config {path}")


def run_service(path: Path) -> None:
    run(serve(read_lab_file(path)), logging.INFO)


async def serve(
    lab_file: LabFile, port: int | None = None, once_up: Callable[[str], object] = str
) -> None:
    """Serve until stopped. A restore from the page stops the service, and starts it again."""
    from daq.journal import restore

    while True:
        url, backup, by = await _serve_until_restore(lab_file, port, once_up)
        port, once_up = urlsplit(url).port, str
        try:
            await on_console(restore, backup, Path(lab_file.lab.database), by)
        except (RefusalError, OSError, sqlite3.Error) as error:
            _log.error("The backup was not restored: %s", error)
        lab_file = read_lab_file(lab_file.source.path)


async def _serve_until_restore(
    lab_file: LabFile, port: int | None, once_up: Callable[[str], object]
) -> tuple[str, Path, str | None]:
    from api.service import serving

    chosen: asyncio.Future[tuple[Path, str | None]] = asyncio.get_running_loop().create_future()
    async with serving(lab_file, port) as service:
        service.restart_from = lambda *choice: None if chosen.done() else chosen.set_result(choice)
        gc.freeze()  # or each full collection stops the loop to walk every module
        welcome = f"{lab_file.lab.name} is at {service.url} (Ctrl-C stops it)"
        await on_console(print, welcome, flush=True)
        once_up(service.url)
        await service.lab.until_a_task_fails(chosen)
    return service.url, *chosen.result()
