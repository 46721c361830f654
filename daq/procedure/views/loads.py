"""Tell a screen what goes on the pan, so that it need know no kind of weighing."""

from daq.procedure.model.record import Test
from daq.procedure.model.summary import Load
from daq.procedure.rules.chains import side_chains_of
from daq.procedure.steps.base import MethodStep, Need, Weigh
from daq.procedure.steps.bowls import EmptyBowl, InBowl, Subsample
from daq.procedure.steps.field import InFieldBowl, Stones, WholeSample
from daq.procedure.steps.tins import EmptyTin

WITH_ITS_BOWL = "With its bowl or bag, which is then taken off"
_DISPLAY, _LOST, _CYLINDER = "Read from the display", "Balance not connected", "Measuring cylinder"


def _subject(test: Test, step: MethodStep) -> str:
    if step.specimen:
        return f"Specimen {step.specimen}"
    titles = (side.title for side, steps in side_chains_of(test, None) if step in steps)
    return next(titles, "Mould")


def load_of(test: Test, step: MethodStep) -> Load:
    weighing = step if isinstance(step, Weigh) else Weigh()  # a typed value has no container
    in_mould, in_field_bowl = Need.MOULD in step.needs, isinstance(step, InFieldBowl)
    bowl_quantities: tuple[str | None, str | None] = None, None
    if isinstance(step, InBowl):
        bowl_quantities = EmptyBowl.quantity, Subsample.quantity
    hint = weighing.typed_hint
    reasons = [_CYLINDER, _DISPLAY] if weighing.typed_freely else [_DISPLAY, _LOST]
    if in_field_bowl:
        bowl_quantities = f"{weighing.prefix}bowl_g", step.quantity
        hint = WITH_ITS_BOWL if weighing.container_id(test) else "Without its bowl or bag"
    return Load(
        subject=_subject(test, step),
        container="mould" if in_mould else weighing.container,
        container_id=test.mould.name if in_mould else weighing.container_id(test),
        takes_id=weighing.takes_id(test),
        scan_confirms=weighing.scan_confirms,
        typed_hint=hint,
        typed_reasons=[] if step.from_the_field else reasons,
        is_typed=step.kind == "enter",
        from_the_field=step.from_the_field,
        empty_quantity=bowl_quantities[0],
        filled_quantity=bowl_quantities[1],
        ends_with_none=isinstance(step, WholeSample | Stones),
        on_moisture_balance=weighing.on_moisture_balance(test),
        may_be_whole=isinstance(step, EmptyTin) and step.is_in_worksheet(test),
    )
