"""Replies with an ETag, so that a client whose copy is still current gets 304."""

from hashlib import blake2b
from typing import Any

from fastapi import Request, Response
from pydantic import BaseModel

UNCHANGED: dict[int | str, dict[str, Any]] = {304: {"description": "As If-None-Match has it"}}


def tag_of(content: bytes) -> str:
    return f'"{blake2b(content, digest_size=8).hexdigest()}"'


def tagged_json(request: Request, body: bytes, tag: str | None = None) -> Response:
    tag = tag or tag_of(body)
    headers = {"ETag": tag, "Cache-Control": "no-cache"}
    if tag.removeprefix("W/") in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(body, headers=headers, media_type="application/json")


def tagged(request: Request, state: BaseModel) -> Response:
    return tagged_json(request, state.model_dump_json().encode())
