"""Put a simulated device on a loopback socket or a pty, with the faults that cables have."""

import asyncio
import os
import socket
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

Send = Callable[[bytes], None]
Session = Callable[[Send], Callable[[bytes], None]]  # given a way to send, takes what arrives


class Wire:
    """One device's end of a line. With `link`, a pty is kept behind that path."""

    def __init__(self, session: Session, link: Path | None = None) -> None:
        self.silent = False  # still connected, but nothing gets out
        self.garbled = False
        self.delay_s = 0.0
        self.tcp_port = 0
        self._session, self._link = session, link
        self._closers: list[Callable[[], None]] = []
        self._reserved: socket.socket | None = None  # bound but not listening, while unplugged

    @property
    def plugged(self) -> bool:
        return bool(self._closers)

    def address(self, scheme: str) -> str:
        return str(self._link) if self._link else f"{scheme}://127.0.0.1:{self.tcp_port}"

    def _sender(self, write: Send) -> Send:
        def send(data: bytes) -> None:
            if self.garbled:  # as at the wrong baud rate
                data = bytes((byte * 37 + 131) % 256 for byte in data)
            if self.delay_s and not self.silent:
                asyncio.get_running_loop().call_later(self.delay_s, write, data)
            elif not self.silent:
                write(data)

        return send

    async def plug(self) -> None:
        """Connect the device, at the same address as before."""
        if self._closers:
            return
        if self._link:
            self._plug_pty(self._link)
            return
        loop = asyncio.get_running_loop()
        bound, self._reserved = self._reserved or _bound(self.tcp_port), None
        self.tcp_port = bound.getsockname()[1]
        server = await loop.create_server(lambda: _Connection(self), sock=bound)
        self._closers.append(server.close)

    def _plug_pty(self, link: Path) -> None:
        import tty  # not on Windows

        loop, (ours, theirs) = asyncio.get_running_loop(), os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(theirs))

        def write(data: bytes) -> None:
            if close in self._closers:
                with suppress(BlockingIOError):  # nobody is reading, so the bytes are lost
                    os.write(ours, data)

        def close() -> None:
            loop.remove_reader(ours)
            link.unlink(missing_ok=True)
            os.close(ours)
            os.close(theirs)

        self._closers.append(close)
        receive = self._session(self._sender(write))
        loop.add_reader(ours, lambda: receive(os.read(ours, 4096)))

    async def unplug(self) -> None:
        """Disconnect the device, but keep its port: else another program could answer there."""
        while self._closers:
            self._closers.pop()()
        if self.tcp_port and not self._reserved:
            with suppress(OSError):  # `plug` tries again
                self._reserved = _bound(self.tcp_port)
                weakref.finalize(self, self._reserved.close)
        await asyncio.sleep(0)  # transports close on the loop's next turn


def _bound(port: int) -> socket.socket:
    bound = socket.socket(proto=socket.IPPROTO_TCP)  # named, or asyncio leaves Nagle's delay on
    try:
        if os.name == "posix":  # to rebind at once. On Windows this would let others share the port
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind(("127.0.0.1", port))
    except OSError:
        bound.close()
        raise
    return bound


class _Connection(asyncio.Protocol):
    def __init__(self, wire: Wire) -> None:
        self._wire = wire

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)

        def write(data: bytes) -> None:
            if not transport.is_closing() and transport.get_write_buffer_size() < 65536:
                transport.write(data)

        self._abort = transport.abort
        self._receive = self._wire._session(self._wire._sender(write))
        if self._wire._closers:
            self._wire._closers.append(self._abort)
        else:  # accepted just as the device was unplugged
            transport.abort()

    def data_received(self, data: bytes) -> None:
        self._receive(data)

    def connection_lost(self, exc: Exception | None) -> None:
        with suppress(ValueError):
            self._wire._closers.remove(self._abort)
