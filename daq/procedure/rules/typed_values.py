"""When a typed value counts: a new one, or an amendment."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from calc.labels import unit
from calc.numbers import exact
from config.messages import either
from daq.details import Details
from daq.errors import BadInputError, NotNowError, name_of
from daq.procedure.methods import sequence_of
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Amend, Enter, Moment
from daq.procedure.model.events import Slot
from daq.procedure.model.record import Test, evolve
from daq.procedure.rules import (
    containers,
    counting,
    drying,
    field_bowls,
    holds,
    reference_tests,
    retests,
    step_order,
    weighing,
    worksheets,
)
from daq.procedure.rules.chains import chain_of, chains_of, due_step, step_at, typed_void
from daq.procedure.rules.lab_defaults import FROM_LAB_FILE
from daq.procedure.steps.base import MethodStep, Weigh
from daq.procedure.steps.field import InFieldBowl

_LARGEST = 1_000_000
_RECORDED = "is recorded. To change it, amend it."


def _of(name: str, fault: str) -> str:
    return name_of(name, first=True) + " " + fault


def entered(test: Test, entry: Enter, moment: Moment) -> list[ev.Event]:
    if entry.quantity == "blows":
        return counting.entered(test, entry, moment)
    if entry.quantity == "tin_id":
        return [_tin_id(test, entry)]
    fields = [*Details.model_fields, *worksheets.own_fields(test.method)]
    stepped = {step.quantity for chain in chains_of(test, None) for step in chain}
    if test.at_bench:
        stepped |= {*worksheets.OBSERVED, *(k.quantity for k in sequence_of(test).for_each_mould)}
    if entry.quantity in (fields := [name for name in fields if name not in stepped]):
        return _field(test, entry, moment)
    later = (entry.specimen or test.specimen) + 1
    chains = chains_of(test, None) + chains_of(test, later)
    if entry.quantity not in (quantities := [step.quantity for chain in chains for step in chain]):
        allowed = ", ".join(n for n in dict.fromkeys(quantities + fields) if n not in FROM_LAB_FILE)
        message = either(f"quantity must be one of {allowed}.", "This test takes no such value.")
        raise BadInputError("bad_quantity", message)
    step = step_order.step_for(test, entry)
    if entry.reason is None and isinstance(step, Weigh) and not step.typed_freely:
        raise BadInputError("reason_needed", "Give a reason for typing the mass.")
    events, test = weighing.before_value(test, step, entry, moment)
    typed, gross_g = entry.value, None
    if isinstance(step, InFieldBowl) and entry.bowl_id and isinstance(typed, float):
        typed, gross_g = float(exact(typed) - step.offset_g(test)), typed
    value = _plausible(test, step, typed)
    recorded = ev.ValueRecorded(
        **step.slot._asdict(),
        value=value,
        in_turn=step.answers(due_step(test)),
        reason=entry.reason,
        notice=step.notice(test, value) if isinstance(value, float) else None,
        reading_g=gross_g,
    )
    return [*events, drying.judged(test, step, recorded, moment)]


def _plausible(test: Test, step: MethodStep, value: object) -> float | list[float]:
    numbers: list[Any] = value if step.several and isinstance(value, list) and value else [value]
    for number in numbers:
        if not isinstance(number, float) or abs(number) > _LARGEST:
            raise BadInputError("bad_value", _of(step.quantity, "must be a number, in its unit."))
        if reason := step.implausible(test, number):
            raise BadInputError("implausible", reason)
    return numbers if step.several else numbers[0]


def _tin_id(test: Test, entry: Enter) -> ev.Event:
    specimen = entry.specimen or (None if chain_of(test, None, "tin_g") else test.specimen)
    begun = None, test.specimen, *test.finished, *test.compaction_times
    if not chain_of(test, specimen, "tin_g") or specimen not in begun:
        raise BadInputError("bad_quantity", "This test has no tin there.")
    if test.get("tin_id", specimen) is not None:
        raise NotNowError("already_recorded", _of("tin_id", _RECORDED))
    containers.check_tin_unused(test, tin_id := _as_name(entry.value))
    return ev.ValueRecorded(specimen=specimen, quantity="tin_id", value=tin_id)


def _as_name(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise BadInputError(
            "bad_value", _of("tin_id", "must be text" + either(", in quotes") + ".")
        )
    return value


def _check_not_settled(test: Test, name: str, specimen: int | None = None) -> None:
    is_of_a_specimen = name in ("bowl_id", "bowl_g", "whole_specimen") and specimen
    if is_of_a_specimen or name.endswith(("_bowl_id", "_bowl_g", "drying_tin_g")):
        message = "That decided what was weighed. Amend the mass itself, or discard the specimen."
        raise NotNowError("settled", message)
    if name in worksheets.SETTLED_AT_START and (test.at_bench or name in worksheets.SOURCES):
        raise NotNowError(
            "settled", _of(name, "is settled at the start. To change it, start again.")
        )


def _check_field(test: Test, name: str, value: object, moment: Moment) -> None:
    if name == worksheets.SIGNATORYS_REASON:
        message = "Only a signatory can take the reference's moisture, by its own command."
        raise BadInputError("bad_quantity", message)
    if name == "retest_of":
        retests.check(test.id, test.get("lot"), value, moment)
    reference_tests.check_value(name, value, moment.reference)


def _field(test: Test, entry: Enter, moment: Moment) -> list[ev.Event]:
    """Record a field of the whole test. The worksheet, checked next, judges its value."""
    name = entry.quantity
    if entry.specimen is not None:
        raise BadInputError("bad_quantity", _of(name, "is the whole test's: name no specimen."))
    _check_not_settled(test, name)
    if test.get(name) is not None or name in test.worksheet.keys() - worksheets.UNLESS_TYPED:
        raise NotNowError("already_recorded", _of(name, _RECORDED))
    value = as_recorded(name, entry.value)
    _check_field(test, name, value, moment)
    recorded = ev.ValueRecorded(quantity=name, value=value, reason=entry.reason)
    return [recorded, *reference_tests.exchanged(test, recorded, moment)]


def as_recorded(name: str, value: Any) -> Any:
    """Give a time with no zone the offset that the laboratory had on its day, and trim a name."""
    if name in ("lot", "retest_of") and isinstance(value, str):  # no one can see a space at its end
        return value.strip()
    if name.endswith("_at") and isinstance(value, str) and ":" in value:
        with suppress(ValueError, OverflowError, OSError):  # the worksheet's check says why
            time = datetime.fromisoformat(value)
            return (time if time.tzinfo else time.astimezone()).isoformat()
    return value


def _recorded_slot(test: Test, amendment: Amend) -> Slot:
    name = amendment.quantity
    slots = [s for s in test.values if s.quantity == name and amendment.layer in (None, s.layer)]
    # An empty mould is the whole test's, though a worksheet lists it with each specimen.
    of_moulds = [kind.quantity for kind in sequence_of(test).for_each_mould]
    if test.at_bench and name in of_moulds and slots and (len(slots) > 1 or amendment.mould):
        return _of_which_mould(test, amendment, slots)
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
            way_out = "In a typed worksheet, name no layer, and give the whole list."
        raise NotNowError("not_recorded", "No " + name_of(name) + f" is recorded there. {way_out}")
    if len(found) > 1:
        raise BadInputError(
            "bad_quantity", "Name the layer whose " + name_of(name) + " is to change."
        )
    return found[0]


def _of_which_mould(test: Test, amendment: Amend, slots: list[Slot]) -> Slot:
    used = {mould.name: test.of_mould(amendment.quantity, mould) for mould in test.moulds_used()}
    of_specimen = test.moulds.get(amendment.specimen or 0)
    name = amendment.mould or (of_specimen.name if of_specimen else None)
    if (slot := used.get(name) if name else Slot(None, amendment.quantity)) in slots:
        return slot
    names = ", ".join(name for name, slot in used.items() if slot in slots)
    raise BadInputError("bad_quantity", f"Name the mould whose mass is to change: {names}.")


def _withdrawal(test: Test, slot: Slot, reason: str) -> list[ev.Event]:
    """Take back a value. The worksheet, checked next, judges whether it can do without it."""
    _check_not_settled(test, slot.quantity, slot.specimen)
    withdrawn, step = ev.ValueWithdrawn(**slot._asdict(), reason=reason), step_at(test, slot)
    if step and step.from_the_field:
        bowl = field_bowls.unnamed(test, step, reason) if isinstance(step, InFieldBowl) else []
        return [withdrawn, *bowl]
    is_step = slot.specimen is not None or chain_of(test, None, slot.quantity)
    is_needed = slot.quantity == "gauge" or (is_step and slot.quantity != "moisture_pct")
    if test.values[slot].in_turn or is_needed:
        raise NotNowError("needed", _of(slot.quantity, "can be amended, but not withdrawn."))
    return [withdrawn]


def amended(test: Test, amendment: Amend, moment: Moment) -> list[ev.Event]:
    slot = _recorded_slot(test, amendment)
    old, value = test.values[slot], as_recorded(slot.quantity, amendment.value)
    if value is None:
        return _withdrawal(test, slot, amendment.reason)
    _check_not_settled(test, slot.quantity, slot.specimen)
    _check_field(test, slot.quantity, value, moment)
    if test.hold and test.hold.void and slot.specimen == test.specimen and slot != typed_void(test):
        raise holds.refusal(test)
    if step := step_at(test, slot):
        value = _plausible(test, step, value)
    if value == old.value:
        raise BadInputError("unchanged", _of(slot.quantity, "has that value already."))
    if slot.quantity.endswith("tin_id"):
        containers.check_tin_unused(test, _as_name(value), but_for=slot)
    event = ev.ValueRecorded(
        **slot._asdict(),
        value=value,
        replaces=old.value,
        in_turn=old.in_turn,
        reason=amendment.reason,
    )
    after = evolve(test, moment.at, event)
    chains = chains_of(after, slot.specimen)
    for steps in chains if step else ():  # later values were judged against this one
        for other in steps:
            if recorded := after.values.get(other.slot):
                _plausible(after, other, recorded.value)
    if slot.quantity == "field_moisture_pct" and test.get(worksheets.SIGNATORYS_REASON):
        why = "The reading that was set aside has changed"
        return [event, ev.ValueWithdrawn(quantity=worksheets.SIGNATORYS_REASON, reason=why)]
    if slot.quantity == "project":
        return [event, *_client_following(test, amendment, moment)]
    return [event, *reference_tests.exchanged(test, event, moment)]


def _client_following(test: Test, amendment: Amend, moment: Moment) -> list[ev.Event]:
    """A client that came with the wrong project must not stay on the right one's report."""
    client, (old, new) = test.get("client"), moment.project_clients
    if not client or old not in (client, None) or new in (client, None):
        return []
    changes = {"client": new} | ({"client_contact": None} if test.get("client_contact") else {})
    each = (amendment.model_copy(update={"quantity": n, "value": v}) for n, v in changes.items())
    return [event for change in each for event in amended(test, change, moment)]
