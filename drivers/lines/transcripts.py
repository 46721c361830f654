"""A timed record of both directions of each line, as JSON Lines."""

import json
import threading
import time
from collections.abc import Callable
from typing import Any, Literal

from config.addresses import port_key
from config.model import Balance, Compactor

Direction = Literal["sent", "received"]
Tap = Callable[[Direction, bytes], None]


def no_tap(_: Direction, __: bytes) -> None:
    """Record nothing."""


class Transcript:
    """It holds the instruments' settings and bytes. It holds no address, name or password."""

    def __init__(self, software: str) -> None:
        self._entries: list[dict[str, Any]] = [{"transcript": 1, "software": software}]
        self._began_s, self._lock = time.monotonic(), threading.Lock()
        self._lines: dict[str, int] = {}

    def _line(self, port: str) -> int:
        return self._lines.setdefault(port_key(port), len(self._lines) + 1)

    def describe(self, group: str, name: str, settings: Balance | Compactor) -> None:
        keys = settings.model_dump(
            mode="json", exclude_none=True, exclude={"port", "calibration_due"}
        )
        scheme = settings.port.partition("://")[0] if "://" in settings.port else "serial"
        where = {"line": self._line(settings.port), "scheme": scheme}
        self._entries.append({"instrument": f"{group}.{name}", **where, "settings": keys})

    def tap(self, port: str) -> Tap:
        line = self._line(port)

        def record(direction: Direction, data: bytes) -> None:
            with self._lock:
                at_s = round(time.monotonic() - self._began_s, 3)
                self._entries.append(
                    {"at_s": at_s, "line": line, direction: data.decode("latin-1")}
                )

        return record

    def text(self) -> str:
        with self._lock:
            return "".join(f"{json.dumps(entry)}\n" for entry in self._entries)
