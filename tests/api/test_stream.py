import asyncio
import json
import socket

from daq.clock import now
from daq.journal.storage import Change
from daq.procedure.model import events as ev
from tests.site import until


async def read(reply, count):
    """Read so many events, checking that each one's id is its seq."""
    events, last = [], None
    async for line in reply.aiter_lines():
        if line.startswith("data: "):
            last = json.loads(line[6:])
        elif line.startswith("id: ") and last:
            assert int(line[4:]) == last["seq"]
            if len(events := [*events, last]) == count:
                break
    return events


async def test_it_starts_from_now_and_resumes_without_a_gap(site):
    before = len(await site.events())
    async with site.client.stream("GET", "/api/v1/events/stream") as reply:
        assert reply.headers["content-type"].startswith("text/event-stream")
        await site.at[0].begin(sample="two\n\ndata: lines")
        first = await read(reply, 2)
    rest = (await site.events())[before + 2 :]
    resume = {"Last-Event-ID": str(first[-1]["seq"])}
    async with site.client.stream("GET", "/api/v1/events/stream?after=0", headers=resume) as reply:
        assert first + await read(reply, len(rest)) == (await site.events())[before:]


async def test_a_stalled_reader_is_sent_no_more_and_delays_no_one(site):
    journal, port = site.service.lab.journal, site.client.base_url.port
    reads = []
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.connect(("127.0.0.1", port))
        journal._reader.db.set_trace_callback(
            lambda query: "LIMIT 100" in query and reads.append(query)
        )
        stalled.sendall(b"GET /api/v1/events/stream?after=0 HTTP/1.1\r\nHost: localhost\r\n\r\n")
        await until(lambda: reads)
        filler = [ev.JournalRecovered(cause="x" * 2000)] * 15_000  # 30 MB
        await journal.commit(Change(now(), filler))
        await site.at[0].begin()
        await site.at[0].compact()
        assert len(reads) < 50  # of 150 pages; the rest stay on the disk
        await asyncio.wait_for(site.stop(), 20)


async def test_a_stream_of_one_test_gets_its_pings_while_others_are_busy(site, monkeypatch):
    monkeypatch.setattr("api.http.public.events._PING_S", 0.5)

    async def keep_busy():
        while True:
            await site.service.lab.journal.commit(Change(now(), [ev.JournalRecovered(cause="")]))

    busy = asyncio.create_task(keep_busy())
    async with site.client.stream("GET", "/api/v1/events/stream?test=quiet") as reply:
        lines = (line async for line in reply.aiter_lines() if line.startswith(("data", ":")))
        assert [await anext(lines), await anext(lines)] == [": ping"] * 2
    busy.cancel()
