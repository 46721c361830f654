"""When a typed value counts: a new one, or an amendment."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from calc.labels import unit
from daq.errors import BadInputError, NotNowError
from daq.procedure import counting, reference_tests, retests, weighing, worksheets
from daq.procedure import events as ev
from daq.procedure.commands import Amend, Details, Enter, Moment
from daq.procedure.events import Slot
from daq.procedure.record import Test, evolve
from daq.procedure.sequences import chain_of, chains_of, due_step, typed_void
from daq.procedure.steps import Step, Weigh

_LARGEST = 1_000_000


def entered(test: Test, entry: Enter, moment: Moment) -> list[ev.Event]:
    if entry.quantity == "blows":
        return counting.entered(test, entry, moment)
    if entry.quantity == "tin_id":
        return [_tin_id(test, entry)]
    fields = [*Details.model_fields, *worksheets.own_fields(test.method)]
    if test.start.station:
        once = [step.quantity for chain in chains_of(test, None) for step in chain]
        fields = [name for name in fields if name not in {*worksheets.OBSERVED, *once}]
    if entry.quantity in fields:
        return [_field(test, entry, moment)]
    chains = chains_of(test, None) + chains_of(test, (entry.specimen or test.specimen) + 1)
    if entry.quantity not in (quantities := [step.quantity for chain in chains for step in chain]):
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
            in_turn=step.answers(due_step(test)),
            reason=entry.reason,
            notice=step.notice(test, value) if isinstance(value, float) else None,
        ),
    ]


def _plausible(test: Test, step: Step, value: object) -> float | list[float]:
    numbers: list[Any] = value if step.several and isinstance(value, list) and value else [value]
    for number in numbers:
        if not isinstance(number, float) or abs(number) > _LARGEST:
            raise BadInputError("bad_value", f"{step.quantity} must be a number, in its unit.")
        if reason := step.implausible(test, number):
            raise BadInputError("implausible", reason)
    return numbers if step.several else numbers[0]


def _tin_id(test: Test, entry: Enter) -> ev.Event:
    specimen = entry.specimen or (None if chain_of(test, None, "tin_g") else test.specimen)
    if not chain_of(test, specimen, "tin_g") or specimen not in (
        None,
        test.specimen,
        *test.finished,
    ):
        raise BadInputError("bad_quantity", "This test has no tin there.")
    if test.get("tin_id", specimen) is not None:
        raise NotNowError("already_recorded", "tin_id is recorded. To change it, amend it.")
    return weighing.named_tin(test, specimen, _as_name(entry.value))


def _as_name(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise BadInputError("bad_value", "tin_id must be text, in quotes.")
    return value


def _check_not_settled(test: Test, name: str) -> None:
    if name in worksheets.SETTLED_AT_START and (test.start.station or name == "reference_test"):
        raise NotNowError("settled", f"{name} is settled at the start. To change it, start again.")


def _check_field(test: Test, name: str, value: object, moment: Moment) -> None:
    if name == worksheets.SIGNATORYS_REASON:
        message = "Only a signatory can take the reference's moisture, by its own command."
        raise BadInputError("bad_quantity", message)
    if name == "retest_of":
        retests.check(test.id, test.get("lot"), value, moment)
    reference_tests.check_value(name, value, moment.reference)


def _field(test: Test, entry: Enter, moment: Moment) -> ev.ValueRecorded:
    """Record a field of the whole test. The worksheet, checked next, judges its value."""
    name = entry.quantity
    if entry.specimen is not None:
        raise BadInputError("bad_quantity", f"{name} is the whole test's: leave out specimen.")
    _check_not_settled(test, name)
    if test.get(name) is not None or name in test.worksheet:
        raise NotNowError("already_recorded", f"{name} is recorded. To change it, amend it.")
    value = as_recorded(name, entry.value)
    _check_field(test, name, value, moment)
    return ev.ValueRecorded(quantity=name, value=value, reason=entry.reason)


def as_recorded(name: str, value: Any) -> Any:
    """Give a time with no zone the offset that the laboratory had on its day, and trim a name."""
    if name in ("lot", "retest_of") and isinstance(value, str):  # a space is not seen
        return value.strip()
    if name.endswith("_at") and isinstance(value, str) and ":" in value:
        with suppress(ValueError, OverflowError, OSError):  # the worksheet's check says why
            time = datetime.fromisoformat(value)
            return (time if time.tzinfo else time.astimezone()).isoformat()
    return value


def _recorded_slot(test: Test, amendment: Amend) -> Slot:
    name = amendment.quantity
    slots = [s for s in test.values if s.quantity == name and amendment.layer in (None, s.layer)]
    # The empty mould is the whole test's, though a worksheet lists it with each specimen.
    found = [s for s in slots if s.specimen == amendment.specimen] or [
        s for s in slots if s.specimen is None and name == "mould_g"
    ]
    if amendment.specimen is None and not found and len({s.specimen for s in slots}) == 1:
        found = slots
    if slip := next((s for s in slots if s == typed_void(test)), None):
        found = [slip] if amendment.specimen in (None, slip.specimen) else found
    if not found:
        way_out = "Enter it, or amend the masses that give it." if unit(name) else "Enter it."
        if slots and amendment.specimen is None:
            way_out = "Name its specimen."
        elif amendment.layer and not slots:
            way_out = "In a typed worksheet, leave out layer and give the whole list."
        raise NotNowError("not_recorded", f"No {name} is recorded there. {way_out}")
    if len(found) > 1:
        raise BadInputError("bad_quantity", f"Name the layer whose {name} is to change.")
    return found[0]


def _withdrawal(test: Test, slot: Slot, reason: str) -> ev.Event:
    """Take back a value. The worksheet, checked next, judges whether it can do without it."""
    if slot.quantity != "reference_test":
        _check_not_settled(test, slot.quantity)
    is_step = slot.specimen is not None or chain_of(test, None, slot.quantity)
    if test.values[slot].in_turn or (is_step and slot.quantity != "moisture_pct"):
        raise NotNowError("needed", f"{slot.quantity} can be amended, but not withdrawn.")
    return ev.ValueWithdrawn(**slot._asdict(), reason=reason)


def amended(test: Test, amendment: Amend, moment: Moment) -> list[ev.Event]:
    slot = _recorded_slot(test, amendment)
    old, value = test.values[slot], as_recorded(slot.quantity, amendment.value)
    if value is None:
        return [_withdrawal(test, slot, amendment.reason)]
    _check_not_settled(test, slot.quantity)
    _check_field(test, slot.quantity, value, moment)
    if test.hold and test.hold.void and slot.specimen == test.specimen and slot != typed_void(test):
        raise NotNowError(test.hold.code, test.hold.message)
    chain = chain_of(test, slot.specimen, slot.quantity)
    if step := next((step for step in chain if step.slot == slot), None):
        value = _plausible(test, step, value)
    if value == old.value:
        raise BadInputError("unchanged", f"{slot.quantity} has that value already.")
    if slot.quantity == "tin_id":
        weighing.named_tin(test, slot.specimen, _as_name(value))
    event = ev.ValueRecorded(
        **slot._asdict(),
        value=value,
        replaces=old.value,
        in_turn=old.in_turn,
        reason=amendment.reason,
    )
    after = evolve(test, moment.at, event)
    for steps in chains_of(after, slot.specimen) if step else ():  # those that were judged by it
        for other in steps:
            if recorded := after.values.get(other.slot):
                _plausible(after, other, recorded.value)
    if slot.quantity == "field_moisture_pct" and test.get(worksheets.SIGNATORYS_REASON):
        why = "The reading that was set aside has changed"
        return [event, ev.ValueWithdrawn(quantity=worksheets.SIGNATORYS_REASON, reason=why)]
    return [event]
