"""The log. A console can be paused, so a thread writes it, and drops lines when too many wait."""

import io
import logging
import queue
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from functools import partial
from pathlib import Path

from api.cli.exits import refuse

_MOST_WAITING_LINES = 1000
_LAST_LINES_S = 0.3
_MOST_FILE_BYTES = 1_000_000


class _LogFile(io.TextIOBase):
    """A file that becomes FILE.old when it is full. It is open only during a write."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def write(self, text: str) -> int:
        data = text.encode(errors="backslashreplace")[-_MOST_FILE_BYTES:]
        with suppress(OSError):
            if self._path.exists() and self._path.stat().st_size + len(data) > _MOST_FILE_BYTES:
                self._rotate()
            with self._path.open("ab") as file:
                file.write(data)
        return len(text)

    def _rotate(self) -> None:
        try:
            self._path.replace(f"{self._path}.old")
        except OSError:  # Windows cannot rename a file that someone is reading
            self._path.write_bytes(b"")


def _to_console(descriptor: int, text: str) -> None:
    # Not sys.stderr, whose lock Python needs in order to exit.
    data = text.encode(errors="backslashreplace")
    with suppress(OSError), open(descriptor, "wb", buffering=0, closefd=False) as console:
        while data:
            data = data[console.write(data) or len(data) :]


class _Queued(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines = queue.Queue[tuple[int, logging.LogRecord] | None](_MOST_WAITING_LINES)
        self._dropped = 0

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self.lines.put_nowait((self._dropped, record))
            self._dropped = 0
        except queue.Full:
            self._dropped += 1

    def _text_of(self, dropped: int, record: logging.LogRecord) -> str:
        gap = f"{dropped} lines were dropped while the log was held up.\n" if dropped else ""
        try:
            return f"{gap}{self.format(record)}\n"  # here, since a traceback reads source files
        except (TypeError, ValueError):
            return f"{gap}{record.msg} {record.args}\n"

    def write_out(self, write: Callable[[str], object]) -> None:
        while waiting := self.lines.get():
            write(self._text_of(*waiting))


@contextmanager
def errors_kept_in(path: Path) -> Iterator[None]:
    """Put a file in standard error's place: for the log, and for why the command ended."""
    if path.suffix.lower() != ".log":  # or a typo could write into the lab file or the database
        refuse(f"The log's name must end in .log, and {path} does not. Try soildaq.log.")
    try:
        path.open("ab").close()
    except OSError as error:
        refuse(f"The log {path} cannot be written: {error.strerror}. Name another file.")
    file = _LogFile(path)
    file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} soildaq is starting.\n")
    with redirect_stderr(file):
        try:
            yield
        except Exception:
            file.write(traceback.format_exc())
            raise


@contextmanager
def queued_log(level: int) -> Iterator[None]:
    """Send the log and Python's warnings to standard error, without ever waiting for it."""
    handler, root = _Queued(), logging.getLogger()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    is_file = isinstance(sys.stderr, _LogFile)
    write = sys.stderr.write if is_file else partial(_to_console, sys.stderr.fileno())
    writer = threading.Thread(target=handler.write_out, args=[write], daemon=True)
    writer.start()
    root.setLevel(level)
    root.addHandler(handler)
    logging.getLogger("uvicorn").setLevel(logging.WARNING)
    logging.captureWarnings(True)
    try:
        yield
    finally:
        root.removeHandler(handler)
        with suppress(queue.Full):
            handler.lines.put_nowait(None)
        writer.join(_LAST_LINES_S)
