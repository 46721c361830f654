import asyncio
import socket

import pytest

from simulators.wire import Wire


async def test_an_unplugged_wire_refuses_connections_and_keeps_its_port():
    await (wire := Wire(lambda send: send)).plug()
    address = ("127.0.0.1", wire.tcp_port)
    await wire.unplug()
    with pytest.raises(ConnectionRefusedError):
        await asyncio.open_connection(*address)
    with socket.socket() as other, pytest.raises(OSError, match="in use"):
        other.bind(address)
    await wire.plug()
    reader, writer = await asyncio.open_connection(*address)
    writer.write(b"echo\n")
    assert await reader.readline() == b"echo\n"
    writer.close()
    await wire.unplug()
