"""The routes that dashboards poll hardest, answered without FastAPI's routing and arguments.

Through FastAPI they are served at about a third of a bare route's rate, and the target is half.
Nothing is remembered here. A request with a query, or one that is refused, goes through FastAPI.
"""

from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from api.http.context import Service
from api.http.public import bench, dashboards
from daq.errors import RefusalError

_STATIONS = "/api/v1/stations/"
_FIXED_PATHS = {"/api/v1/queue": bench.get_queue, "/api/v1/summary": dashboards.get_summary}


class Shortcuts:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path, reply, lab = scope["path"], self._app, self._service.lab
        if scope["method"] == "GET" and not scope["query_string"]:
            try:
                if path in _FIXED_PATHS:
                    reply = await _FIXED_PATHS[path](self._service, Request(scope))
                elif path == "/metrics":
                    reply = await dashboards.get_metrics(self._service)
                elif path.startswith(_STATIONS):
                    reply = await bench.get_station(path[len(_STATIONS) :], lab, Request(scope))
            except RefusalError:
                pass  # FastAPI calls the route again, and turns the refusal into a reply
        await reply(scope, receive, send)
