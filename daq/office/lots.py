"""A lot: the tests that name it, held against its specification."""

from pydantic import BaseModel, Field

from calc import lots
from calc.chart import Chart
from daq.clock import now
from daq.errors import NotFoundError
from daq.journal import Change, Journal, LiveJournal, Search
from daq.procedure import TestSummary, reference_flag
from daq.procedure import events as ev
from daq.procedure.commands import SpecifyLot


class LotTest(TestSummary):
    """A test, and its part in the lot's figures."""

    compaction_pct: str | None = Field(description="As it counts, or null if it does not")
    remark: str | None


class Lot(BaseModel):
    id: str
    specification: lots.Specification | None
    assessment: lots.Assessment
    approved: bool = Field(description="Whether every test that counts is")
    tests: list[LotTest] = Field(description="Oldest first")

    def chart(self) -> Chart:
        tests = [t for t in self.tests if t.has_result]
        own = {t.worksheet.get("particle_density_t_m3") for t in tests} - {None}
        particle = self.specification and self.specification.particle_density_t_m3
        particle = particle or (own.pop() if len(own) == 1 else None)
        return lots.chart((test.result.values for test in tests), particle)


def flag_of(journal: Journal, test: TestSummary) -> str | None:
    """Say so if a listed test's reference has changed, which its summary cannot know."""
    if (name := test.worksheet.get("reference_test")) and (whole := journal.load(test.id)):
        return reference_flag(whole, journal.load(name))
    return None


def _worked_again(tests: list[TestSummary]) -> dict[tuple[str, object], str]:
    """Find the tests that work another's field density out again, by that one and its density."""
    return {
        (test.worksheet["reference_test"], lots.field_density(test.worksheet)): test.id
        for test in reversed(tests)
        if "reference_test" in test.worksheet and test.status != "abandoned"
    }


async def specify_lot(journal: LiveJournal, lot: str, request: SpecifyLot) -> None:
    specification = lots.Specification(**request.model_dump(exclude={"operator"}))
    event = ev.LotSpecified(lot=lot, specification=specification, operator=request.operator)
    await journal.commit(Change(now(), [event]))


def read_lot(journal: Journal, lot: str) -> Lot:
    found = [TestSummary.model_validate_json(s) for s in journal.each(Search(lot=lot))]
    specified = journal.lot(lot)
    if not lot or not (found or specified):
        raise NotFoundError("unknown_lot", f"No test names the lot {lot}.")
    tests, undecided, worked_again = [], [], _worked_again(found)
    for test in found:
        figure, remark = lots.compaction_pct(test.result), None
        if test.status == "abandoned":
            figure, remark = None, "abandoned"
        elif figure and (again := worked_again.get((test.id, lots.field_density(test.worksheet)))):
            figure, remark = None, f"counted as {again}"
        elif figure is None and lots.field_density(test.worksheet):
            remark = "no valid result"
            undecided.append(f"{test.id} has no valid result")
        elif remark := flag_of(journal, test):
            undecided.append(f"the reference test of {test.id} has changed")
        tests.append(LotTest(**dict(test), compaction_pct=figure, remark=remark))
    factored = [
        test
        for test in tests
        if "compaction_factor" in test.result.reported and test.status != "abandoned"
    ]
    factors = [test.result.values["compaction_factor"] for test in factored]
    counted = [test for test in tests if test.compaction_pct]
    if len({test.result.particulars.get("effort") for test in counted} - {None}) > 1:
        undecided.append("its results mix standard and modified effort")
    statuses = {test.status for test in (*counted, *factored)}
    specification = specified.specification if specified else None
    return Lot(
        id=lot,
        specification=specification,
        assessment=lots.assess(
            [t.compaction_pct or "" for t in counted], specification, undecided, factors
        ),
        approved=not undecided and statuses == {"approved"},
        tests=tests,
    )
