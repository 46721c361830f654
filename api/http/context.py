"""What a route is given."""

import asyncio
import datetime
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, get_args

from fastapi import Depends, Query, Request
from pydantic import BeforeValidator, WithJsonSchema

from api.background.backups import Backups
from api.background.dashboards.overview import Overview
from api.background.dashboards.tallies import Tallies
from api.background.workers.worker import Workers
from api.mqtt.publisher import Publisher
from api.mqtt.publishing import Publishing
from config.messages import either
from daq import office
from daq.bench import Lab, look_up
from daq.errors import BadInputError
from daq.journal import Search, projects
from daq.office import Accounts, LiveQueue, TestDetail, detail_of
from daq.procedure.model.events import Status
from drivers.lines.threads import OwnThread


@dataclass
class Service:
    lab: Lab
    accounts: Accounts
    url: str = ""
    hands: Callable[[str, dict[str, Any], str], Awaitable[None]] | None = None  # the manual demo's
    restart_from: Callable[[Path, str | None], object] | None = None  # a backup, and who chose it
    run: str = field(default_factory=lambda: secrets.token_hex(4))
    workers: Workers = field(default_factory=Workers)
    files: OwnThread = field(default_factory=lambda: OwnThread("files"))
    logins: OwnThread = field(default_factory=lambda: OwnThread("logins"))  # a hash takes 19 MB
    importing: asyncio.Lock = field(default_factory=asyncio.Lock)

    def __post_init__(self) -> None:
        self.overview = Overview(self.lab.journal, self.workers.dashboards)
        self.publishing = Publishing(self.lab, self.overview)
        self.tallies = Tallies()
        self.lab.journal.on_commit = self.tallies.add

    @property
    def publisher(self) -> Publisher | None:
        return self.publishing.publisher

    @cached_property
    def backups(self) -> Backups:
        return Backups(self.lab, self.workers.backups)

    @cached_property
    def queue(self) -> LiveQueue:
        return LiveQueue(self.lab.journal)

    async def detail(self, test_id: str) -> TestDetail:
        journal = self.lab.journal
        async with journal.at_hand(test_id) as test:
            return detail_of(test, self.lab.step_of(test), journal.reference_of(test))

    def close(self) -> None:
        self.files.close()
        self.logins.close()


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
LARGEST_SEQ = 2**62
_ONE_STATUS = {"type": "string", "enum": list(get_args(Status))}
Statuses = Annotated[
    list[Status] | None,
    BeforeValidator(lambda given: [name.strip() for text in given for name in text.split(",")]),
    WithJsonSchema(
        {"anyOf": [_ONE_STATUS, {"type": "array", "items": _ONE_STATUS}, {"type": "null"}]}
    ),
]


TestedSince = Annotated[datetime.date | None, Query(description="Tested on or after this day")]
TestedUntil = Annotated[datetime.date | None, Query(description="Tested on or before this day")]


def check_days(first: datetime.date | None, last: datetime.date | None) -> None:
    if first and last and first > last:
        names = either("tested_since is later than tested_until", "The first day is after the last")
        raise BadInputError("bad_query", names + ". Change them round.")


async def _filters(
    service: TheService,
    status: Annotated[Statuses, Query(description="One, or several parted by commas")] = None,
    station: Annotated[Words, Query(description="Where it is running, or last ran")] = None,
    method: Words = None,
    project: Words = None,
    lot: Words = None,
    date: Annotated[datetime.date | None, Query(description="The day that it started")] = None,
    since: Annotated[datetime.date | None, Query(description="On or after this day")] = None,
    until: Annotated[datetime.date | None, Query(description="On or before this day")] = None,
    tested_since: TestedSince = None,
    tested_until: TestedUntil = None,
    text: Annotated[Words, Query(description="Part of its id, sample, project or lot")] = None,
    in_oven: Annotated[bool, Query(description="Only those with tins to weigh")] = False,
    changed_after: Annotated[int, Query(ge=0, le=LARGEST_SEQ, description="A list's as_of")] = 0,
    # The rest are the page's own.
    client: Annotated[Words, Query(include_in_schema=False)] = None,
    verdict: Annotated[office.Outcome | None, Query(include_in_schema=False)] = None,
    state: Annotated[office.LotState | None, Query(include_in_schema=False)] = None,
    whole_lots: Annotated[bool, Query(include_in_schema=False)] = False,
) -> Search:
    lab = service.lab
    check_days(tested_since, tested_until)
    if lot:
        lot = await lab.journal.read(partial(projects.lot_named, given=lot)) or lot
    if station and not lab.journal.last_at(station):  # a removed station can still be searched for
        look_up("station", lab.stations, station)
    wanted = Search(status or (), method, lot, date, text, project, since, until, in_oven)
    wanted = wanted._replace(
        station=station,
        changed_after=changed_after,
        tested_since=tested_since,
        tested_until=tested_until,
        client=client,
        projects_of_client=await service.overview.read(office.of_client, client) if client else (),
    )
    if not (verdict or state or whole_lots):
        return wanted
    lots = await service.overview.lots_that(wanted, verdict, state)
    return (Search() if whole_lots else wanted)._replace(lots=lots)


Filters = Annotated[Search, Depends(_filters)]
