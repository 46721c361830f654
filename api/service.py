"""The service: a laboratory and its ways in and out, started and stopped together."""

import asyncio
import errno
import os
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass

import uvicorn

from api.http.app import create_app
from api.http.guard import is_loopback
from config.model import Http, LabFile
from daq.errors import BadInputError
from daq.lab import Lab, open_lab


@dataclass(frozen=True)
class Service:
    url: str
    lab: Lab


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the command owns Ctrl-C, and stops everything in order


def _listen(http: Http) -> socket.socket:
    if not is_loopback(http.host):
        message = f'http.host is "{http.host}", but with no accounts it must be "127.0.0.1".'
        raise BadInputError("not_loopback", message)
    family = socket.AF_INET6 if ":" in http.host else socket.AF_INET
    try:
        listener = socket.create_server((http.host, http.port), family=family, backlog=512)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        if error.errno == errno.EADDRINUSE:
            cause = "it is in use, perhaps by another soildaq"
        message = (
            f"Cannot listen on {http.host} port {http.port}: {cause}. Free it, or choose another."
        )
        raise BadInputError("port_unusable", message) from error
    # Connections inherit this. asyncio sets it only on sockets that it made itself.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@asynccontextmanager
async def serving(lab_file: LabFile) -> AsyncIterator[Service]:
    """Run the service for the length of a block."""
    with _listen(lab_file.http) as listener:
        host, port = listener.getsockname()[:2]
        async with open_lab(lab_file) as lab:
            settings = uvicorn.Config(
                create_app(lab),
                http="httptools",
                ws="none",
                lifespan="off",
                log_config=None,
                access_log=False,
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=10,
            )
            server = _Server(settings)
            task = asyncio.create_task(server.serve([listener]))
            try:
                yield Service(f"http://{f'[{host}]' if ':' in host else host}:{port}", lab)
            finally:
                server.should_exit = True
                await task
