"""The routes for a test's approval, reports and plot."""

from dataclasses import replace

from fastapi import Request, Response

from api.documents.reports import documents, of_test
from api.http.context import Signature, TheLab, TheService
from api.http.downloads import PDF, SVG, as_file, named, title, while_wanted
from api.http.problems import documented
from api.http.routing import api_router
from daq import office
from daq.clock import now
from daq.errors import NotFoundError
from daq.procedure.model.commands import Approve

router = api_router()


@router.post("/tests/{test_id}/approve", responses=documented(409, 413, 503))
async def approve(
    test_id: str, service: TheService, signature: Signature, body: Approve | None = None
) -> office.TestDetail:
    """Freeze a finished test's result, and issue its report."""
    command, journal = (body or Approve()).model_copy(update=signature), service.lab.journal
    worker = service.workers.approvals
    async with journal.at_hand(test_id):
        approval = await office.ready_to_approve(journal, test_id, command, service.lab.file.lab)
        async with worker.turn():
            issue = await journal.read(
                lambda stored: documents.issue_of(stored, now(), command.operator, test_id)
            )
            issue = replace(issue, no_peak=command.no_peak)
            job = approval.test, journal.reference_of(approval.test), service.lab.file.lab, issue
            typeset = await worker.run_in_turn(documents.test_pdf, *job)
        issued = approval.issued(command, issue.at, issue.series, *typeset)
        await office.approve(journal, approval, issued)
        return await service.detail(test_id)


@router.get("/tests/{test_id}/reports/{number}.pdf", **as_file(PDF))
async def get_issued_report(test_id: str, number: int, lab: TheLab) -> Response:
    """Give a report exactly as it was issued, even if another has replaced it."""
    test = await lab.journal.test(test_id)
    if not 1 <= number <= len(test.approvals):
        raise NotFoundError("unknown_report", f"This test has had {len(test.approvals)} reports.")
    issued = test.approvals[number - 1]
    pdf = await lab.journal.read(lambda stored: stored.report(issued))
    return Response(
        pdf, headers=named(title(test, f"{issued.report}.pdf"), "inline"), media_type=PDF
    )


@router.get("/tests/{test_id}/report.pdf", **as_file(PDF))
async def get_report(test_id: str, service: TheService, request: Request) -> Response:
    """Give the report in force, or a draft."""
    journal = service.lab.journal
    async with journal.at_hand(test_id) as test:
        if test.status == "approved":
            return await get_issued_report(test_id, len(test.approvals), service.lab)
        issue = await journal.read(lambda stored: documents.issue_of(stored, now(), None, test_id))
        job = test, journal.reference_of(test), service.lab.file.lab, issue
    pdf, _ = await while_wanted(request, service.workers.documents.run(documents.test_pdf, *job))
    name = title(test, f"{test.id} draft.pdf")
    return Response(pdf, headers=named(name, "inline"), media_type=PDF)


@router.get("/tests/{test_id}/plot.svg", **as_file(SVG))
async def get_plot(test_id: str, service: TheService, request: Request) -> Response:
    """Plot the test."""
    test = await service.lab.journal.test(test_id)
    svg = await while_wanted(request, service.workers.documents.run(of_test.plot_of, test))
    if svg is None:
        raise NotFoundError("no_plot", "This method has no plot.")
    return Response(svg, media_type=SVG)
