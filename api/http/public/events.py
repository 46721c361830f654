"""The journal's events, in pages and as a stream. Nothing is queued for a slow reader."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import partial
from typing import Annotated

from fastapi import Header, Query, Request, Response
from fastapi.sse import EventSourceResponse, format_sse_event

from api.http import schemas
from api.http.context import LARGEST_SEQ, Limit, Service, TheLab, TheService, Words
from api.http.middleware.guard import needs_login, token_in
from api.http.routing import api_router
from api.http.tagging import UNCHANGED, tagged_json
from daq.journal import Journal

router = api_router()
_PAGE = 100
_PING_S = 5


@router.get("/events", response_model=schemas.EventPage, responses=UNCHANGED)
async def list_events(
    lab: TheLab,
    request: Request,
    after: Annotated[int, Query(ge=0, le=LARGEST_SEQ)] = 0,
    test: Words = None,
    limit: Limit = 1000,
) -> Response:
    """List the journal's events, oldest first, exactly as they are stored."""
    rows = await lab.journal.read(lambda journal: journal.events(after, limit, test))
    items, last = ",".join(body for _, body in rows), rows[-1][0] if rows else after
    return tagged_json(request, f'{{"items":[{items}],"next":{last}}}'.encode())


async def _stream(
    service: Service, token: str, after: int, test: str | None
) -> AsyncIterator[bytes]:
    journal, accounts, loop = service.lab.journal, service.accounts, asyncio.get_running_loop()
    yield format_sse_event(id=str(after), retry=1000)  # so that even a quiet stream can be resumed
    ping_at_s = loop.time() + _PING_S
    while True:
        news = journal.news  # before the read, so that no commit falls between the two
        rows = await journal.read(partial(Journal.events, after=after, limit=_PAGE, test_id=test))
        if needs_login(service.lab.file.http, accounts) and not accounts.holder_of(token):
            return
        if rows:
            after = rows[-1][0]
            yield b"".join(format_sse_event(data_str=body, id=str(seq)) for seq, body in rows)
        elif loop.time() >= ping_at_s:  # by the clock, since other tests' commits also wake this
            yield format_sse_event(comment="ping")
        else:
            with suppress(TimeoutError):
                async with asyncio.timeout_at(ping_at_s):
                    await news.wait()
            continue
        ping_at_s = loop.time() + _PING_S


@router.get(
    "/events/stream",
    response_class=Response,
    responses={200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}}},
)
async def stream_events(
    service: TheService,
    request: Request,
    after: Annotated[int | None, Query(ge=0, le=LARGEST_SEQ)] = None,
    test: Words = None,
    last_event_id: Annotated[int | None, Header(ge=0, le=LARGEST_SEQ)] = None,
) -> Response:
    """Send each event as it is committed: from now, or from after the one named."""
    head, _ = await service.lab.journal.read(Journal.head)
    start = next(seq for seq in (last_event_id, after, head) if seq is not None)
    if (
        not service.lab.journal.series
    ):  # after a restore, a number past the end is of a series that was lost
        start = min(head, start)
    stream = _stream(service, token_in(request.scope), start, test)
    return EventSourceResponse(stream, headers={"Cache-Control": "no-cache"})
