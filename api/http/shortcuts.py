"""The routes that dashboards poll hardest, answered without FastAPI's routing and arguments.

Those would double their cost. Any request with a query goes the usual way.
"""

from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from api.http.context import Service
from api.http.public import bench, dashboards
from daq.errors import RefusalError

_STATIONS = "/api/v1/stations/"
_PLAIN = {"/api/v1/queue": bench.get_queue, "/api/v1/summary": dashboards.get_summary}


class Shortcuts:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path, reply, lab = scope["path"], self._app, self._service.lab
        if scope["method"] == "GET" and not scope["query_string"]:
            try:
                if path in _PLAIN:
                    reply = await _PLAIN[path](self._service, Request(scope))
                elif path == "/metrics":
                    reply = await dashboards.get_metrics(self._service)
                elif path.startswith(_STATIONS):
                    reply = await bench.get_station(path[len(_STATIONS) :], lab, Request(scope))
            except RefusalError:
                pass  # the usual way words it
        await reply(scope, receive, send)
