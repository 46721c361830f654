"""Answer HEAD wherever GET is answered: the same status and headers, and no body."""

from starlette.types import ASGIApp, Message, Receive, Scope, Send


class _AnsweredError(Exception):
    """The headers are sent, so the route is to stop. A stream never would by itself."""


class HeadAsGet:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] != "HEAD":
            return await self._app(scope, receive, send)

        async def send_headers(message: Message) -> None:
            await send(message)
            await send({"type": "http.response.body"})
            raise _AnsweredError

        try:
            await self._app({**scope, "method": "GET"}, receive, send_headers)
        except* _AnsweredError:
            pass
        return None
