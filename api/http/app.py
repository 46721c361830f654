"""The web application, put together."""

import json
from functools import cache
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Response

from api.http import problems
from api.http.context import Service
from api.http.middleware.guard import Guard, OtherOrigins
from api.http.middleware.head import HeadAsGet
from api.http.page_routes import (
    barcodes,
    equipment,
    files,
    imports,
    locations,
    office,
    records,
    samples,
    scans,
    settings,
    trials,
    users,
    validation,
)
from api.http.public import bench, dashboards, events, exports, lots, reports, sessions, upkeep
from api.http.shortcuts import Shortcuts


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        schema = problems.Problem.model_json_schema(ref_template="#/components/schemas/{model}")
        document["components"]["schemas"].update(schema.pop("$defs"), Problem=schema)
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{}, {"token": []}]  # needed once there are accounts
        return document


def create_app(service: Service) -> FastAPI:
    app = _App(
        title="soildaq",
        version=version("soildaq"),
        openapi_url=None,  # FastAPI's own route would write it on the event loop
        docs_url=None,  # FastAPI's own would load from the internet
        redoc_url=None,
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.service, app.state.throttle = service, sessions.Throttle()
    parts = bench, barcodes, reports, exports, lots, events, sessions, upkeep, dashboards
    for_the_page = (
        *(equipment, imports, locations, office, records, samples, scans),
        *(settings, trials, users, validation, files),
    )
    routers = [part.router for part in (*parts, *for_the_page)]
    for router in (dashboards.at_the_root, *routers):
        # `include_router` would build each route again at its first use, and hold up the counters.
        app.router.routes += router.routes
    document = cache(lambda: json.dumps(app.openapi()).encode())

    @app.get("/openapi.json", include_in_schema=False)
    async def get_openapi() -> Response:
        return Response(await service.files.run(document), media_type="application/json")

    app.add_middleware(Shortcuts, service=service)
    app.add_middleware(Guard, lab=service.lab, accounts=service.accounts)
    app.add_middleware(OtherOrigins, lab=service.lab)
    app.add_middleware(HeadAsGet)
    problems.install(app)
    return app
