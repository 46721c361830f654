"""Read registers over Modbus TCP or RTU, within a deadline. Nothing is ever written."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Protocol
from urllib.parse import urlsplit

from config.addresses import port_key
from config.model import Compactor
from drivers.counter.rtu import RtuLine
from drivers.counter.tcp import TcpLink
from drivers.lines.transcripts import Tap, no_tap
from drivers.protocols.registers import Block

# Every failure reaches the user as a poll's problem; pymodbus would log it twice a second.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class Link(Protocol):
    quirks: set[str]  # how its devices depart from Modbus, in ways that are read safely

    async def read(self, device_id: int, block: Block) -> list[int]:
        """Give a block's registers, or raise `CounterError`."""

    def close(self) -> Future[None] | None:
        """Close it without waiting. A future says when its port is free."""


def line_of(settings: Compactor) -> object:
    """Give a key that is equal for compactors that can share a link."""
    url = urlsplit(settings.port)
    place = (
        (url.scheme, url.hostname, url.port) if "://" in settings.port else port_key(settings.port)
    )
    is_tcp = url.scheme == "tcp"
    return place if is_tcp else (place, settings.baud, settings.framing, settings.timeout_s)


class Links:
    """Each compactor's link. Those on one serial line, or at one address, share one."""

    def __init__(self, tap_of: Callable[[str], Tap] = lambda _: no_tap) -> None:
        self._tap_of, self._links = tap_of, dict[object, Link]()

    def to(self, settings: Compactor) -> Link:
        return self._links[line_of(settings)]

    def keep_only(self, compactors: Iterable[Compactor]) -> list[Link]:
        """Make or keep a link for each of these. Give the other links, for the caller to close."""
        sharing: dict[object, list[Compactor]] = {}
        for settings in compactors:
            sharing.setdefault(line_of(settings), []).append(settings)
        for line, (first, *others) in sharing.items():
            if isinstance(link := self._links.get(line), TcpLink):
                link.share([first, *others])
            elif link is None:
                tap, over_tcp = self._tap_of(first.port), first.port.startswith("tcp://")
                made = TcpLink([first, *others], tap) if over_tcp else RtuLine(first, tap)
                self._links[line] = made
        return [self._links.pop(line) for line in list(self._links) if line not in sharing]


@contextmanager
def open_links(
    compactors: Mapping[str, Compactor], tap_of: Callable[[str], Tap] = lambda _: no_tap
) -> Iterator[dict[str, Link]]:
    (links := Links(tap_of)).keep_only(compactors.values())
    try:
        yield {name: links.to(settings) for name, settings in compactors.items()}
    finally:
        wait(filter(None, [link.close() for link in links.keep_only([])]))
