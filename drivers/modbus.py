"""Read registers over Modbus TCP or RTU, within a deadline. Nothing is ever written."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Protocol
from urllib.parse import urlsplit

from config.model import Compactor
from drivers.registers import Block
from drivers.rtu import RtuLine
from drivers.tcp import TcpLink
from drivers.transcripts import Tap, no_tap

# Every failure reaches the user as a poll's problem; pymodbus would log it twice a second.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


class Link(Protocol):
    async def read(self, device_id: int, block: Block) -> list[int]:
        """Give a block's registers, or raise `CounterError`."""

    def close(self) -> None: ...


def _line_of(port: str) -> object:
    """Name a line, however its address is spelt."""
    url = urlsplit(port)
    return (url.scheme, url.hostname, url.port) if "://" in port else port


@contextmanager
def open_links(
    compactors: Mapping[str, Compactor], tap_of: Callable[[str], Tap] = lambda _: no_tap
) -> Iterator[dict[str, Link]]:
    """Give each compactor its link. Those on one serial line, or at one address, share one."""
    sharing: dict[object, list[Compactor]] = {}
    for settings in compactors.values():
        sharing.setdefault(_line_of(settings.port), []).append(settings)
    links: dict[object, Link] = {}
    for line, (first, *others) in sharing.items():
        tap, over_tcp = tap_of(first.port), first.port.startswith("tcp://")
        links[line] = TcpLink([first, *others], tap) if over_tcp else RtuLine(first, tap)
    try:
        yield {name: links[_line_of(settings.port)] for name, settings in compactors.items()}
    finally:
        for link in links.values():
            link.close()
