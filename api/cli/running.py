"""What the commands that run a laboratory share: its file, and a tidy end on Ctrl-C."""

import asyncio
import signal
import sqlite3
from collections.abc import Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from api.cli.exits import refuse
from config.loader import LabFileError, load
from config.model import LabFile
from daq.errors import RefusalError

T = TypeVar("T")


def read_lab_file(path: Path) -> LabFile:
    try:
        return load(path)
    except LabFileError as error:
        refuse(error)


def database_trouble(error: sqlite3.Error) -> str:
    return f"The database is damaged or failing ({error}). Keep the file, and restore a backup."


def run(work: Coroutine[Any, Any, T]) -> T | None:
    """Run a command's coroutine. Ctrl-C or SIGTERM cancels it once, and gives None."""
    # Windows' default loop lacks add_reader, which MQTT needs.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        loop = runner.get_loop()
        task = loop.create_task(work)

        def cancel() -> None:
            if not task.cancelling():  # a second Ctrl-C must not cut the last commit short
                task.cancel()

        for number in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGINT)):
            signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(cancel))
        try:
            with suppress(asyncio.CancelledError):
                return loop.run_until_complete(task)
        except RefusalError as error:
            refuse(error)
        except sqlite3.Error as error:
            refuse(database_trouble(error))
    return None
