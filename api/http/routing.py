"""What every route of the API has in common."""

from collections.abc import Iterator

from fastapi import APIRouter, Depends, Request
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute

from api.http import problems
from daq.errors import BadInputError


def api_router(prefix: str = "", *, public: bool = True) -> APIRouter:
    """Only a public router's routes are in OpenAPI, and so promised. The rest are the page's."""
    return APIRouter(
        prefix=f"/api/v1{prefix}",
        dependencies=[Depends(_check_query)],
        responses=problems.documented(401, 403, 404, 422),
        include_in_schema=public,
        generate_unique_id_function=operation_id,
    )


def operation_id(route: APIRoute) -> str:
    return route.name


def _query_names(needs: Dependant) -> Iterator[str]:
    yield from (field.alias for field in needs.query_params)
    for inner in needs.dependencies:
        yield from _query_names(inner)


async def _check_query(request: Request) -> None:
    """Refuse a misspelt or repeated filter, which FastAPI would drop without a word."""
    given = [name for name, _ in request.query_params.multi_items() if name != "_"]
    if given and (taken := sorted(_query_names(request.scope["route"].dependant))):
        for name in given:
            if name not in taken:
                message = f"This route takes no {name[:80]}. It takes {', '.join(taken)}."
                raise BadInputError("bad_query", message)
            if given.count(name) > 1 and name != "status":
                raise BadInputError("bad_query", f"{name} takes one value. Ask once for each.")
