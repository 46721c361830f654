"""aiomqtt's client, made safe against a broker that vanishes at a bad moment."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress
from typing import Any, TypeVar

import aiomqtt

T = TypeVar("T")


class Client(aiomqtt.Client):
    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        # aiomqtt watches the descriptor a turn later, when it may be closed, or another socket's.
        def watch() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        def write() -> None:
            with suppress(OSError):  # the reader reports a dead connection
                client.loop_write()

        self._loop.call_soon_threadsafe(watch)

    async def _wait_for(self, fut: Awaitable[T], timeout: float | None) -> T:  # noqa: ASYNC109
        # Python 3.11's wait_for, which aiomqtt uses, loses a cancellation that meets a reply.
        try:
            async with asyncio.timeout(timeout or self.timeout):
                return await fut
        except TimeoutError:
            raise aiomqtt.MqttError("no answer in time") from None

    def release(self) -> None:
        """Close the socket, which aiomqtt leaves open after a timeout, and drop its last error."""
        self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            outcome.add_done_callback(lambda done: done.cancelled() or done.exception())
