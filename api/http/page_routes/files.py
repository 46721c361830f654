"""The routes that serve the page's files, and the demo's simulators."""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import PurePath
from typing import Annotated, Any

from fastapi import APIRouter, Body, Request, Response

from api.http.context import TheService
from api.http.middleware.access import VIEWS
from api.http.middleware.guard import token_in
from config.messages import either
from daq.errors import NotFoundError

router = APIRouter(include_in_schema=False)
# Not from `mimetypes`, which on Windows may call JavaScript plain text.
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}


def _files_in(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, Traversable]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _files_in(entry, f"{prefix}{entry.name}/")
        elif PurePath(entry.name).suffix in _TYPES:
            yield prefix + entry.name, entry


@cache
def _assets() -> dict[str, Traversable]:
    folders = files("fastapi_swagger") / "resources", files("api.page") / "static"
    return {name: entry for folder in folders for name, entry in _files_in(folder)}


def _read(name: str) -> Response:
    if name not in _assets():
        raise NotFoundError("not_found", "There is no such file.")
    media_type = _TYPES[PurePath(name).suffix]
    return Response(
        _assets()[name].read_bytes(), headers={"Cache-Control": "no-cache"}, media_type=media_type
    )


@router.get("/static/{name:path}")
async def asset(name: str, service: TheService) -> Response:
    return await service.files.run(_read, name)


@router.get("/docs")
async def docs(service: TheService) -> Response:
    return await asset("docs.html", service)


async def shell(service: TheService) -> Response:
    return await asset("index.html", service)


for _view in VIEWS:
    router.get(_view)(shell)


@router.post("/demo/{action}", status_code=204)
async def control_simulators(
    action: str,
    service: TheService,
    request: Request,
    work: Annotated[dict[str, Any] | None, Body()] = None,
) -> None:
    if service.hands is None:
        raise NotFoundError(
            "not_found",
            "Only "
            + either("`soildaq demo --manual`", "the manual demo")
            + " has simulators to work.",
        )
    await service.hands(action, work or {}, token_in(request.scope))
