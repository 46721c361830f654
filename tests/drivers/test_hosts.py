import socket
import threading

import pytest

from drivers.counter.hosts import Host
from drivers.protocols.registers import CounterError


async def test_a_slow_lookup_is_named_made_once_and_used_when_it_ends(monkeypatch):
    answer, asked, real = threading.Event(), [], socket.getaddrinfo

    def slowly(name, *more, **options):
        asked.append(name)
        answer.wait()
        return real("127.0.0.1", *more, **options)

    monkeypatch.setattr(socket, "getaddrinfo", slowly)
    host = Host("counter-1")
    for _ in range(3):
        with pytest.raises(CounterError, match="counter-1 is still being looked up"):
            await host.addresses(0.01)
    answer.set()
    assert (await host.addresses(20), asked) == (["127.0.0.1"], ["counter-1"])


async def test_a_name_that_nothing_can_have_is_named():
    with pytest.raises(CounterError, match="No computer or counter has the name"):
        await Host("x" * 70).addresses(20)
