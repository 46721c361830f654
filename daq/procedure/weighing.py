"""When a mass counts: the order of the weighings, and the proof that a reading is the mass."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

from calc.numbers import exact, plain
from daq.errors import BadInputError, NotNowError, RefusalError
from daq.procedure import events as ev
from daq.procedure.commands import Capture, Enter, Weighed
from daq.procedure.pan import Pan
from daq.procedure.record import Test
from daq.procedure.sequences import chain_of, chains_of, due_step, sequence_of, steps_of
from daq.procedure.steps import FilledMould, Step, Weigh
from daq.procedure.tins import Tin

_LIGHTEST_MOULD_G = 500  # anything lighter on a mould's step is taken for the empty pan


def step_for(test: Test, command: Capture | Enter) -> Step:
    """Find the step that a command answers, or refuse it as out of order."""
    due, quantity, specimen = due_step(test), command.quantity, command.specimen
    if quantity is None:
        if due is None:
            raise NotNowError("not_running", f"The test is {test.status}: name what to weigh.")
        if specimen not in (None, due.specimen):
            raise BadInputError("bad_quantity", "To weigh out of turn, name the quantity too.")
        quantity, specimen = due.quantity, due.specimen
    if specimen is None:
        specimen = _whose(test, quantity, command.tin_id)
    elif specimen == test.specimen and not chain_of(test, specimen, quantity):
        specimen = None  # a value of the whole test, such as the empty mould
    chain = chain_of(test, specimen, quantity)
    if not chain:
        raise BadInputError("bad_quantity", f"That specimen has no step for {quantity}.")
    if specimen is not None:
        _check_specimen(test, specimen)
    step = next((s for s in chain if s.quantity == quantity and not s.done(test)), None)
    if step is None:
        message = f"{quantity} is recorded. Reweigh it, or amend it."
        if isinstance(chain[-1], Tin) and test.get(quantity, specimen) is None:
            message = "A typed moisture content stands in its place. Amend that to null first."
        raise NotNowError("already_recorded", message)
    if test.hold and (specimen == test.specimen or step == due):
        raise NotNowError(test.hold.code, test.hold.message)
    if specimen == test.specimen and chain == steps_of(test, specimen):
        chain = steps_of(test, None) + chain
    if (first := next(s for s in chain if not s.done(test))) != step:
        raise NotNowError("out_of_order", f"It is too soon for {quantity}. {first.prompt(test)}")
    if not test.running and isinstance(step, Weigh) and not step.poured:
        raise NotNowError("not_running", f"The test is {test.status}. Resume it to weigh a mould.")
    return step


def out_of_turn(test: Test) -> Iterator[Step]:
    """Find what may be weighed now, besides the step: the next sub-samples, and tins."""
    ahead = range(test.specimen + 1, test.specimen + 3)
    for specimen in (*ahead, None, *test.finished, test.specimen) if test.running else ():
        for chain in chains_of(test, specimen):
            step = next((step for step in chain if not step.done(test)), None)
            if isinstance(step, Weigh) and step.poured and step != due_step(test):
                with suppress(RefusalError):
                    yield step_for(test, Capture(quantity=step.quantity, specimen=specimen))


def _whose(test: Test, quantity: str, tin_id: str | None) -> int | None:
    """Find the specimen meant by a command that names none."""
    for slot, recorded in test.values.items():
        if slot.quantity == "tin_id" and recorded.value == tin_id and quantity != "tin_g":
            return slot.specimen
    if quantity == "dry_tin_g" and tin_id:
        raise NotNowError("wrong_tin", f"This test has no tin {tin_id}.")
    if quantity == "dry_tin_g" and not chain_of(test, None, quantity):
        raise BadInputError("bad_quantity", "Say which tin this is, by tin_id or specimen.")
    return None if chain_of(test, None, quantity) else test.specimen


def _check_specimen(test: Test, specimen: int) -> None:
    if specimen < test.specimen and specimen not in test.finished:
        raise NotNowError("discarded", f"Specimen {specimen} was discarded.")
    if test.start.station is None and specimen not in test.finished:
        raise BadInputError("bad_quantity", "Name one of this test's specimens.")
    if len(test.finished) + specimen - test.specimen >= (most := sequence_of(test).most_specimens):
        raise BadInputError(
            "too_many_specimens",
            f"This test has room for {most} only. Name a specimen that it has.",
        )


def with_tin_id(test: Test, step: Step, tin_id: str | None) -> list[ev.Event]:
    """Record a tin's id with its first weighing, and check it on later ones."""
    if tin_id is None:
        return []
    if not isinstance(step, Tin):
        raise BadInputError("bad_quantity", f"tin_id does not go with {step.quantity}.")
    known = test.get("tin_id", step.specimen)
    if known not in (None, tin_id) and step.quantity != "tin_g":
        raise NotNowError("wrong_tin", f"That soil is in tin {known}, not {tin_id}.")
    return [] if known == tin_id else [named_tin(test, step.specimen, tin_id)]


