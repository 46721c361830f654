"""When a reading is proved to be a step's mass, and when a mass can be weighed again."""

from decimal import Decimal

from calc.numbers import exact, plain
from daq.errors import NotNowError
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Capture, Enter, Moment, Reweigh, Weighed
from daq.procedure.model.record import Test, after
from daq.procedure.rules import balance_checks, containers, drying, holds
from daq.procedure.rules.chains import due_step, step_at, steps_of
from daq.procedure.rules.step_order import step_for
from daq.procedure.steps.base import MethodStep, Need, Weigh
from daq.procedure.steps.bowls import InBowl
from daq.procedure.steps.field import HoleSoil, InFieldBowl, WholeSample
from daq.procedure.steps.moulds import FilledMould
from daq.procedure.steps.tins import DryTin, in_oven

_LIGHTEST_MOULD_G = 500  # anything lighter on a mould's step is taken for the empty pan


def before_value(
    test: Test, step: MethodStep, command: Capture | Enter, moment: Moment
) -> tuple[list[ev.Event], Test]:
    """Give what must be recorded before a step's value, and the test as that leaves it."""
    events = containers.container_events(test, step, command, moment.bowls_g)
    if step.slot in test.values:
        events.insert(0, ev.ValueWithdrawn(**step.slot._asdict()))
    return events, after(test, events, moment.at)


def weighed(test: Test, cause: Weighed, moment: Moment) -> list[ev.Event]:
    """Capture a reading, or refuse it with the cause."""
    pan, slot = cause.pan, cause.slot
    named = {"quantity": slot.quantity, "specimen": slot.specimen}
    press = (cause.confirmation or Capture()).model_copy(update=named)
    step = step_for(test, press)
    if not isinstance(step, Weigh):
        raise NotNowError("not_a_weighing", step.prompt(test))
    if step.slot != slot:  # the test went on to another mould while the load settled
        raise NotNowError("stale_step", "That step is over, so nothing was done. Read the new one.")
    events, test = before_value(test, step, press, moment)
    value = proved_mass(test, step, cause)
    assert pan.reading and pan.reading.frame and pan.grams is not None
    recorded = ev.ValueRecorded(
        **slot._asdict(),
        value=value,
        source="balance",
        in_turn=step == due_step(test),
        notice=step.notice(test, value),
        reading_g=float(pan.grams),
        frame=pan.reading.frame.raw,
        balance=pan.name,
        serial_number=pan.reading.serial_number,
        borrowed=cause.borrowed.stored() if cause.borrowed else None,
        check=balance_checks.check_to_cite(pan),
    )
    return [*events, drying.judged(test, step, recorded, moment)]


def to_reweigh(test: Test, command: Reweigh) -> tuple[MethodStep, ev.ValueWithdrawn]:
    """Find the mass that is to be weighed again, if it still can be."""
    slot = test.last_mass
    if command.quantity or command.specimen:
        quantity = command.quantity or (slot.quantity if slot else "")
        if not (slot and slot.quantity == quantity and command.specimen in (None, slot.specimen)):
            slot = ev.Slot(command.specimen, quantity)
            is_drying = any(tin.slot == slot for tin in in_oven(test))
            if command.specimen is None and slot not in test.values and not is_drying:
                slot = slot._replace(specimen=test.specimen)
    for tin in in_oven(test):  # its last check weighing
        if slot in (tin.slot, check := drying.check_slot(tin)) and check in test.values:
            return tin, ev.ValueWithdrawn(**check._asdict())
    step = step_at(test, slot) if slot and slot in test.values else None
    if test.hold and not (isinstance(step, InBowl) and _may_reweigh_in_hold(test, step, command)):
        raise holds.refusal(test)
    if isinstance(step, InBowl) and (step.is_done_apart(test) or slot != test.last_mass):
        still_there = step.can_be_redone(test) and step.specimen not in test.spent
    else:
        still_there = slot == test.last_mass or isinstance(step, DryTin)
    if step is None or not still_there:
        raise NotNowError(
            "nothing_to_reweigh",
            "There is no mass that can still be weighed again. Amend it, or discard its specimen.",
        )
    own_slots = [each.slot for each in steps_of(test, step.specimen)]
    finished_by_it = step.specimen in test.finished and step.slot in own_slots
    reopens = finished_by_it and not test.values[step.slot].in_turn
    return step, ev.ValueWithdrawn(**step.slot._asdict(), reopens=reopens)


def _may_reweigh_in_hold(test: Test, step: InBowl, command: Reweigh) -> bool:
    assert test.hold
    is_meant = step.is_done_apart(test) or command.quantity is not None
    return is_meant and (test.hold.cause == "value" or step.specimen != test.specimen)


