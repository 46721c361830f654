"""Find a counter's address from its host name, without waiting behind anything else."""

import asyncio
import socket
from contextlib import suppress
from ipaddress import ip_address

from drivers.lines.threads import OwnThread
from drivers.protocols.registers import CounterError


def _look_up(name: str) -> list[str]:
    try:
        found = socket.getaddrinfo(name, None, type=socket.SOCK_STREAM)
    except (OSError, ValueError):  # ValueError is for a malformed name
        return []
    return list(dict.fromkeys(str(address[0]) for *_, address in found))


class Host:
    def __init__(self, name: str) -> None:
        self._name = name
        self._lookup: asyncio.Future[list[str]] | None = None

    async def addresses(self, timeout_s: float) -> list[str]:
        """Raise `CounterError` if there is none yet. A slow lookup goes on for the next call."""
        with suppress(ValueError):
            return [str(ip_address(self._name))]
        if self._lookup is None:
            thread = OwnThread(f"lookup of {self._name}")
            self._lookup = thread.run(_look_up, self._name)
            thread.close()
        await asyncio.wait([lookup := self._lookup], timeout=timeout_s)
        way_out = "Check the name and the network, or give the counter's IP address."
        if not lookup.done():
            raise CounterError(f"The name {self._name} is still being looked up. {way_out}")
        self._lookup = None
        if not lookup.result():
            raise CounterError(f"No computer or counter has the name {self._name}. {way_out}")
        return lookup.result()
