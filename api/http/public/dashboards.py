"""The routes that only dashboards use."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from api.background.dashboards.metrics import Metrics
from api.http.context import TestedSince, TestedUntil, TheService, Words, check_days
from api.http.problems import documented
from api.http.routing import api_router, operation_id
from api.http.tagging import UNCHANGED, tagged
from daq.clock import now
from daq.errors import BadInputError
from daq.journal import Search
from daq.office import Summary

router, at_the_root = api_router(), APIRouter(generate_unique_id_function=operation_id)


@router.get("/summary", response_model=Summary, responses=UNCHANGED | documented(503))
async def get_summary(
    service: TheService,
    request: Request,
    since: Annotated[date | None, Query(description="The first day")] = None,
    until: Annotated[date | None, Query(description="The last day")] = None,
    project: Words = None,
    tested_since: TestedSince = None,
    tested_until: TestedUntil = None,
) -> Response:
    """Give a period's counts, turnaround and lots' verdicts. With no day given, it is today."""
    if not (since or until or tested_since or tested_until):
        since = until = now().astimezone().date()
    elif since and until and since > until:
        raise BadInputError("bad_query", "since is later than until. Change them round.")
    check_days(tested_since, tested_until)
    only = Search(project=project, tested_since=tested_since, tested_until=tested_until)
    return tagged(request, await service.overview.summary(since, until, only))


@at_the_root.get(
    "/metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}}
    | documented(401, 403),
)
async def get_metrics(service: TheService) -> Response:
    """Give the service's state in Prometheus's text format."""
    lab, queue = service.lab, await service.queue.get()
    sizes = await lab.journal.read(lambda journal: (journal.head()[0], journal.size_bytes()))
    mqtt = await service.publisher.health() if service.publisher else None
    is_refused = bool(lab.settings.problem or service.publishing.problem)
    found = Metrics(lab, service.tallies, queue, mqtt, is_refused, service.backups, *sizes)
    return Response(found.text(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
