"""Sum a test up, for lists and for other programs."""

from datetime import UTC, datetime

from calc.worksheet import FIELD_DENSITIES
from daq.procedure.model import events as ev
from daq.procedure.model.record import Test
from daq.procedure.model.summary import OvenTin, Step, TestSummary
from daq.procedure.rules.chains import lacks
from daq.procedure.rules.containers import bowls_held
from daq.procedure.steps import tins
from daq.procedure.views.usage import used_by


def _tested(test: Test) -> str:
    """An instant is left as one, so that a stored summary is the same in every time zone."""
    if day := test.get("tested_on"):
        return str(day)
    typed = test.get("tested_at")
    # A blow alone does not rewrite the stored summary, so only a closed layer counts.
    firsts = (first for n, (first, _) in test.compaction_times.items() if test.closed_layers.get(n))
    time = datetime.fromisoformat(typed) if typed else min(firsts, default=None)
    return f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}" if time else test.start.day.isoformat()


def tested_by(test: Test) -> list[str]:
    """Name those who did a test. To correct it, or to add a detail, is not to do it."""
    names = [test.start.operator]
    for _, event in test.log:
        if isinstance(event, ev.ValueRecorded) and event.replaces is None:
            is_measured = event.quantity.endswith("_g") or event.quantity in FIELD_DENSITIES
            names += [event.operator] * (is_measured and event.source != "registered")
        elif isinstance(event, ev.LayerClosed):
            names.append(event.operator)
    return list(dict.fromkeys(filter(None, names)))


def _emptied(test: Test) -> list[str]:
    gone = {event.slot for _, event in test.log if isinstance(event, ev.ValueWithdrawn)}
    return sorted({slot.quantity for slot in gone - test.values.keys() if slot.specimen is None})


def summary(test: Test, step: Step | None) -> TestSummary:
    assert test.result
    return TestSummary(
        id=test.id,
        method=test.method,
        status=test.status,
        sample=test.get("sample"),
        project=test.get("project"),
        lot=test.get("lot"),
        station=test.station,
        operator=test.operator,
        started_at=test.started_at,
        completed_at=test.completed_at,
        approved_at=test.approved_at,
        step=step,
        lacks=lacks(test),
        tins=[
            OvenTin(
                specimen=tin.specimen,
                tin_id=tin.container_id(test),
                second=bool(tin.prefix),
                whole_specimen=bool(tin.of_tin(test, "whole_specimen")),
            )
            for tin in tins.in_oven(test)
        ],
        details={
            slot.quantity: recorded.value
            for slot, recorded in test.values.items()
            if slot.specimen is None and slot.mould is None and slot.quantity not in test.worksheet
        },
        report=test.approvals[-1].report if test.status == "approved" else None,
        specimens=list(test.finished),
        worksheet=dict(test.worksheet),
        result=test.result,
        logged=test.start.logged,
        bowls=list(bowls_held(test).values()),
        used=used_by(test),
        tested=_tested(test),
        tested_by=tested_by(test),
        emptied=_emptied(test),
    )
