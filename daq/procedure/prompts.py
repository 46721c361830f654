"""What to tell the technician now: the step and what is in its way."""

from calc.numbers import exact
from daq.errors import NotNowError
from daq.procedure import weighing
from daq.procedure.commands import Weighed
from daq.procedure.pan import Pan
from daq.procedure.record import Test
from daq.procedure.sequences import due_step, typed_void
from daq.procedure.steps import Layer, Weigh
from daq.procedure.summaries import Step


def step_of(
    test: Test, pan: Pan | None = None, last_blow_s: float = 0, counter_problem: str | None = None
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
        step.quantity = None if test.hold.void else "blows"
        if test.hold.cause == "value" and (slip := typed_void(test)):
            step.actions = ["amend", "discard"]
            step.quantity, step.layer = slip.quantity, slip.layer
        return step
    step.kind, step.specimen, step.layer = due.kind, due.specimen, due.layer
    step.several = due.several
    step.prompt, step.reminder = due.prompt(test), due.reminder or None
    step.quantity = None if isinstance(due, Layer) else due.quantity
    step.notice = test.values[test.last_mass].notice if test.last_mass else None
    step.actions = ["enter", "reweigh", "discard"] if test.last_mass else ["enter", "discard"]
    if isinstance(due, Weigh):
        _add_weighing(step, test, due, pan, last_blow_s)
    elif isinstance(due, Layer) and test.equipment.compactor is None:
        step.actions.insert(0, "capture")
    elif isinstance(due, Layer) and counter_problem:
        step.notice = "The counter is out of reach: count by ear, then enter the blows."
    elif getattr(test.log[-1].event, "change", None) == "zeroed" and not test.blows:
        step.notice = "The counter came back at zero. If this layer has had blows, enter them."
    return step


def _add_weighing(step: Step, test: Test, due: Weigh, pan: Pan | None, last_blow_s: float) -> None:
    if due.poured or (pan and (pan.zero_unwatched or pan.shared)):
        step.actions.insert(0, "capture")
    if pan and pan.zero_unwatched and not due.poured:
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
        weighing.proved_mass(test, due, Weighed(due.slot, pan, last_blow_s=last_blow_s))
    except NotNowError as obstacle:
        if obstacle.code == "no_reading":
            step.prompt += f" {pan.problem}" if pan.problem else ""
        elif not due.poured and obstacle.code not in ("empty", "unsettled"):
            step.prompt = str(obstacle)
            if obstacle.code == "confirm" and "capture" not in step.actions:
                step.actions.insert(0, "capture")
