"""The log. A console can be paused, so a thread writes it, and what cannot wait is dropped."""

import logging
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_MOST_WAITING_LINES = 1000
_LAST_LINES_S = 0.3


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

    def _words(self, dropped: int, record: logging.LogRecord) -> str:
        gap = f"{dropped} lines were dropped while the log was held up.\n" if dropped else ""
        try:
            return f"{gap}{self.format(record)}\n"  # here, since a traceback reads source files
        except (TypeError, ValueError):
            return f"{gap}{record.msg} {record.args}\n"

    def write_out(self, descriptor: int) -> None:
        # Not sys.stderr, whose lock Python needs in order to exit.
        with open(descriptor, "wb", buffering=0, closefd=False) as console:
            while waiting := self.lines.get():
                data = self._words(*waiting).encode(errors="backslashreplace")
                with suppress(OSError):
                    while data:
                        data = data[console.write(data) or len(data) :]


@contextmanager
def queued_log(level: int) -> Iterator[None]:
    """Send the log and Python's warnings to standard error, without ever waiting for it."""
    handler, root = _Queued(), logging.getLogger()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    writer = threading.Thread(target=handler.write_out, args=[sys.stderr.fileno()], daemon=True)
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
