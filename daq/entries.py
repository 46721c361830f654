"""When a typed value counts."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from daq import counting, tins, weighing, worksheets
from daq import events as ev
from daq.commands import Details, Enter, Moment
from daq.errors import BadInputError, NotNowError
from daq.record import Test
from daq.sequences import due_step, steps_of
from daq.steps import Step, Weigh

_LARGEST = 1_000_000


def entered(test: Test, entry: Enter, moment: Moment) -> list[ev.Event]:
    if entry.quantity == "blows":
        return counting.entered(test, entry, moment)
    fields = [*Details.model_fields, *worksheets.own_fields(test.start.method)]
    if entry.quantity in fields:
        return [_field(test, entry, moment)]
    steps = [*steps_of(test, None), *steps_of(test, test.specimen), *tins.tins(None)]
    if entry.quantity not in (quantities := [step.quantity for step in steps]):
        allowed = ", ".join(dict.fromkeys(quantities + fields))
        raise BadInputError("bad_quantity", f"quantity must be one of {allowed}.")
    step = weighing.step_for(test, entry)
    if entry.reason is None and isinstance(step, Weigh) and not step.typed_freely:
        raise BadInputError("reason_needed", f"Give a reason for typing {step.quantity}.")
    value = _plausible(test, step, entry.value)
    return [
        *weighing.with_tin_id(test, step, entry.tin_id),
        ev.ValueRecorded(
            **step.slot._asdict(),
            value=value,
            in_turn=step == due_step(test),
            reason=entry.reason,
            notice=step.notice(test, value),
        ),
    ]


def _plausible(test: Test, step: Step, value: object) -> float:
    if not isinstance(value, float) or abs(value) > _LARGEST:
        raise BadInputError("bad_value", f"{step.quantity} must be a number, in its unit.")
    if reason := step.implausible(test, value):
        raise BadInputError("implausible", reason)
    return value


def _field(test: Test, entry: Enter, moment: Moment) -> ev.ValueRecorded:
    """Record a field of the whole test. The worksheet, checked next, judges its value."""
    name = entry.quantity
    if entry.specimen is not None:
        raise BadInputError("bad_quantity", f"{name} is the whole test's: leave out specimen.")
    if name in worksheets.SETTLED_AT_START:
        raise NotNowError("settled", f"{name} is settled at the start. To change it, start again.")
    if test.get(name) is not None or name in test.worksheet:
        raise NotNowError("already_recorded", f"{name} is recorded. To change it, amend it.")
    value = in_lab_time(name, entry.value, moment)
    return ev.ValueRecorded(quantity=name, value=value, reason=entry.reason)


def in_lab_time(name: str, value: Any, moment: Moment) -> Any:
    """Read a time that names no zone on the laboratory's own clock."""
    if name.endswith("_at") and isinstance(value, str) and ":" in value:
        with suppress(ValueError):  # the worksheet's check says what is wrong with it
            time = datetime.fromisoformat(value)
            return time.replace(tzinfo=time.tzinfo or moment.at.tzinfo).isoformat()
    return value
