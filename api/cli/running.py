"""What the commands that run a laboratory share: its file, and a tidy end on Ctrl-C."""

import asyncio
import logging
import os
import signal
import sqlite3
import sys
import threading
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from api.cli.exits import refuse
from api.cli.log import queued_log
from config.loader import LabFileError, load
from config.model import LabFile
from daq.errors import RefusalError
from drivers.lines.threads import OwnThread

T = TypeVar("T")
P = ParamSpec("P")
_CONSOLE = OwnThread("console")
_LONGEST_STOP_S = 2.5
_STOPS = signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGINT)


def read_lab_file(path: Path) -> LabFile:
    try:
        return load(path)
    except LabFileError as error:
        refuse(error)


def database_trouble(error: sqlite3.Error) -> str:
    return f"The database is damaged or failing ({error}). Keep the file, and restore a backup."


async def on_console(write: Callable[P, T], *arguments: P.args, **options: P.kwargs) -> T:
    """Print from a thread, so that a paused console holds up only the caller."""
    return await _CONSOLE.run(partial(write, *arguments, **options))


def take_signals() -> asyncio.Future[int]:
    """Take signals over from `run`. The future gives the first, and the caller must then end."""
    loop = asyncio.get_running_loop()
    first: asyncio.Future[int] = loop.create_future()
    numbers = list(_STOPS)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)
    _on_signals(numbers, loop, lambda number: None if first.done() else first.set_result(number))
    return first


def _on_signals(
    numbers: Iterable[int], loop: asyncio.AbstractEventLoop, act: Callable[[int], object]
) -> None:
    for number in numbers:
        signal.signal(number, lambda n, _: loop.is_closed() or loop.call_soon_threadsafe(act, n))


def run(work: Coroutine[Any, Any, T], log_level: int = logging.WARNING) -> T | None:
    """Run a command's coroutine. Ctrl-C or SIGTERM cancels it once, and gives None."""
    # Windows' default loop lacks add_reader, which MQTT needs.
    with queued_log(log_level), asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        loop = runner.get_loop()
        task = loop.create_task(work)

        def cancel(_: int) -> None:
            if not task.cancelling():  # a second Ctrl-C must not cut the last commit short
                task.cancel()
                # A thread may be stuck on a console or a network. The journal needs no tidy end.
                deadline = threading.Timer(_LONGEST_STOP_S, os._exit, [0])
                deadline.daemon = True
                deadline.start()

        _on_signals(_STOPS, loop, cancel)
        try:
            with suppress(asyncio.CancelledError):
                return loop.run_until_complete(task)
        except RefusalError as error:
            refuse(error)
        except sqlite3.Error as error:
            refuse(database_trouble(error))
    return None
