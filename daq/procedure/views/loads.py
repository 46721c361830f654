"""Tell a screen what goes on the pan, so that it need know no kind of weighing."""

from daq.procedure.model.record import Test
from daq.procedure.model.summary import Load
from daq.procedure.rules.chains import side_chains_of
from daq.procedure.steps.base import MethodStep, Weigh
from daq.procedure.steps.tins import EmptyTin


def _subject(test: Test, step: MethodStep) -> str:
    if step.specimen:
        return f"Specimen {step.specimen}"
    titles = (side.title for side, steps in side_chains_of(test, None) if step in steps)
    return next(titles, "Mould")


def load_of(test: Test, step: MethodStep) -> Load:
    weighing = step if isinstance(step, Weigh) else Weigh()  # a typed value has no container
    return Load(
        subject=_subject(test, step),
        container=weighing.container,
        container_id=weighing.container_id(test),
        needs_id=weighing.needs_id(test),
        on_moisture_balance=weighing.on_moisture_balance(test),
        may_be_whole=isinstance(step, EmptyTin) and step.is_in_worksheet(test),
    )
