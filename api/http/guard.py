"""Turn away what must not reach a route: other sites' requests, and oversized bodies."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from fastapi import Response
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.http.problems import problem

MAX_BODY_BYTES = 1_000_000


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def _too_large() -> Response:
    return problem(413, "too_large", "The body is over 1 MB.", headers={"Connection": "close"})


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if refusal := self._refusal(Headers(scope=scope)):
            return await refusal(scope, receive, send)
        if scope["method"] == "GET":
            return await self._app(scope, receive, send)
        body, more = b"", True
        while more:  # a chunked body declares no length
            message = await receive()
            if message["type"] == "http.disconnect":
                return None
            body, more = body + message.get("body", b""), message.get("more_body", False)
            if len(body) > MAX_BODY_BYTES:
                return await _too_large()(scope, receive, send)
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, replay, send)

    def _refusal(self, headers: Headers) -> Response | None:
        # Any web page that the technician opens can send requests to a loopback address.
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            name = ""
        if not is_loopback(name):
            return problem(403, "foreign_host", "Ask for this service as localhost or 127.0.0.1.")
        if origin not in (None, f"http://{host}"):
            return problem(
                403, "foreign_origin", "Pages from other sites may not use this service."
            )
        length = headers.get("content-length", "")
        return _too_large() if length.isdecimal() and int(length) > MAX_BODY_BYTES else None
