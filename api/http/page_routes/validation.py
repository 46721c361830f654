"""The page's routes for making a validation record, and for reading those that were signed."""

import asyncio
from datetime import datetime
from typing import Annotated, Literal

from fastapi import Request, Response
from pydantic import BaseModel, Field

from api.documents.reports import of_validation
from api.http.context import Service, Signature, TheLab, TheService, Words
from api.http.downloads import PDF, named, while_wanted
from api.http.routing import api_router
from calc.worksheet import Model, Text
from daq import office
from daq.clock import now
from daq.errors import BadInputError, NotFoundError, NotNowError
from daq.journal import Change, Journal, sha256_of
from daq.procedure.model.events import InstallationValidated
from daq.release import COMPUTER, SOFTWARE
from drivers.setup.listening import shown_in

router = api_router(public=False)


class Part(BaseModel):
    kind: str
    name: str
    passed: bool
    words: str
    loads: list[tuple[str, str, bool]]  # as displayed, as captured, and whether they agree


class Progress(BaseModel):
    parts: list[Part]
    passed: bool
    due: str | None
    records: list[tuple[datetime, InstallationValidated]]  # newest first
    revision: str


class OfBalance(Model):
    balance: Text


class ShownLoad(OfBalance):
    shown: Annotated[Text, Field(max_length=30)]
    unit: Literal["g", "kg", "lb", "oz"]


class Signing(Model):
    revision: Text
    operator: Text | None = None


def _records(journal: Journal) -> list[tuple[datetime, InstallationValidated]]:
    return [(at, record) for _, at, record in journal.lab_events(InstallationValidated)]


async def _as_it_stands(service: Service) -> tuple[office.Validation, str, str]:
    """Give the validation, the number that it would have, and a revision that covers both."""
    lab = service.lab
    cases = await service.workers.documents.run(office.checked_cases)
    number = await lab.journal.read(office.next_validation)
    loads = {name: [*lab.trials.compared_loads(name)] for name in lab.file.balances}
    proofs = {name: counter.proof for name, counter in lab.wiring.counters.items()}
    revision = sha256_of(repr((number, loads, proofs)).encode())
    return office.Validation(lab.file, cases, loads, proofs), number, revision


@router.get("/settings/validation")
async def get_validation(service: TheService) -> Progress:
    validation, _, revision = await _as_it_stands(service)
    loads = {
        ("balance", name): [
            (f"{load.shown} {load.unit}", f"{load.captured_g:f} g", load.agrees)
            for load in each
            if not load.is_set_aside
        ]
        for name, each in validation.loads.items()
    }
    return Progress(
        parts=[Part(**f._asdict(), loads=loads.get(f[:2], [])) for f in validation.findings()],
        passed=validation.passed,
        due=await service.lab.journal.read(office.validation_due),
        records=await service.lab.journal.read(_records),
        revision=revision,
    )


@router.post("/settings/validation/load", status_code=204)
async def compare_load(
    load: ShownLoad, lab: TheLab, signature: Signature, request: Request
) -> None:
    if (shown := shown_in(load.shown)) is None:
        raise BadInputError("bad_value", f"{load.shown} is no number. Type what the display shows.")
    comparing = lab.trials.compare(load.balance, shown, load.unit, signature.get("operator"))
    await while_wanted(request, comparing)


@router.post("/settings/validation/again", status_code=204)
async def begin_a_balance_again(of: OfBalance, lab: TheLab) -> None:
    lab.trials.begin_comparing_again(of.balance)


@router.post("/settings/validation")
async def sign_validation(
    signing: Signing, service: TheService, signature: Signature
) -> InstallationValidated:
    operator = office.signatory(signature.get("operator", signing.operator))
    worker = service.workers.approvals
    async with worker.turn():  # so that two at once cannot take one number
        validation, number, revision = await _as_it_stands(service)
        if revision != signing.revision:
            raise NotNowError(
                "changed", "The validation has changed meanwhile. Press Cancel, and check it again."
            )
        pdf = await worker.run_in_turn(
            of_validation.pdf_of, validation, number, operator, at := now()
        )
        record = InstallationValidated(
            operator=operator,
            report=number,
            sha256=sha256_of(pdf),
            software=SOFTWARE,
            computer=COMPUTER,
            passed=validation.passed,
        )
        await asyncio.shield(service.lab.journal.commit(Change(at, [record], pdf=pdf)))
    return record


@router.get("/records/validation.pdf")
async def get_validation_record(report: Words, lab: TheLab) -> Response:
    records = (record for _, record in await lab.journal.read(_records))
    if (record := next((each for each in records if each.report == report), None)) is None:
        raise NotFoundError("unknown_report", "There is no such validation record.")
    pdf = await lab.journal.read(lambda journal: journal.report(record))
    return Response(pdf, headers=named(f"{record.report}.pdf", "inline"), media_type=PDF)
