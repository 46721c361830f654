"""What to tell the technician now: the step and what is in its way."""

from datetime import datetime

from calc.numbers import exact
from daq.errors import NotNowError
from daq.procedure.methods import sequence_of
from daq.procedure.model.commands import Weighed
from daq.procedure.model.pan import Pan
from daq.procedure.model.record import Test
from daq.procedure.model.summary import Step
from daq.procedure.rules import holds, stations, weighing
from daq.procedure.rules.chains import due_step, typed_void
from daq.procedure.steps.base import MethodStep, Need, Weigh
from daq.procedure.steps.moulds import Layer
from daq.procedure.views.loads import load_of


def step_of(
    test: Test,
    pan: Pan | None = None,
    last_blow_s: float = 0,
    counter_problem: str | None = None,
    *,
    contested: bool = False,
    at: datetime | None = None,
    due: MethodStep | None = None,
) -> Step | None:
    """Describe the step. Given the instruments' state, its prompt says what is in the way."""
    due = due or due_step(test)
    if not test.running or not (due or test.hold):
        return None
    step = Step(id=test.step_id, kind="hold", specimen=test.specimen, prompt="")
    if isinstance(due, Layer):
        step.layer, step.layers = due.layer, test.layers
        step.blows, step.target = test.blows, test.blows_per_layer
    if test.hold or due is None:
        assert test.hold
        step.code, step.prompt = test.hold.code, str(holds.refusal(test))
        step.actions = ["discard"] if test.hold.void else ["enter", "discard"]
        step.quantity = None if test.hold.void else "blows"
        if test.hold.cause == "value" and (slip := typed_void(test)):
            step.actions = ["amend", "discard"]
            step.quantity, step.layer = slip.quantity, slip.layer
        if (
            test.hold.cause == "value"
            and test.way.prepares_apart
            and not test.struck(test.specimen)
        ):
            step.actions.insert(0, "reweigh")
        return step
    step.kind, step.specimen, step.layer = due.kind, due.specimen, due.layer
    step.several = due.several
    step.prompt, step.reminder = due.prompt(test), due.reminder or None
    step.quantity = None if isinstance(due, Layer) else due.quantity
    last = test.values[test.last_mass] if test.last_mass else None
    if last and test.way.prepares_apart and not (last.in_turn or last.specimen == test.specimen):
        last = None  # it was weighed on another screen
    step.notice = last.notice if last else None
    step.actions = ["enter", "reweigh", "discard"] if last else ["enter", "discard"]
    if isinstance(due, Weigh):
        reading = Weighed(due.slot, pan, None, last_blow_s, contested) if pan else None
        _add_weighing(step, test, due, reading)
    elif isinstance(due, Layer) and test.equipment.compactor is None:
        step.actions.insert(0, "capture")
    elif isinstance(due, Layer) and counter_problem:
        step.prompt = f"Layer {due.layer} of {test.layers}: the counter is lost, so count by ear."
        step.notice = f"It had {test.blows} of {step.target} blows. Type the count when it is done."
    elif getattr(test.log[-1].event, "change", None) == "zeroed" and not test.blows:
        step.notice = "The counter came back at zero. If this layer has had blows, enter them."
    if not test.struck(test.specimen):
        _before_the_first_blow(step, test, at)
    return step


def _before_the_first_blow(step: Step, test: Test, at: datetime | None) -> None:
    if at and (refusal := stations.untimely(stations.window_of(test, test.specimen), at)):
        step.notice = str(refusal)
    sequence, done = sequence_of(test), len(test.finished)
    may_end = test.way.stays_at_station and not (
        sequence.leaves_when_valid or test.in_preparation()
    )
    if may_end and done >= sequence.least_specimens(test):
        step.prompt = f"That is {done} portions. Finish, or go on to another. {step.prompt}"
        step.actions.append("finish")


def _add_weighing(step: Step, test: Test, due: Weigh, reading: Weighed | None) -> None:
    pan, is_mould = reading.pan if reading else None, Need.MOULD in due.needs
    step.load = load_of(test, due)
    if not is_mould or (pan and (pan.zero_unwatched or pan.shared)):
        step.actions.insert(0, "capture")
    if pan and pan.zero_unwatched and is_mould:
        step.prompt = f"Zero the balance. {step.prompt} Then confirm."
    if pan and pan.settings.mode == "print":
        step.prompt += " Press PRINT after confirming."
    if (target_g := due.target_g(test)) is not None:
        step.target_g, step.gross_g = round(float(target_g), 1), float(due.offset_g(test))
        if pan and pan.grams is not None:
            step.to_add_g = round(float(target_g + due.offset_g(test) - exact(pan.grams)), 1) + 0
    if pan is None or reading is None:
        return
    try:
        weighing.proved_mass(test, due, reading)
    except NotNowError as obstacle:
        if obstacle.code == "no_reading":
            step.prompt += f" {pan.problem}" if pan.problem else ""
        elif obstacle.code == "balance_failed":
            step.prompt = str(obstacle)
        elif is_mould and pan.captured and not test.way.stays_at_station:
            step.prompt = f"Take the last load off. {step.prompt}"
        elif is_mould and obstacle.code not in ("empty", "unsettled"):
            step.prompt = str(obstacle)
            if obstacle.code == "confirm" and "capture" not in step.actions:
                step.actions.insert(0, "capture")
