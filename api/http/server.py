"""Run a web application on the caller's own event loop."""

import asyncio
import errno
import math
import os
import socket
import ssl
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Any
from weakref import WeakSet

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from config.model import Http
from daq.errors import BadInputError

_GRACE_S = 1
_MOST_HEADER_BYTES = 65_536
_HEAD_TIMEOUT_S = 30
# Many clients poll, or keep a connection, for 5 or 10 s. Closing at that moment loses a request.
_IDLE_S = 13
_TOO_MANY = b"HTTP/1.1 503 Too Many Connections\r\nConnection: close\r\nContent-Length: 0\r\n\r\n"


class _Protocol(HttpToolsProtocol):
    """Limits the time and the size of a request's headers, which uvicorn does not."""

    _header_bytes: int | None = 0  # None within a body
    _headers_ended = False
    _header_deadline: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._start_header_deadline()

    def connection_lost(self, exc: Exception | None) -> None:
        self._cancel_header_deadline()
        super().connection_lost(exc)

    def _start_header_deadline(self) -> None:
        if self._header_deadline is None:  # or a tablet that left the network keeps its socket
            self._header_deadline = self.loop.call_later(_HEAD_TIMEOUT_S, self.transport.abort)

    def _cancel_header_deadline(self) -> None:
        if self._header_deadline:
            self._header_deadline.cancel()
            self._header_deadline = None

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        if self.cycle is None or self.cycle.response_complete:  # nothing is being answered
            self._start_header_deadline()
        if self._header_bytes is not None and not self._headers_ended:
            self._header_bytes += len(data)
            if self._header_bytes > _MOST_HEADER_BYTES and not self.transport.is_closing():
                self.send_400_response("The request's headers are over 64 kB.")
        self._headers_ended = False

    def on_headers_complete(self) -> None:
        self._cancel_header_deadline()
        self._header_bytes, self._headers_ended = None, True
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._header_bytes, self._headers_ended = 0, True
        super().on_message_complete()


class _Listener(socket.socket):
    """Turns away connections beyond a limit, before the loop watches them or TLS begins."""

    def __init__(self, descriptor: int, most: float) -> None:
        super().__init__(fileno=descriptor)
        self._most, self._accepted = most, WeakSet[socket.socket]()

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        if sum(other.fileno() >= 0 for other in self._accepted) >= self._most:
            with connection, suppress(OSError):
                connection.send(_TOO_MANY)
            raise ConnectionAbortedError
        self._accepted.add(connection)
        return connection, address


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the command owns Ctrl-C, and stops everything in order


def tls_files(http: Http) -> tuple[str, str | None] | None:
    """Give the certificate and its key, once they are known to load."""
    if http.tls_cert is None and http.tls_key is None:
        return None
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(http.tls_cert or "", http.tls_key, password="")
    except OSError as error:
        message = (
            f"http.tls_cert and tls_key must be a PEM certificate and its unlocked key: {error}."
        )
        raise BadInputError("bad_file", message) from error
    return http.tls_cert or "", http.tls_key


def listen(host: str, port: int, most_connections: float = math.inf) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=512)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        if error.errno == errno.EADDRINUSE:
            cause = "it is in use, perhaps by another soildaq"
        message = f"Cannot listen on {host} port {port}: {cause}. Free it, or choose another."
        raise BadInputError("port_unusable", message) from error
    # Connections inherit this. asyncio sets it only on sockets that it made itself.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return _Listener(listener.detach(), most_connections)


@asynccontextmanager
async def running(
    app: ASGIApp, listener: socket.socket, tls: tuple[str, str | None] | None = None
) -> AsyncIterator[str]:
    """Serve for the length of a block, and give the address."""
    host, port = listener.getsockname()[:2]
    settings = uvicorn.Config(
        app,
        http=_Protocol,
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=_IDLE_S,
        ssl_certfile=tls and tls[0],
        ssl_keyfile=tls and tls[1],
    )
    server = _Server(settings)
    task = asyncio.create_task(server.serve([listener]))
    try:
        yield f"{'https' if tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
    finally:
        server.should_exit = True
        await asyncio.wait([task], timeout=_GRACE_S)
        for connection in list(server.server_state.connections):  # streams never end by themselves
            connection.transport.abort()
        await task
