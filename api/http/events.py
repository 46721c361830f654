"""The journal's events, by the page and as a stream. Each reader is only a cursor."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.sse import EventSourceResponse, format_sse_event

from api.http import schemas
from api.http.context import Limit, Service, TheLab, TheService, Words
from api.http.guard import needs_login, token_in

router = APIRouter()
_LARGEST_SEQ = 2**62
_PAGE = 100
_PING_S = 5


@router.get("/events", response_model=schemas.EventPage)
async def list_events(
    lab: TheLab,
    after: Annotated[int, Query(ge=0, le=_LARGEST_SEQ)] = 0,
    test: Words = None,
    limit: Limit = 1000,
) -> Response:
    """List the journal's events, oldest first, exactly as they are stored."""
    rows = lab.ledger.journal.events(after, limit, test)
    items, last = ",".join(body for _, body in rows), rows[-1][0] if rows else after
    return Response(f'{{"items":[{items}],"next":{last}}}', media_type="application/json")


async def _stream(
    service: Service, token: str, after: int, test: str | None
) -> AsyncIterator[bytes]:
    ledger, accounts = service.lab.ledger, service.accounts
    yield format_sse_event(id=str(after), retry=1000)  # so that even a quiet stream can be resumed
    while not needs_login(service.lab.file.http, accounts) or accounts.holder_of(token):
        if rows := ledger.journal.events(after, _PAGE, test):
            after = rows[-1][0]
            yield b"".join(format_sse_event(data_str=body, id=str(seq)) for seq, body in rows)
            await asyncio.sleep(0)  # a long catch-up must not keep the loop to itself
        elif not await ledger.news(_PING_S):
            yield format_sse_event(comment="ping")


@router.get(
    "/events/stream",
    response_class=Response,
    responses={200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}}},
)
async def stream_events(
    service: TheService,
    request: Request,
    after: Annotated[int | None, Query(ge=0, le=_LARGEST_SEQ)] = None,
    test: Words = None,
    last_event_id: Annotated[int | None, Header(ge=0, le=_LARGEST_SEQ)] = None,
) -> Response:
    """Send each event as it is committed: from now, or from after the one named."""
    head, _ = service.lab.ledger.journal.head()
    start = min(head, next(seq for seq in (last_event_id, after, head) if seq is not None))
    stream = _stream(service, token_in(request.headers), start, test)
    return EventSourceResponse(stream, headers={"Cache-Control": "no-cache"})
