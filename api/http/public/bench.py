"""The routes for calculations, stations and tests."""

import json
from typing import Annotated, Any

from fastapi import Body, Query, Request, Response

import calc
from api.http import schemas
from api.http.context import Filters, Limit, Signature, TheLab, TheService
from api.http.problems import documented
from api.http.routing import api_router
from api.http.tagging import UNCHANGED, tag_of, tagged, tagged_json
from calc.result import Result
from daq.bench import StationState
from daq.clock import calibration_day
from daq.journal import Journal
from daq.office import Queue, TestDetail
from daq.procedure import Catalogue, catalogue, summary, with_field_equipment, with_lab_defaults
from daq.procedure.model import commands
from daq.release import SOFTWARE

router = api_router()


@router.get("/health")
async def health(service: TheService) -> schemas.Health:
    """Answer 200 while serving."""
    lab, mqtt = service.lab, None
    if publisher := service.publisher:
        connected, behind = await publisher.health()
        mqtt = schemas.MqttHealth(connected=connected, events_behind=behind)
    problem = lab.settings.problem or service.publishing.problem
    return schemas.Health(
        status="held"
        if lab.journal.problem
        else "not_signing"
        if lab.journal.why_not_signing
        else "ok",
        run=service.run,
        series=lab.journal.series,
        software=SOFTWARE,
        lab=lab.file.lab.name,
        problem=lab.journal.why_not_signing,
        mqtt=mqtt,
        lab_file=schemas.LabFileHealth(
            revision=lab.settings.revision,
            problem=problem,
            needs_restart=lab.settings.needs_restart,
        ),
    )


@router.get("/lab")
async def get_lab(service: TheService) -> Catalogue:
    """Give the equipment's names and each method's fields, for building forms."""
    return catalogue(service.lab.file, calibration_day(), simulated=service.hands is not None)


@router.post("/calc", responses=documented(413))
async def calculate(worksheet: Annotated[schemas.AnyWorksheet, Body()], lab: TheLab) -> Result:
    """Work out a worksheet's result. Nothing is stored."""
    given = worksheet.model_dump(mode="json", exclude_none=True)
    given = with_field_equipment(with_lab_defaults(lab.file, given), lab.moment(None))
    return calc.calculate(calc.parse(given))


@router.post("/calc/figures", include_in_schema=False)
async def calculate_figures(
    worksheet: Annotated[schemas.AnyWorksheet, Body()], lab: TheLab
) -> schemas.WordedResult:
    """Work out a worksheet's result, and give it also as it is printed."""
    result = await calculate(worksheet, lab)
    return schemas.WordedResult(result=result, figures=calc.figures_of(result))


@router.get("/stations", response_model=schemas.StationList, responses=UNCHANGED)
async def list_stations(lab: TheLab, request: Request) -> Response:
    """Give every station's live state."""
    return tagged(request, schemas.StationList(items=[s.state() for s in lab.stations.values()]))


@router.get(
    "/stations/{station_id}",
    response_model=StationState,
    responses=UNCHANGED,
)
async def get_station(station_id: str, lab: TheLab, request: Request) -> Response:
    """Give one station's live state."""
    return tagged(request, lab.station(station_id).state())


@router.post("/stations/{station_id}/weighing", status_code=204, include_in_schema=False)
async def declare_weighing(station_id: str, weighing: schemas.OpenWeighing, lab: TheLab) -> None:
    """Say that a bowl or a tin is about to go on a station's balance, or no longer is."""
    station = lab.station(station_id)
    balance = station.moisture_balance if weighing.tin else station.balance
    balance.declare_weighing(weighing.screen, is_open=weighing.open)


@router.get("/queue", response_model=Queue, responses=UNCHANGED)
async def get_queue(service: TheService, request: Request) -> Response:
    """Give the work to be done, most urgent first, and the tests that it is for."""
    return tagged_json(request, (await service.queue.get()).as_json)


@router.post("/samples", status_code=201, responses=documented(409, 413, 503))
async def log_samples(
    new: Annotated[schemas.AnyNewSamples, Body()], service: TheService, signature: Signature
) -> schemas.LoggedTests:
    """Log samples for the bench, all or none. Each takes the shared fields that it lacks."""
    shared: dict[str, Any] = new.model_dump(mode="json", exclude_none=True) | signature
    method, operator = shared.pop("method"), shared.pop("operator", None)
    samples = shared.pop("samples")
    test_ids = await service.lab.log(method, [shared | own for own in samples], operator)
    return schemas.LoggedTests(items=[await service.detail(test_id) for test_id in test_ids])


@router.post("/tests", status_code=201, responses=documented(409, 413, 503))
async def start_test(
    new: Annotated[schemas.AnyNewTest, Body()],
    service: TheService,
    signature: Signature,
    response: Response,
) -> TestDetail:
    """Start a test."""
    test_id = await service.lab.start(
        new.model_dump(mode="json", exclude_unset=True, exclude_none=True) | signature
    )
    response.headers["Location"] = f"/api/v1/tests/{test_id}"
    return await service.detail(test_id)


@router.get("/tests", response_model=schemas.TestPage, responses=UNCHANGED | documented(409))
async def list_tests(
    lab: TheLab,
    request: Request,
    search: Filters,
    cursor: Annotated[str | None, Query(pattern="^[1-9][0-9]{0,17}$")] = None,
    limit: Limit = 50,
) -> Response:
    """List tests, newest first."""
    before = int(cursor) if cursor else None

    def read(journal: Journal) -> tuple[int, list[tuple[int, str, str]]]:
        return journal.head()[0], journal.search(
            search, before, limit + 1
        )  # head first, so no change is missed

    as_of, rows = await lab.journal.read(read)
    items = []  # JSON as it is stored, since parsing a thousand would hold up the counters
    for _, test_id, stored in rows[:limit]:
        test = lab.journal.running(test_id)
        items.append(summary(test, lab.step_of(test)).model_dump_json() if test else stored)
    older = json.dumps(str(rows[limit - 1][0]) if rows[limit:] else None)
    listed = f'"items":[{",".join(items)}],"next":{older}'.encode()
    # The tag leaves out as_of, which every event changes. A client's older as_of is still safe.
    return tagged_json(request, b'{%b,"as_of":%d}' % (listed, as_of), f"W/{tag_of(listed)}")


@router.get("/tests/{test_id}")
async def get_test(test_id: str, service: TheService) -> TestDetail:
    """Give a test, its step, its result and its whole record."""
    return await service.detail(test_id)


def _add_command(name: str, model: type[commands.Command]) -> None:
    async def command(
        test_id: str, service: TheService, signature: Signature, body: Any = None
    ) -> TestDetail:
        async with service.lab.journal.at_hand(test_id):  # so that it is loaded only once
            await service.lab.command(test_id, (body or model()).model_copy(update=signature))
            return await service.detail(test_id)

    command.__annotations__["body"] = model | None
    if any(field.is_required() for field in model.model_fields.values()):
        command.__annotations__["body"], command.__defaults__ = model, None
    router.add_api_route(
        f"/tests/{{test_id}}/{name}",
        command,
        methods=["POST"],
        name=name.replace("-", "_"),
        description=model.__doc__,
        responses=documented(409, 413, 503),
    )


_add_command("capture", commands.Capture)
_add_command("reweigh", commands.Reweigh)
_add_command("entries", commands.Enter)
_add_command("amendments", commands.Amend)
_add_command("discard", commands.Discard)
_add_command("abandon", commands.Abandon)
_add_command("finish", commands.Finish)
_add_command("resume", commands.Resume)
_add_command("take-reference-moisture", commands.TakeReferenceMoisture)
