"""The page's own routes for the office: its tables, projects, lots' plans, and sending."""

from functools import partial
from typing import Annotated, Literal

from fastapi import Query, Request, Response
from pydantic import BaseModel, Field

from api.documents.exports.formats import MEDIA_TYPES
from api.documents.reports import documents, of_period
from api.http.context import (
    Filters,
    Limit,
    Signature,
    TestedSince,
    TestedUntil,
    TheLab,
    TheService,
    check_days,
)
from api.http.downloads import PDF, named, while_wanted
from api.http.routing import api_router
from calc.worksheet import Flag, Model, Text
from daq import office
from daq.clock import now
from daq.details import Words
from daq.journal import Search
from daq.procedure.model.commands import OpenLot

router = api_router("/office", public=False)
Name = Annotated[str, Query(min_length=1, max_length=2000)]


class TestTable(BaseModel):
    count: int
    rows: list[office.TestRow]


class LotTable(BaseModel):
    count: int
    rows: list[office.LotRow]


class Opening(OpenLot):
    is_new: Flag = True


class Draw(Model):
    lot: Words
    count: Annotated[int, Field(strict=True, ge=1, le=100)]
    operator: Text | None = None


@router.get("/tests")
async def list_test_rows(service: TheService, search: Filters, limit: Limit = 50) -> TestTable:
    count, rows = await service.overview.read(office.test_rows, search, limit)
    return TestTable(count=count, rows=rows)


@router.get("/lots")
async def list_lot_rows(service: TheService, search: Filters, limit: Limit = 50) -> LotTable:
    """Take `whole_lots`, as an export of the same rows does."""
    lots = list(search.lots or ())
    verdicts = await service.overview.verdicts(lots[:limit])
    return LotTable(count=len(lots), rows=await service.overview.read(office.lot_rows, verdicts))


@router.get("/choices")
async def get_choices(service: TheService) -> office.Choices:
    return await service.workers.documents.read(service.lab.journal.path, office.choices)


@router.post("/project")
async def save_project(body: office.Project, lab: TheLab, signature: Signature) -> str:
    return await office.save_project(lab.journal, body.model_copy(update=signature))


@router.post("/open")
async def open_lot(body: Opening, lab: TheLab, signature: Signature) -> str:
    return await office.open_lot(lab.journal, body.model_copy(update=signature), is_new=body.is_new)


@router.post("/draw", status_code=204)
async def draw_locations(body: Draw, lab: TheLab, signature: Signature) -> None:
    by = signature.get("operator", body.operator)
    await office.draw_locations(lab.journal, body.lot, body.count, by)


@router.get("/field-sheet.pdf")
async def get_field_sheet(lot: Name, service: TheService, request: Request) -> Response:
    lab, write = service.lab, documents.field_sheet_pdf
    job = service.workers.documents.read(lab.journal.path, write, lot, lab.file.lab, now())
    pdf = await while_wanted(request, job)
    return Response(pdf, headers=named(f"{lot[:80]} field sheet.pdf", "inline"), media_type=PDF)


@router.get("/signing")
async def get_signing(lot: Name, service: TheService) -> tuple[int, int] | None:
    """Say how many of the reports that a lot's approval issues are ready, and of how many."""
    subject, *counts = service.workers.approvals.progress or (None, 0, 0)
    return (counts[0], counts[1]) if subject == lot else None


@router.get("/sent")
async def list_sendings(
    lab: TheLab, lot: str | None = None, test: str | None = None
) -> list[office.Sending]:
    return await lab.journal.read(partial(office.sendings, lot=lot, test=test))


@router.post("/sent", status_code=204)
async def record_sending(body: office.Sent, lab: TheLab, signature: Signature) -> None:
    await office.record_sending(lab.journal, body.model_copy(update=signature))


@router.get("/owed")
async def list_owed(service: TheService) -> list[office.Sending]:
    return await service.overview.owed()


@router.get("/period.{kind}")
async def get_period(
    kind: Literal["pdf", "xlsx"],
    project: Name,
    service: TheService,
    request: Request,
    tested_since: TestedSince = None,
    tested_until: TestedUntil = None,
) -> Response:
    check_days(tested_since, tested_until)
    search = Search(project=project, tested_since=tested_since, tested_until=tested_until)
    write = of_period.pdf_of if kind == "pdf" else of_period.workbook_of
    lab = service.lab
    job = service.workers.exports.read(lab.journal.path, write, search, lab.file.lab, now())
    data = await while_wanted(request, job)
    name = f"{project[:60]} {tested_since or 'start'} to {tested_until or 'now'}.{kind}"
    headers = named(name, "inline" if kind == "pdf" else "attachment")
    return Response(data, headers=headers, media_type=MEDIA_TYPES.get(kind, PDF))
