"""What the routes that give files share."""

import asyncio
import re
from collections.abc import Coroutine
from typing import Any, TypeVar
from urllib.parse import quote

from fastapi import Request, Response

from api.http.problems import documented
from daq.errors import UnavailableError
from daq.procedure import Test

T = TypeVar("T")
PDF, SVG = "application/pdf", "image/svg+xml"


def as_file(*media_types: str) -> dict[str, Any]:
    content = {kind: {"schema": {"type": "string", "format": "binary"}} for kind in media_types}
    return {
        "response_class": Response,
        "responses": {200: {"content": content}, **documented(409, 503)},
    }


def named(name: str, how: str = "attachment") -> dict[str, str]:
    """Name a download. Encoded, the name is as typed; the plain one is for old clients."""
    plain = re.sub(r"[^A-Za-z0-9.-]+", "_", name).lstrip("_.-")
    encoded = quote(name, safe="")
    return {"Content-Disposition": f"{how}; filename=\"{plain}\"; filename*=UTF-8''{encoded}"}


def title(test: Test, ending: str) -> str:
    return f"{test.get('sample')[:80]} {ending}"


async def _until_client_leaves(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


async def while_wanted(request: Request, work: Coroutine[Any, Any, T]) -> T:
    """Do slow work for a request, but end it if the client leaves."""
    job, leaving = asyncio.create_task(work), asyncio.create_task(_until_client_leaves(request))
    try:
        await asyncio.wait([job, leaving], return_when=asyncio.FIRST_COMPLETED)
    finally:
        job.cancel()
        leaving.cancel()
        await asyncio.wait([job, leaving])
    if job.cancelled():
        raise UnavailableError("client_left", "The client left before the answer was ready.")
    return job.result()
