"""The routes for approval, reports, plots, lots and exports. Their work is done off the loop."""

import asyncio
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated, Any, TypeVar
from urllib.parse import quote

from fastapi import APIRouter, Path, Query, Response
from fastapi.responses import StreamingResponse

from api.exports import formats
from api.exports.formats import MEDIA_TYPES, Format
from api.exports.tables import Selection, Table
from api.http import schemas
from api.http.context import Filters, Limit, Signature, TheLab
from api.http.problems import documented
from api.reports import of_lot, of_test
from api.reports.typesetting import Report, typeset
from calc.worksheet import Text
from daq import lots, views
from daq.commands import Approve, SpecifyLot
from daq.database import transaction
from daq.errors import JournalError, NotFoundError
from daq.journal import Journal, Search
from daq.lab import Lab
from daq.ledger import now
from daq.record import Test

T = TypeVar("T")
router = APIRouter()
LotId = Annotated[Text, Path(min_length=1)]
_PDF, _SVG = "application/pdf", "image/svg+xml"


def _file(*media_types: str) -> dict[str, Any]:
    content = {kind: {"schema": {"type": "string", "format": "binary"}} for kind in media_types}
    return {"response_class": Response, "responses": {200: {"content": content}, **documented(409)}}


def _named(name: str, how: str = "attachment") -> dict[str, str]:
    """Name a download. Encoded, the name is as typed; the plain one is for old clients."""
    plain = re.sub(r"[^A-Za-z0-9.-]+", "_", name).lstrip("_.-")
    encoded = quote(name, safe="")
    return {"Content-Disposition": f"{how}; filename=\"{plain}\"; filename*=UTF-8''{encoded}"}


def _title(test: Test, ending: str) -> str:
    return f"{test.get('sample')[:80]} {ending}"


async def _reading(lab: Lab, read: Callable[[Journal], T]) -> T:
    def work() -> T:
        with closing(Journal(lab.ledger.journal.path)) as journal:
            return read(journal)

    return await asyncio.to_thread(work)


def _lot(journal: Journal, name: str) -> tuple[lots.Lot, tuple[int, str]]:
    """Read a lot and the journal's head at one instant, so that its report's hash is true of it."""
    with transaction(journal.db, "DEFERRED"):
        return lots.read(journal, name), journal.head()


def _pdf(report: Callable[[], Report], lab: Lab, name: str) -> Response:
    pdf, _ = typeset(report(), lab.file.lab, now())
    return Response(pdf, headers=_named(name, "inline"), media_type=_PDF)


@router.post("/tests/{test_id}/approve", responses=documented(409, 413, 503))
async def approve(
    test_id: str, lab: TheLab, signature: Signature, body: Approve | None = None
) -> views.TestDetail:
    """Freeze a complete test's result, and issue its report."""
    command = (body or Approve()).model_copy(update=signature)
    test = await lab.ready_to_approve(test_id, command)
    issue = of_test.Issue(
        now(), *lab.ledger.journal.head(test_id), command.operator, command.no_peak
    )
    reference = lab.reference_of(test)
    pdf, warnings = await asyncio.to_thread(
        lambda: typeset(
            of_test.report(test, reference, lab.file.lab, issue), lab.file.lab, issue.at
        )
    )
    await lab.approve(test, command, issue.at, pdf, warnings)
    return lab.detail(test_id)


@router.get("/tests/{test_id}/reports/{number}.pdf", **_file(_PDF))
async def get_issued_report(test_id: str, number: int, lab: TheLab) -> Response:
    """Give a report exactly as it was issued, even if another has replaced it."""
    test = lab.test(test_id)
    if not 1 <= number <= len(test.approvals):
        raise NotFoundError("unknown_report", f"This test has had {len(test.approvals)} reports.")
    name = (issued := test.approvals[number - 1]).report
    pdf = lab.ledger.journal.report(name)
    if hashlib.sha256(pdf).hexdigest() != issued.sha256:
        raise JournalError("report_lost", f"{name} is not as it was issued. Run `soildaq verify`.")
    return Response(pdf, headers=_named(_title(test, f"{name}.pdf"), "inline"), media_type=_PDF)


