"""The web application, put together."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI

from api.http import problems, routes
from api.http.guard import Guard
from daq.lab import Lab


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        schema = problems.Problem.model_json_schema(ref_template="#/components/schemas/{model}")
        document["components"]["schemas"].update(schema.pop("$defs"), Problem=schema)
        return document


def create_app(lab: Lab) -> FastAPI:
    app = _App(
        title="soildaq",
        version=version("soildaq"),
        docs_url=None,  # FastAPI's own pages load from the internet
        redoc_url=None,
        telemetry={"tracing": False, "metrics": False, "logs": False},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.lab = lab
    app.include_router(routes.router)
    app.add_middleware(Guard)
    problems.install(app)
    return app