def proved_mass(test: Test, step: Weigh, cause: Weighed) -> float:
    """Give the mass that a reading proves. Refuse with `empty` or `unsettled` to wait."""
    pan = cause.pan
    if stopped := balance_checks.why_stopped(pan.check):
        raise NotNowError("balance_failed", stopped)
    if reason := step.why_not_captured(test):
        raise NotNowError("must_be_typed", reason)
    if pan.grams is None:
        raise NotNowError("no_reading", pan.problem or "The balance gives no weight.")
    if not pan.settled:
        raise NotNowError("unsettled", f"The reading, {plain(pan.grams)} g, is not settling.")
    if Need.MOULD in step.needs:
        _check_mould_load(step, cause, pan.grams)
    elif step.from_true_zero(test) and not pan.was_zeroed:
        seen = "was not seen" if pan.empty_g is None else f"read {plain(pan.empty_g)} g"
        load = step.container or "load"
        way_out = f"Take the {load} off, zero the balance, and put it back."
        raise NotNowError("not_zeroed", f"The empty pan {seen}. {way_out}")
    if (Need.CONTAINER not in step.needs or step.from_the_field) and pan.is_zero(pan.grams):
        raise NotNowError("empty", "The pan is empty. If there is nothing to weigh, type 0.")
    # Soil or water may be added to a container without lifting it. Any other load is weighed once.
    may_stay_on = cause.confirmation and step.needs & (Need.CONTAINER | Need.MOULD)
    if isinstance(step, DryTin) and drying.checks_of(test, step):  # it must have been drying
        may_stay_on = None
    if isinstance(step, InFieldBowl) and not _follows_its_own_bowl(test, step):
        may_stay_on = None
    if pan.captured and not (may_stay_on and pan.captured[:2] == (test.id, step.specimen)):
        message = f"This load has been weighed already, so take it off. {step.prompt(test)}"
        raise NotNowError("same_load", message)
    value = float(exact(pan.grams) - step.offset_g(test))
    if reason := step.implausible(test, value):
        raise NotNowError("implausible", reason)
    if cause.confirmation is None and (reason := _needs_confirmation(test, step, cause, value)):
        raise NotNowError("confirm", reason)
    return value


def _follows_its_own_bowl(test: Test, step: InFieldBowl) -> bool:
    """Say whether the load may be the last one still: its empty bowl, or the hole's same soil."""
    last = test.last_mass.quantity if test.last_mass else None
    is_the_holes_soil = (last, step.quantity) == (HoleSoil.quantity, WholeSample.quantity)
    return last == f"{step.prefix}bowl_g" or is_the_holes_soil


def _check_mould_load(step: Weigh, cause: Weighed, grams: Decimal) -> None:
    pan, again = cause.pan, "Lift the mould off, let the balance read zero, and put it back."
    if pan.is_zero(grams):
        raise NotNowError("empty", "The pan is empty.")
    if 0 < grams < _LIGHTEST_MOULD_G:
        way_out = "Take it off, and zero the balance if it does not read 0."
        raise NotNowError("not_zeroed", f"{plain(grams)} g is too light for a mould. {way_out}")
    if grams < 0:
        raise NotNowError("not_zeroed", f"The empty pan reads {plain(grams)} g. Zero the balance.")
    if not pan.is_zero(pan.before_g):
        if pan.before_g is not None and pan.before_g < _LIGHTEST_MOULD_G:
            seen = f"The empty pan read {plain(pan.before_g)} g, so the balance needs zeroing."
            raise NotNowError("not_zeroed", f"{seen} {again}")
        if not pan.zero_unwatched:
            raise NotNowError("not_zeroed", f"No zero was seen before this load. {again}")
    if isinstance(step, FilledMould) and pan.loaded_s < cause.last_blow_s:
        raise NotNowError("too_early", f"This load was on the pan before the last blow. {again}")


def _needs_confirmation(test: Test, step: Weigh, cause: Weighed, value: float) -> str | None:
    pan = cause.pan
    if Need.MOULD not in step.needs:
        return "Confirm when it is all on the pan."
    if pan.shared:
        return "This balance is shared: confirm that the load is this test's."
    if cause.contested:
        return "Another weighing is open on this balance: confirm that the load is the mould."
    if balance_checks.may_be_the_reference(pan):
        return "This weighs the same as the reference mass: confirm that it is the mould."
    if pan.zero_unwatched:
        return "Confirm that the balance read zero before this load."
    return step.doubt(test, value)
