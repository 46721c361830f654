"""Tests and stations as other programs see them. These shapes are public."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from calc.numbers import exact
from calc.result import Result
from daq import approval, audit, references, tins, weighing
from daq import events as ev
from daq.approval import Readiness
from daq.commands import Weighed
from daq.errors import NotNowError
from daq.pan import Pan
from daq.record import Test
from daq.sequences import due_step, lacks, typed_void
from daq.steps import Layer, Weigh


class Step(BaseModel):
    """What the technician is to do now."""

    id: int = Field(description="Changes whenever the question does")
    kind: Literal["weigh", "compact", "enter", "hold"]
    quantity: str | None = None
    specimen: int | None = None
    layer: int | None = None
    layers: int | None = None
    blows: int | None = None
    target: int | None = Field(None, description="Blows in a layer")
    several: bool = Field(False, description="Whether the entry is a list of readings")
    code: str | None = Field(None, description="Names a hold")
    prompt: str
    reminder: str | None = Field(None, description="What the method asks that nothing can check")
    notice: str | None = Field(None, description="A remark on the value recorded last")
    target_g: float | None = Field(None, description="The water advised")
    to_add_g: float | None = Field(None, description="What the balance still lacks of target_g")
    actions: list[Literal["capture", "enter", "amend", "reweigh", "discard"]] = Field(
        [], description="The commands that answer this step"
    )


class OvenTin(BaseModel):
    specimen: int | None = Field(description="Null for the field moisture")
    tin_id: str | None


class TestSummary(BaseModel):
    """A test, as lists give it."""

    id: str
    method: str
    status: ev.Status
    sample: str
    project: str | None
    lot: str | None
    station: str | None = Field(description="Where it is running, or last ran")
    operator: str | None
    started_at: datetime
    step: Step | None = Field(description="Null unless running")
    lacks: list[str] = Field(description="What the method still requires, besides specimens")
    tins: list[OvenTin] = Field(description="Those that await their dry mass")
    details: dict[str, ev.Datum] = Field(description="What it records beside its worksheet")
    report: str | None = Field(description="The report in force, while it is approved")
    specimens: list[int] = Field(description="The numbers of the worksheet's specimens")
    worksheet: dict[str, Any]
    result: Result


class Weighing(BaseModel):
    specimen: int | None
    quantity: str
    prompt: str


class IssuedReport(BaseModel):
    number: int
    report: str
    replaces: str | None
    at: datetime
    operator: str | None
    sha256: str
    no_peak: bool
    warnings: list[str]


class TestDetail(TestSummary):
    """A test and its whole record."""

    revision: int = Field(description="Grows with every change")
    approval: Readiness = Field(description="Whether a signatory can approve it")
    reports: list[IssuedReport]
    can_reweigh: bool
    out_of_turn: list[Weighing] = Field(description="What `capture` may weigh besides the step")
    history: list[audit.Entry]
    flag: str | None = Field(description="Set when its reference test has changed under it")
    equipment: ev.Equipment
    values: list[audit.Value]
    deviations: list[audit.Deviation]


class BalanceState(BaseModel):
    connected: bool
    mass_g: float | None = Field(description="Null without a fresh weight")
    stable: bool = Field(description="Flagged stable, and steady for settle_s")
    problem: str | None


class CompactorState(BaseModel):
    connected: bool
    count: int | None = Field(description="The blow register. Null without a fresh reading")
    problem: str | None


class StationState(BaseModel):
    """A station, live."""

    id: str
    test: str | None = Field(description="The test running here")
    last_test: str | None = Field(description="That test, or else the last that ran here")
    step: Step | None
    balance: BalanceState
    moisture_balance: BalanceState | None = Field(description="Null where tins use `balance`")
    compactor: CompactorState | None = Field(description="Null for a hand rammer")
    problem: str | None = Field(description="Why the station is held, whatever its test")


def balance_state(pan: Pan) -> BalanceState:
    mass_g = None if pan.grams is None else float(pan.grams) + 0  # never -0.0
    return BalanceState(
        connected=pan.connected, mass_g=mass_g, stable=pan.settled, problem=pan.problem
    )


def step_of(
    test: Test, pan: Pan | None = None, struck_s: float = 0, counter_problem: str | None = None
) -> Step | None:
    """Describe the step. Given the instruments' state, its prompt says what is in the way."""
    due = due_step(test)
    if not test.running or not (due or test.hold):
        return None
    step = Step(id=test.step_id, kind="hold", specimen=test.specimen, prompt="")
    if isinstance(due, Layer):
        step.layer, step.layers = due.layer, test.start.layers
        step.blows, step.target = test.blows, test.start.blows
    if test.hold or due is None:
        assert test.hold
        step.code, step.prompt = test.hold.code, test.hold.message
        step.actions = ["discard"] if test.hold.void else ["enter", "discard"]
        if test.hold.cause == "value" and (slip := typed_void(test)):
            step.actions, step.quantity, step.layer = (
                ["amend", "discard"],
                slip.quantity,
                slip.layer,
            )
            return step
        step.quantity = None if test.hold.void else "blows"
        return step
    step.kind, step.specimen, step.layer = due.kind, due.specimen, due.layer
    step.several = due.several
    step.prompt, step.reminder = due.prompt(test), due.reminder or None
    step.quantity = None if isinstance(due, Layer) else due.quantity
    step.notice = test.values[test.last_mass].notice if test.last_mass else None
    step.actions = ["enter", "reweigh", "discard"] if test.last_mass else ["enter", "discard"]
    if isinstance(due, Weigh):
        _add_weighing(step, test, due, pan, struck_s)
    elif isinstance(due, Layer) and "compactor" not in test.equipment:
        step.actions.insert(0, "capture")
    elif isinstance(due, Layer) and counter_problem:
        step.notice = "The counter is out of reach: count by ear, then enter the blows."
    elif getattr(test.log[-1].event, "change", None) == "zeroed" and not test.blows:
        step.notice = "The counter came back at zero. If this layer has had blows, enter them."
    return step


