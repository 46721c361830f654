"""The page's own routes for locations: their maxima, their oversize, and another method."""

from datetime import date
from functools import partial

from fastapi import Request
from pydantic import Field

from api.http.context import Signature, TheLab, TheService, Words
from api.http.downloads import while_wanted
from api.http.routing import api_router
from calc.worksheet import Model, Text
from daq import bench, office
from daq.clock import calibration_day
from daq.errors import BadInputError
from daq.journal import referring_to
from daq.office import Maximum, TestDetail
from daq.procedure import is_behind, offered_by
from daq.procedure.model import commands
from daq.procedure.model.events import MaximumAssigned

router = api_router(public=False)


class Signed(Model):
    operator: Text | None = None


class LastDay(Signed):
    last_day: date | None = None


class Tests(Signed):
    tests: list[Text] = Field(min_length=1, max_length=5000)


@router.get("/maxima")
async def list_maxima(service: TheService, request: Request, text: Words = None) -> list[Maximum]:
    lab = service.lab
    job = (text or "").strip(), lab.register.last_days, calibration_day()
    return await while_wanted(
        request, service.workers.documents.read(lab.journal.path, office.maxima, *job)
    )


@router.post("/maxima/{test_id}/last-day", status_code=204)
async def set_last_day(test_id: str, body: LastDay, lab: TheLab, signature: Signature) -> None:
    if not offered_by(await lab.journal.test(test_id)):
        raise BadInputError("bad_reference", "That test has no maximum to assign.")
    by = signature.get("operator", body.operator)
    await lab.register.record(MaximumAssigned(test=test_id, last_day=body.last_day, operator=by))


@router.post("/maxima/{test_id}/update", status_code=204)
async def update_its_tests(test_id: str, body: Signed, lab: TheLab, signature: Signature) -> None:
    """Give an amended reference's values to every test that took the old ones."""
    reference = await lab.journal.test(test_id)
    users = await lab.journal.read(partial(referring_to, test_id=test_id))
    behind = [user.id for user in users if is_behind(user, reference)]
    by = signature.get("operator", body.operator)
    await bench.apply_to_all(lab, behind, commands.FollowReference(), by)


@router.post("/oversize/none", status_code=204)
async def none_retained(body: Tests, lab: TheLab, signature: Signature) -> None:
    none = commands.Enter(quantity="oversize_pct", value=0.0)
    by = signature.get("operator", body.operator)
    await bench.apply_to_all(lab, list(dict.fromkeys(body.tests)), none, by)


@router.post("/tests/{test_id}/carry-over", status_code=201)
async def carry_over(
    test_id: str, body: Signed, service: TheService, signature: Signature
) -> TestDetail:
    by = signature.get("operator", body.operator)
    return await service.detail(await bench.carry_over(service.lab, test_id, by))
