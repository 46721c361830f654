"""The page's routes for restoring a backup, and for what a restore lost."""

from datetime import UTC, datetime
from pathlib import Path

from fastapi import Response
from pydantic import BaseModel

from api.http.context import Signature, TheLab, TheService, Words
from api.http.downloads import PDF, named
from api.http.routing import api_router
from calc.worksheet import Model, Text
from config.model import LabFile
from daq.clock import now
from daq.errors import NotFoundError, NotNowError
from daq.journal import Change, Journal, check_backup, clear_damage, copies_in, restores
from daq.office import kept_pdfs, losses_in_words, validation_due
from daq.procedure.model import events as ev

router = api_router(public=False)


class Records(BaseModel):
    problem: str | None
    clock_can_be_confirmed: bool
    losses: list[str]  # those that no manager has dealt with
    lost_pdfs: list[str]  # the reports that were lost, where their PDFs were saved
    validation_due: str | None


class Copy(BaseModel):
    file: str
    at: datetime


class Chosen(Model):
    file: Text


@router.get("/records")
async def get_records(service: TheService) -> Records:
    def read(journal: Journal) -> tuple[list[str], list[str]]:
        news = restores(journal, unreviewed=True)
        return [w for _, event in news for w in losses_in_words(event)], [*kept_pdfs(journal)]

    journal = service.lab.journal
    losses, pdfs = ([], []) if journal.problem else await journal.read(read)
    return Records(
        problem=journal.why_not_signing,
        clock_can_be_confirmed=bool(journal.clock_doubt)
        and not (journal.problem or journal.damage),
        losses=losses,
        lost_pdfs=pdfs,
        validation_due=None if journal.problem else await journal.read(validation_due),
    )


@router.get("/records/lost-report.pdf")
async def get_lost_report(report: Words, lab: TheLab) -> Response:
    if (lost := (await lab.journal.read(kept_pdfs)).get(report or "")) is None:
        raise NotFoundError("unknown_report", "No PDF of that report was saved.")
    pdf = await lab.journal.read(lambda journal: journal.report(lost))
    return Response(pdf, headers=named(f"{lost.report[-90:]} lost.pdf", "inline"), media_type=PDF)


@router.post("/settings/reviewed", status_code=204)
async def mark_reviewed(lab: TheLab, service: TheService, signature: Signature) -> None:
    """Record that a manager has dealt with all that was lost."""
    await lab.journal.commit(Change(now(), [ev.LossesReviewed(**signature)]))
    await service.files.run(clear_damage, lab.journal.path, "lost")
    await lab.journal.look_at_the_files()


@router.post("/settings/clock", status_code=204)
async def confirm_clock(lab: TheLab, signature: Signature) -> None:
    await lab.clock.confirm(signature.get("operator"))


def _copies(lab_file: LabFile) -> list[Copy]:
    return [
        Copy(file=path.name, at=datetime.fromtimestamp(path.stat().st_mtime, UTC))
        for path in copies_in(lab_file)
    ]


@router.get("/settings/copies")
async def list_copies(lab: TheLab) -> list[Copy]:
    return await lab.settings.thread.run(_copies, lab.file)


@router.post("/settings/restore", status_code=204)
async def restore_a_copy(chosen: Chosen, service: TheService, signature: Signature) -> None:
    """Verify one of the backup folder's copies. The service then stops, restores it and starts."""
    if (restart := service.restart_from) is None:
        raise NotNowError("cannot_restore", "A simulated laboratory keeps nothing to restore.")
    copies: list[Path] = await service.lab.settings.thread.run(copies_in, service.lab.file)
    if (backup := next((path for path in copies if path.name == chosen.file), None)) is None:
        raise NotFoundError("unknown_backup", "The backup folder has no such copy. Choose again.")
    await service.workers.backups.run(check_backup, backup)
    restart(backup, signature.get("operator"))