def _add_weighing(step: Step, test: Test, due: Weigh, pan: Pan | None, struck_s: float) -> None:
    if due.poured or (pan and (pan.blind or pan.shared)):
        step.actions.insert(0, "capture")
    if pan and pan.blind and not due.poured:
        step.prompt = f"Zero the balance. {step.prompt} Then confirm."
    if pan and pan.settings.mode == "print":
        step.prompt += " Press PRINT after confirming."
    if (target_g := due.target_g(test)) is not None:
        step.target_g = round(float(target_g), 1)
        if pan and pan.grams is not None:
            step.to_add_g = round(float(target_g + due.offset_g(test) - exact(pan.grams)), 1) + 0
    if pan is None:
        return
    try:
        weighing.proved_mass(test, due, Weighed(due.slot, pan, struck_s=struck_s))
    except NotNowError as obstacle:
        if obstacle.code == "no_reading":
            step.prompt += f" {pan.problem}" if pan.problem else ""
        elif not due.poured and obstacle.code not in ("empty", "unsettled"):
            step.prompt = str(obstacle)
            if obstacle.code == "confirm" and "capture" not in step.actions:
                step.actions.insert(0, "capture")


def summary(test: Test, step: Step | None) -> TestSummary:
    assert test.result
    return TestSummary(
        id=test.id,
        method=test.start.method,
        status=test.status,
        sample=test.get("sample"),
        project=test.get("project"),
        lot=test.get("lot"),
        station=test.station,
        operator=test.operator,
        started_at=test.started_at,
        step=step,
        lacks=lacks(test),
        tins=[OvenTin(specimen=n, tin_id=test.get("tin_id", n)) for n in tins.in_oven(test)],
        details={
            slot.quantity: recorded.value
            for slot, recorded in test.values.items()
            if slot.specimen is None and slot.quantity not in test.worksheet
        },
        report=test.approvals[-1].report if test.status == "approved" else None,
        specimens=list(test.finished),
        worksheet=dict(test.worksheet),
        result=test.result,
    )


def detail(test: Test, step: Step | None, reference: Test | None = None) -> TestDetail:
    issued = [(at, event) for at, event in test.log if isinstance(event, ev.TestApproved)]
    return TestDetail(
        **dict(summary(test, step)),
        can_reweigh=bool(test.station and test.last_mass) and test.status != "abandoned",
        out_of_turn=[
            Weighing(specimen=other.specimen, quantity=other.quantity, prompt=other.prompt(test))
            for other in weighing.out_of_turn(test)
        ],
        history=audit.trail(test),
        revision=test.revision,
        approval=approval.readiness(test),
        reports=[IssuedReport(number=n, at=at, **dict(e)) for n, (at, e) in enumerate(issued, 1)],
        flag=references.flag(test, reference),
        equipment=test.equipment,
        values=audit.values(test),
        deviations=audit.deviations(test),
    )
