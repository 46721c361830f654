"""What a route is given."""

import datetime
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Query, Request

from api.mqtt.publisher import Publisher
from daq.accounts import Accounts
from daq.events import Status
from daq.journal import Search
from daq.lab import Lab


@dataclass
class Service:
    lab: Lab
    accounts: Accounts
    publisher: Publisher | None
    url: str = ""
    hands: Callable[[str, dict[str, Any]], Awaitable[None]] | None = None  # of the manual demo


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _lab(request: Request) -> Lab:
    return (await _service(request)).lab


async def _signature(request: Request) -> dict[str, str]:
    """Once there are accounts, a command is its logged-in user's, whatever its body says."""
    return {"operator": account.name} if (account := request.scope["account"]) else {}


TheService = Annotated[Service, Depends(_service)]
TheLab = Annotated[Lab, Depends(_lab)]
Signature = Annotated[dict[str, str], Depends(_signature)]
Limit = Annotated[int, Query(ge=1, le=1000)]
Words = Annotated[str | None, Query(max_length=2000)]


async def _filters(
    status: Status | None = None,
    method: Words = None,
    project: Words = None,
    lot: Words = None,
    date: Annotated[datetime.date | None, Query(description="The day that it started")] = None,
    since: Annotated[datetime.date | None, Query(description="On or after this day")] = None,
    until: Annotated[datetime.date | None, Query(description="On or before this day")] = None,
    text: Annotated[Words, Query(description="Part of its id, sample, project or lot")] = None,
    in_oven: Annotated[bool, Query(description="Only those with tins to weigh")] = False,
) -> Search:
    return Search(status, method, lot, date, text, project, since, until, in_oven)


Filters = Annotated[Search, Depends(_filters)]