def named_tin(test: Test, specimen: int | None, tin_id: str) -> ev.ValueRecorded:
    if any(slot.quantity == "tin_id" and v.value == tin_id for slot, v in test.values.items()):
        raise NotNowError("tin_in_use", f"Tin {tin_id} already holds other soil of this test.")
    return ev.ValueRecorded(specimen=specimen, quantity="tin_id", value=tin_id)


def weighed(test: Test, cause: Weighed) -> list[ev.Event]:
    """Capture a reading, or refuse it with the cause."""
    pan, slot = cause.pan, cause.slot
    step = step_for(test, Capture(quantity=slot.quantity, specimen=slot.specimen))
    if not isinstance(step, Weigh):
        raise NotNowError("not_a_weighing", step.prompt(test))
    value = proved_mass(test, step, cause)
    assert pan.reading and pan.reading.frame and pan.grams is not None
    return [
        *with_tin_id(test, step, cause.confirmation.tin_id if cause.confirmation else None),
        ev.ValueRecorded(
            **slot._asdict(),
            value=value,
            source="balance",
            in_turn=step == due_step(test),
            notice=step.notice(test, value),
            reading_g=float(pan.grams),
            frame=pan.reading.frame.raw,
            balance=pan.name,
            serial_number=pan.reading.serial_number,
        ),
    ]


def proved_mass(test: Test, step: Weigh, cause: Weighed) -> float:
    """Give the mass that a reading proves. Codes `empty` and `unsettled` are no one's fault."""
    pan = cause.pan
    if pan.grams is None:
        raise NotNowError("no_reading", pan.problem or "The balance gives no weight.")
    if not pan.settled:
        raise NotNowError("unsettled", f"The reading, {plain(pan.grams)} g, is not settling.")
    if not step.poured:
        _check_mould_load(step, cause, pan.grams)
    elif isinstance(step, Tin) and not (
        pan.is_zero(pan.empty_g) or (pan.zero_unwatched and pan.empty_g is None)
    ):
        seen = "was not seen" if pan.empty_g is None else f"read {plain(pan.empty_g)} g"
        way_out = "Take the tin off, zero the balance, and put it back."
        raise NotNowError("not_zeroed", f"The empty pan {seen}. {way_out}")
    if pan.captured and not (cause.confirmation and pan.captured[:2] == (test.id, step.specimen)):
        raise NotNowError(
            "same_load",
            f"This load has been weighed already. Take it off, then: {step.prompt(test)}",
        )
    value = float(exact(pan.grams) - step.offset_g(test))
    if reason := step.implausible(test, value):
        raise NotNowError("implausible", reason)
    if cause.confirmation is None and (reason := _needs_confirmation(test, step, pan, value)):
        raise NotNowError("confirm", reason)
    return value


def _check_mould_load(step: Weigh, cause: Weighed, grams: Decimal) -> None:
    pan, again = cause.pan, "Lift the mould off, let the balance read zero, and put it back."
    if pan.is_zero(grams):
        raise NotNowError("empty", "The pan is empty.")
    if grams < _LIGHTEST_MOULD_G:
        raise NotNowError("not_zeroed", f"The empty pan reads {plain(grams)} g. Zero the balance.")
    if not pan.is_zero(pan.before_g):
        if pan.before_g is not None and pan.before_g < _LIGHTEST_MOULD_G:
            seen = f"The empty pan read {plain(pan.before_g)} g, so the balance needs zeroing."
            raise NotNowError("not_zeroed", f"{seen} {again}")
        if not pan.zero_unwatched:
            raise NotNowError("not_zeroed", f"No zero was seen before this load. {again}")
    if isinstance(step, FilledMould) and pan.loaded_s < cause.last_blow_s:
        raise NotNowError("too_early", f"This load was on the pan before the last blow. {again}")


def _needs_confirmation(test: Test, step: Weigh, pan: Pan, value: float) -> str | None:
    if step.poured:
        return "Confirm when it is all on the pan."
    if pan.shared:
        return "This balance is shared: confirm that the load is this test's."
    if pan.zero_unwatched:
        return "Confirm that the balance read zero before this load."
    return step.doubt(test, value)
