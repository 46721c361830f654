"""Sum a test up, for lists and for other programs."""

from daq.procedure.model.record import Test
from daq.procedure.model.summary import OvenTin, Step, TestSummary
from daq.procedure.rules.chains import lacks
from daq.procedure.rules.containers import bowls_held
from daq.procedure.steps import tins
from daq.procedure.views.usage import used_by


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
    )
