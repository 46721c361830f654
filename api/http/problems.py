"""Every error as an RFC 9457 problem document."""

import json
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Annotated, Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from calc import METHODS, WorksheetError
from calc.worksheet import FieldPath, faults
from config.messages import either, page_text
from daq.errors import (
    BadInputError,
    DamageError,
    JournalError,
    NotFoundError,
    NotNowError,
    RefusalError,
    UnavailableError,
)
from daq.procedure import page_only

MEDIA_TYPE = "application/problem+json"
_STATUSES = {
    NotFoundError: 404,
    NotNowError: 409,
    BadInputError: 422,
    JournalError: 503,
    DamageError: 503,
    UnavailableError: 503,
}
_MOST_FAULTS = 20
_UNION_MEMBERS = ("bool", "float", "str", "list[", "function-")
_OnPage = Annotated[str | None, page_only("The words for a person, where they differ")]


class Fault(BaseModel):
    field: str
    message: str
    on_page: _OnPage = None


class Problem(BaseModel):
    """Why a request was turned down. It changed nothing."""

    type: str
    title: str
    status: int
    detail: str = Field(description="The cause and the way out")
    code: str
    errors: list[Fault] = []
    on_page: _OnPage = None


def _on_page(words: str) -> dict[str, str]:
    return {} if page_text(words) == words else {"on_page": page_text(words)}


def problem(
    status: int,
    code: str,
    detail: str,
    errors: Iterable[tuple[str, str]] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    document = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
        "code": code,
        "errors": [{"field": field, "message": why, **_on_page(why)} for field, why in errors],
        **_on_page(detail),
    }
    # ASCII, since the detail may quote text from the request that UTF-8 cannot hold.
    return Response(json.dumps(document), status, headers, MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describe these problem statuses for OpenAPI."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {s: {"description": HTTPStatus(s).phrase, "content": content} for s in statuses}


_OF_A_QUERY = {  # in place of pydantic's words
    "cursor": either(
        "must be the `next` of the page before; leave it out for the first page",
        "is not known; start from the first page",
    ),
    **dict.fromkeys(
        ("date", "since", "until", "tested_since", "tested_until"),
        "must be a day, such as 2026-03-31",
    ),
}


def _field(path: tuple[str | int, ...]) -> str:
    # pydantic puts the union member that it tried in the path.
    parts = [p for p in map(str, path[1:]) if p not in METHODS and not p.startswith(_UNION_MEMBERS)]
    return ".".join(parts)[:200] or str(path[0])


async def _invalid(_: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    found = error.errors()
    if found[0]["type"] == "json_invalid" or isinstance(found[0].get("input"), bytes):
        detail = "The body must be JSON, sent with Content-Type: application/json."
        return problem(422, "not_json", detail)
    by_field: dict[str, str] = {}
    for path, message in faults(found[:_MOST_FAULTS]):
        field = _field(path)
        message = _OF_A_QUERY.get(field, message) if path[0] == "query" else message
        by_field[field] = by_field[field] + ", or " + message if field in by_field else message
    return _bad_fields(by_field)


async def _impossible(_: Request, error: Exception) -> Response:
    assert isinstance(error, WorksheetError)
    return _bad_fields({".".join(map(str, path)): why for path, why in error.faults[:_MOST_FAULTS]})


def _path(field: str) -> FieldPath:
    return tuple(int(part) if part.isdecimal() else part for part in field.split("."))


def _bad_fields(by_field: Mapping[str, str]) -> Response:
    error = WorksheetError([(_path(field), why) for field, why in by_field.items()])
    on_page = WorksheetError([(path, page_text(why)) for path, why in error.faults]).in_words()
    return problem(422, "bad_input", either(f"{error}.", on_page), by_field.items())


async def _refused(request: Request, error: Exception) -> Response:
    assert isinstance(error, RefusalError)
    if isinstance(error, DamageError):  # so that the board says so before the reply does
        await request.app.state.service.lab.journal.note_damage(error.cause)
    later = {"Retry-After": str(error.retry_after_s)} if type(error) is UnavailableError else None
    return problem(_STATUSES[type(error)], error.code, str(error), error.by_field.items(), later)


async def _unrouted(_: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    if error.status_code == 400:  # FastAPI's answer to a body that it cannot decode
        return problem(422, "not_json", "The body must be JSON in UTF-8.")
    code = HTTPStatus(error.status_code).name.lower()
    detail = f"{error.detail}." + either(" /openapi.json lists the routes.")
    return problem(error.status_code, code, detail, headers=error.headers)


def install(app: FastAPI) -> None:
    app.add_exception_handler(RequestValidationError, _invalid)
    app.add_exception_handler(WorksheetError, _impossible)
    app.add_exception_handler(RefusalError, _refused)
    app.add_exception_handler(HTTPException, _unrouted)