@router.get("/tests/{test_id}/report.pdf", **_file(_PDF))
async def get_report(test_id: str, lab: TheLab) -> Response:
    """Give the report in force, or a draft."""
    test = lab.test(test_id)
    if test.status == "approved":
        return await get_issued_report(test_id, len(test.approvals), lab)
    issue, reference = (
        of_test.Issue(now(), *lab.ledger.journal.head(test_id)),
        lab.reference_of(test),
    )
    name = _title(test, f"{test.id} draft.pdf")
    return await asyncio.to_thread(
        _pdf, lambda: of_test.report(test, reference, lab.file.lab, issue), lab, name
    )


@router.get("/tests/{test_id}/plot.svg", **_file(_SVG))
async def get_plot(test_id: str, lab: TheLab) -> Response:
    """Plot the test."""
    if (svg := await asyncio.to_thread(of_test.plot_of, lab.test(test_id))) is None:
        raise NotFoundError("no_plot", "This method has no plot.")
    return Response(svg, media_type=_SVG)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(65_536):
            yield chunk


async def _export(lab: Lab, search: Search, kind: Format, table: Table, name: str) -> Response:
    def write(journal: Journal) -> IO[bytes]:
        file: IO[bytes] = SpooledTemporaryFile(1_000_000)  # noqa: SIM115  (`_chunks` closes it)
        try:
            formats.write(Selection(journal, search), kind, table, lab.file.lab, file)
        except BaseException:
            file.close()
            raise
        return file

    chunks = _chunks(await _reading(lab, write))
    return StreamingResponse(chunks, headers=_named(f"{name}.{kind}"), media_type=MEDIA_TYPES[kind])


def _add_exports(kind: Format) -> None:
    choice = Query(include_in_schema=kind == "csv")  # a workbook has all three tables

    async def of_one(
        test_id: str, lab: TheLab, table: Annotated[Table, choice] = "specimens"
    ) -> Response:
        name = _title(lab.test(test_id), test_id)
        return await _export(lab, Search(test=test_id), kind, table, name)

    async def of_many(
        search: Filters, lab: TheLab, table: Annotated[Table, choice] = "results"
    ) -> Response:
        return await _export(lab, search, kind, table, table if kind == "csv" else "tests")

    file = _file(MEDIA_TYPES[kind])
    router.get(f"/tests/{{test_id}}/export.{kind}", name=f"export_test_{kind}", **file)(of_one)
    router.get(f"/export.{kind}", name=f"export_{kind}", **file)(of_many)


_add_exports("csv")
_add_exports("xlsx")
_add_exports("ags")


@router.get("/lots")
async def list_lots(lab: TheLab, limit: Limit = 50) -> schemas.LotList:
    """Name the lots that were tested most recently."""
    return schemas.LotList(items=lab.ledger.journal.recent_lots(limit))


@router.get("/lots/{lot:path}/report.pdf", **_file(_PDF))
async def get_lot_report(lot: LotId, lab: TheLab) -> Response:
    """Give the lot's report as it stands now."""

    def write(journal: Journal) -> Response:
        found, head = _lot(journal, lot)
        return _pdf(lambda: of_lot.report(found, now(), *head), lab, f"Lot {lot[:80]}.pdf")

    return await _reading(lab, write)


@router.get("/lots/{lot:path}/plot.svg", **_file(_SVG))
async def get_lot_plot(lot: LotId, lab: TheLab) -> Response:
    """Plot the lot, by T166 Appendix A."""
    return Response(await _reading(lab, lambda j: of_lot.plot_of(_lot(j, lot)[0])), media_type=_SVG)


@router.get("/lots/{lot:path}")
async def get_lot(lot: LotId, lab: TheLab) -> lots.Lot:
    """Give the lot's tests, statistics and conformity."""
    return await _reading(lab, lambda journal: _lot(journal, lot)[0])


@router.post("/lots/{lot:path}", responses=documented(413, 503))
async def specify_lot(lot: LotId, body: SpecifyLot, lab: TheLab, signature: Signature) -> lots.Lot:
    """Set what the contract asks of the lot. Earlier settings stay in the journal."""
    await lab.specify_lot(lot, body.model_copy(update=signature))
    return await get_lot(lot, lab)
