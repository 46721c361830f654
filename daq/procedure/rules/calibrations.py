"""The calibrations that were in force when a value was taken or a layer was closed."""

from collections.abc import Iterator
from datetime import date

from calc.apparatus import Balance, Item
from daq.procedure.model import events as ev
from daq.procedure.model.record import Test
from daq.procedure.rules.chains import step_at
from daq.procedure.steps.base import Need


def _mould(test: Test, specimen: int | None) -> Item | None:
    """Give a specimen's mould as it was at the first blow, since that volume is the one used."""
    return test.moulds.get(specimen or 0) or test.equipment.mould


def _used_for(test: Test, event: ev.ValueRecorded | ev.LayerClosed) -> Iterator[Item | None]:
    if isinstance(event, ev.LayerClosed):
        yield from (_mould(test, event.specimen), test.equipment.rammer)
        return
    if event.borrowed:
        yield Balance.model_validate(event.borrowed)
    elif event.balance and test.last_equipment:
        balances = test.equipment.balance, test.equipment.moisture_balance
        yield next((each for each in balances if each and each.name == event.balance), None)
    step = step_at(test, event.slot) if test.running and event.replaces is None else None
    if step and Need.MOULD in step.needs:
        yield _mould(test, event.specimen)


def citing(test: Test, event: ev.Event, today: date) -> ev.Event:
    """Add to a value or a layer the calibration of each dated item that it was taken with."""
    if not isinstance(event, ev.ValueRecorded | ev.LayerClosed):
        return event
    cited = [
        ev.Calibration(item=str(item), due=due, lapsed=due < today)
        for item in _used_for(test, event)
        if item and (due := item.calibration_due)
    ]
    return event.model_copy(update={"calibrations": cited}) if cited else event


def lapses(test: Test, today: date) -> Iterator[str]:
    """Tell the technician of each item that has lapsed under a running test."""
    for role, listed in test.equipment.by_role():
        item = _mould(test, test.specimen) if role == "mould" else listed
        if item and (due := item.calibration_due) and due < today:
            yield f"{item}'s calibration was due on {due}. Work with it is reported as a deviation."
