"""A lot before its tests: its extent, and its locations drawn at random."""

import secrets
from functools import partial
from random import Random

from pydantic import Field

from daq.errors import BadInputError, NotNowError
from daq.journal import LiveJournal, placed, projects
from daq.names import lot_title
from daq.office.lots.commands import record
from daq.office.lots.record import LotRecord
from daq.procedure import PageOnly
from daq.procedure.model import events as ev
from daq.procedure.model.commands import OpenLot

_SEEDS = 1_000_000  # few enough digits to read from paper
_LEAST_PART_M = 1


class DrawnPlace(PageOnly):
    sample: str
    chainage_m: float
    offset_m: float
    is_logged: bool = Field(description="A test of the lot has its name or its place")


async def open_lot(journal: LiveJournal, request: OpenLot, *, is_new: bool) -> str:
    """Record a lot, or correct its record, and give its id."""
    names = {"lot": request.lot, "project": request.project if is_new else None}
    if is_new:
        names = await placed(journal, names, is_opening=True)
    if not (lot := names["lot"]):
        raise BadInputError("bad_value", "Give the lot a name that can be seen.")
    before = await journal.read(partial(projects.opening_of, lot=lot))
    project = await journal.read(lambda stored: stored.project_of(lot)) or names["project"]
    if is_new and before:
        raise NotNowError("lot_exists", f"{lot_title(lot)} is open already. Find it under Lots.")
    event = ev.LotOpened(**request.model_dump() | {"lot": lot, "project": project})
    if before != event.model_copy(update={"operator": before and before.operator}):
        await record(journal, event)
    return lot


def drawn(opening: ev.LotOpened | None, count: int, seed: int) -> list[tuple[float, float]]:
    """Cut a lot into equal parts along its length, and take a place at random in each."""
    ends = opening and [
        getattr(opening, f"{end}_{name}")
        for name in ("chainage_m", "offset_m")
        for end in ("from", "to")
    ]
    if not ends or None in ends:
        raise NotNowError(
            "no_extent", "First give the lot both its chainages and both its offsets."
        )
    (start_m, end_m), (left_m, right_m) = sorted(ends[:2]), sorted(ends[2:])
    if (part_m := (end_m - start_m) / count) < _LEAST_PART_M:
        raise BadInputError("bad_value", f"The lot is too short for {count} locations.")
    share = Random(seed).random  # which gives the same figures in every version of Python
    return [
        (
            round(start_m + part_m * (part + share()), 1),
            round(left_m + (right_m - left_m) * share(), 1) + 0,
        )
        for part in range(count)
    ]


async def draw_locations(journal: LiveJournal, lot: str, count: int, operator: str | None) -> None:
    opening = await journal.read(partial(projects.opening_of, lot=lot))
    places = drawn(opening, count, seed := secrets.randbelow(_SEEDS))
    await record(journal, ev.LocationsDrawn(lot=lot, seed=seed, places=places, operator=operator))


def places_of(lot: LotRecord) -> list[DrawnPlace]:
    tests = [member.test for member in lot.members if member.standing != "unmeasured"]
    taken = {test.sample for test in tests} | {
        (test.details.get("chainage_m"), test.details.get("offset_m")) for test in tests
    }
    return [
        DrawnPlace(
            sample=(sample := f"{lot.id}/{number}"),
            chainage_m=place[0],
            offset_m=place[1],
            is_logged=sample in taken or place in taken,
        )
        for number, place in enumerate(lot.draw.places if lot.draw else (), 1)
    ]
