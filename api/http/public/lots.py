"""The routes for lots."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import Annotated, Any

from fastapi import Depends, Path, Request, Response
from starlette.convertors import PathConvertor, register_url_convertor

from api.background.dashboards.overview import LotList
from api.background.workers.worker import Worker
from api.documents.reports import documents, packs
from api.http.context import Limit, Service, Signature, TheLab, TheService
from api.http.downloads import PDF, SVG, as_file, named, while_wanted
from api.http.problems import documented
from api.http.routing import api_router
from api.http.tagging import UNCHANGED, tagged
from daq import office
from daq.clock import now
from daq.details import Words
from daq.errors import NotFoundError
from daq.journal import projects
from daq.procedure.model import events as ev
from daq.procedure.model.commands import AcceptRetest, ApproveLot, Exclude, SpecifyLot


class _AnyText(PathConvertor):
    regex = "(?s:.*)"  # a lot's name may hold a line break


register_url_convertor("path", _AnyText())
router = api_router()


async def _lot_id(lot: Annotated[Words, Path(min_length=1)], lab: TheLab) -> str:
    return await lab.journal.read(partial(projects.lot_named, given=lot)) or lot.strip()


LotId = Annotated[str, Depends(_lot_id)]


@router.get("/lots", response_model=LotList, responses=UNCHANGED | documented(503))
async def list_lots(service: TheService, request: Request, limit: Limit = 50) -> Response:
    """Name the lots that were tested most recently, and give their verdicts."""
    return tagged(request, await service.overview.recent_lots(limit))


def _as_pdf(name: str, pdf: bytes) -> Response:
    short = name if len(name) <= 100 else f"{name[:80]} {name[-9:]}"
    return Response(pdf, headers=named(f"{short}.pdf", "inline"), media_type=PDF)


@router.get("/lots/{lot:path}/report.pdf", **as_file(PDF))
async def get_lot_report(lot: LotId, service: TheService, request: Request) -> Response:
    """Give the signed report in force, or a draft of the lot as it stands now."""
    job = service.lab.journal.path, lot, service.lab.file.lab, now()
    return _as_pdf(
        *await while_wanted(request, service.workers.documents.run(documents.lot_pdf, *job))
    )


@router.get("/lots/{lot:path}/pack.pdf", **as_file(PDF))
async def get_lot_pack(lot: LotId, service: TheService, request: Request) -> Response:
    """Give the lot's report in force and its tests', in one file with bookmarks."""
    job = service.workers.documents.read(service.lab.journal.path, packs.pack_of, lot)
    return _as_pdf(*await while_wanted(request, job))


@router.get("/lots/{lot:path}/reports/{number}.pdf", **as_file(PDF))
async def get_issued_lot_report(lot: LotId, number: int, lab: TheLab) -> Response:
    """Give a lot's report exactly as it was issued, even if it has been withdrawn."""
    history = await lab.journal.read(lambda journal: journal.lot_history(lot))
    reports = [event for _, event in history.values() if isinstance(event, ev.LotApproved)]
    if not 1 <= number <= len(reports):
        raise NotFoundError("unknown_report", f"This lot has had {len(reports)} reports.")
    issued = reports[number - 1]
    return _as_pdf(issued.report, await lab.journal.read(lambda journal: journal.report(issued)))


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


async def _change(
    service: Service, worker: Worker, lot: str, change: Callable[[], Awaitable[None]]
) -> Response:
    async with worker.turn():  # first, so that a full queue refuses before anything changes
        await change()
        found = await worker.run_in_turn(documents.lot_json, service.lab.journal.path, lot)
    return Response(found, media_type="application/json")


_CHANGES: dict[str, Any] = {"response_model": office.Lot, "responses": documented(409, 413, 503)}


@router.post("/lots/{lot:path}/approve", **_CHANGES)
async def approve_lot(
    lot: LotId, service: TheService, signature: Signature, body: ApproveLot | None = None
) -> Response:
    """Approve the lot's finished tests, and issue its signed report: all of that, or nothing."""
    journal, worker = service.lab.journal, service.workers.approvals
    request = (body or ApproveLot()).model_copy(update=signature)

    async def approve() -> None:
        with journal.changes_meanwhile() as meanwhile:
            job = journal.path, lot, request, service.lab.file.lab, now()
            issue = await worker.run_in_turn(documents.lot_issue, *job)
            await office.approve_lot(journal, issue, meanwhile)

    return await _change(service, worker, lot, approve)


@router.post("/lots/{lot:path}/exclusions", **_CHANGES)
async def exclude_test(
    lot: LotId, body: Exclude, service: TheService, signature: Signature
) -> Response:
    """Leave an abandoned or emptied test out of the verdict. The report prints the reason."""
    exclude = partial(office.exclude, service.lab.journal, lot, body.model_copy(update=signature))
    return await _change(service, service.workers.documents, lot, exclude)


@router.post("/lots/{lot:path}/retests", **_CHANGES)
async def accept_retest(
    lot: LotId, body: AcceptRetest, service: TheService, signature: Signature
) -> Response:
    """Let a doubtful retest count, with a reason that the report prints."""
    accept = partial(
        office.accept_retest, service.lab.journal, lot, body.model_copy(update=signature)
    )
    return await _change(service, service.workers.documents, lot, accept)


@router.post("/lots/{lot:path}", response_model=office.Lot, responses=documented(413, 503))
async def specify_lot(
    lot: LotId, body: SpecifyLot, service: TheService, signature: Signature
) -> Response:
    """Set what the contract asks of the lot. Earlier settings stay in the journal."""
    request = body.model_copy(update=signature)
    specify = partial(office.specify_lot, service.lab.journal, lot, request)
    return await _change(service, service.workers.documents, lot, specify)
