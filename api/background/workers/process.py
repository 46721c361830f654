"""A worker process: pickled jobs on standard input, and their outcomes on standard output.

It ends when its input closes, so it never outlives the service, even one that was killed.
"""

import gc
import os
import pickle
import queue
import shutil
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from daq.errors import RefusalError
from daq.journal import naming_damage

_LENGTH_BYTES = 8
_MOST_TYPESET_BYTES = 1_000_000
_scratch_folders: list[Path] = []
_typeset_bytes: list[int] = []
_to_service: list[IO[bytes]] = []  # empty outside a worker


def send(pipe: IO[bytes], message: object) -> None:
    data = pickle.dumps(message)
    pipe.write(len(data).to_bytes(_LENGTH_BYTES) + data)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """Give the next message, still pickled, or nothing if the other side has gone."""
    length = int.from_bytes(pipe.read(_LENGTH_BYTES))
    return data if len(data := pipe.read(length)) == length else b""


@contextmanager
def working_in(folder: Path) -> Iterator[None]:
    """Have a job's libraries put their temporary files where they will be cleared away."""
    tempfile.tempdir = str(folder)
    _scratch_folders.append(folder)
    try:
        yield
    finally:
        tempfile.tempdir = None
        _scratch_folders.clear()


def note_typeset(pdf: bytes) -> None:
    """typst's memory grows with what it makes, and only a new process gives that back."""
    _typeset_bytes.append(len(pdf))


def tell_progress(subject: str, done: int, total: int) -> None:
    for pipe in _to_service:
        send(pipe, ("progress", (subject, done, total), False))


def _outcome(job: bytes) -> tuple[str, object]:
    try:
        work, arguments = pickle.loads(job)
        with naming_damage():
            return "done", work(*arguments)
    except RefusalError as error:
        return "refused", error
    except Exception:
        return "failed", traceback.format_exc()


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the service's to act on
    gc.set_threshold(10_000)  # as the service does
    if sys.platform != "win32":
        os.nice(int(sys.argv[1]))
    # The pipes move to descriptors of their own, where no library can read or print on them.
    from_service, to_service = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    _to_service.append(to_service)
    jobs = queue.SimpleQueue[bytes]()

    def listen() -> None:
        while job := receive(from_service):
            jobs.put(job)
        for folder in _scratch_folders:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        outcome = _outcome(jobs.get())
        send(to_service, (*outcome, sum(_typeset_bytes) > _MOST_TYPESET_BYTES))
