"""The routes for lots."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response
from pydantic import AfterValidator

from api.http import schemas
from api.http.context import Limit, Signature, TheLab, TheService
from api.http.downloads import PDF, SVG, as_file, named, while_wanted
from api.http.problems import documented
from api.reports import documents
from daq import office
from daq.clock import now
from daq.procedure.commands import SpecifyLot, Words

router = APIRouter()
LotId = Annotated[Words, AfterValidator(str.strip), Path(min_length=1)]


@router.get("/lots")
async def list_lots(lab: TheLab, limit: Limit = 50) -> schemas.LotList:
    """Name the lots that were tested most recently."""
    return schemas.LotList(items=await lab.journal.read(lambda journal: journal.recent_lots(limit)))


@router.get("/lots/{lot:path}/report.pdf", **as_file(PDF))
async def get_lot_report(lot: LotId, service: TheService, request: Request) -> Response:
    """Give the lot's report as it stands now."""
    job = service.lab.journal.path, lot, service.lab.file.lab, now()
    pdf = await while_wanted(request, service.workers.documents.run(documents.lot_pdf, *job))
    return Response(pdf, headers=named(f"Lot {lot[:80]}.pdf", "inline"), media_type=PDF)


@router.get("/lots/{lot:path}/plot.svg", **as_file(SVG))
async def get_lot_plot(lot: LotId, service: TheService, request: Request) -> Response:
    """Plot the lot, by T166 Appendix A."""
    job = service.workers.documents.run(documents.lot_plot, service.lab.journal.path, lot)
    return Response(await while_wanted(request, job), media_type=SVG)


@router.get("/lots/{lot:path}", response_model=office.Lot, responses=documented(503))
async def get_lot(lot: LotId, service: TheService, request: Request) -> Response:
    """Give the lot's tests, statistics and conformity."""
    job = service.workers.documents.run(documents.lot_json, service.lab.journal.path, lot)
    return Response(await while_wanted(request, job), media_type="application/json")


@router.post("/lots/{lot:path}", response_model=office.Lot, responses=documented(413, 503))
async def specify_lot(
    lot: LotId, body: SpecifyLot, service: TheService, signature: Signature
) -> Response:
    """Set what the contract asks of the lot. Earlier settings stay in the journal."""
    journal, worker = service.lab.journal, service.workers.documents
    async with worker.turn():  # first, so that a refusal for the queue has changed nothing
        await office.specify_lot(journal, lot, body.model_copy(update=signature))
        found = await worker.run_in_turn(documents.lot_json, journal.path, lot)
    return Response(found, media_type="application/json")
