"""Which step a command answers, and whether its turn has come."""

from collections.abc import Iterator
from contextlib import suppress

from calc.labels import in_sentence
from config.messages import either
from daq.errors import BadInputError, NotNowError, RefusalError
from daq.procedure.methods import sequence_of
from daq.procedure.model.commands import Capture, Enter
from daq.procedure.model.record import Test
from daq.procedure.rules import holds
from daq.procedure.rules.chains import chain_of, due_step, first_to_do, side_chains_of, steps_of
from daq.procedure.rules.containers import same_id
from daq.procedure.steps.base import MethodStep, Weigh
from daq.procedure.steps.bowls import EmptyBowl, InBowl, Subsample
from daq.procedure.steps.field import FieldMass
from daq.procedure.steps.tins import SECOND, Tin


def step_for(test: Test, command: Capture | Enter) -> MethodStep:
    """Find the step that a command answers, or refuse it as out of order."""
    quantity, specimen = _named(test, command)
    if not (chain := chain_of(test, specimen, quantity)):
        raise _no_step(quantity)
    if specimen is not None:
        check_specimen(test, specimen)
    of_quantity = [step for step in chain if step.quantity == quantity]
    step = next((step for step in of_quantity if not step.done(test)), of_quantity[0])
    is_apart = is_done_apart(test, step, command)
    if isinstance(step, InBowl):
        _check_can_prepare(test, step, is_apart=is_apart)
    if step.done(test) and not (is_apart and _is_taken_again(test, step)):
        raise NotNowError("already_recorded", _recorded_already(test, step))
    mends_hold = test.hold and test.hold.cause == "value" and step.done(test)
    if test.hold and (specimen == test.specimen or step == due_step(test)) and not mends_hold:
        raise holds.refusal(test)
    if step.from_the_field and isinstance(command, Enter):
        return step
    if specimen == test.specimen and not is_apart and chain == steps_of(test, specimen):
        chain = steps_of(test, None) + chain
    if (first := next(s for s in chain if s == step or not s.done(test))) != step:
        too_soon = f"It is too soon for the {in_sentence(quantity)}."
        raise NotNowError("out_of_order", f"{too_soon} {_to_do(test, first)}")
    if not test.running and isinstance(step, Weigh) and step.needs_station:
        raise NotNowError("not_running", f"The test is {test.status}. Resume it to weigh a mould.")
    return step


def _no_step(quantity: str) -> BadInputError:
    what = either(quantity, f"the {in_sentence(quantity)}")
    return BadInputError("bad_quantity", "That specimen has no step for " + what + ".")


def _named(test: Test, command: Capture | Enter) -> tuple[str, int | None]:
    due, quantity, specimen = due_step(test), command.quantity, command.specimen
    if quantity is None:
        if due is None:
            raise NotNowError("not_running", f"The test is {test.status}: name what to weigh.")
        if specimen not in (None, due.specimen):
            raise BadInputError("bad_quantity", "To weigh out of turn, name the quantity too.")
        quantity, specimen = due.quantity, due.specimen
    # A screen that names no specimen showed the whole test's tin, wherever that id was used before.
    if specimen is None and not (command.scanner and chain_of(test, None, quantity)):
        specimen = _whose(test, quantity, command)
    elif specimen == test.specimen and not chain_of(test, specimen, quantity):
        specimen = None  # a value of the whole test, such as the empty mould
    if command.tin_id and chain_of(test, specimen, SECOND + quantity):
        first_id, second_id = (test.get(f"{which}tin_id", specimen) for which in ("", SECOND))
        is_another = quantity == "tin_g" and not same_id(command.tin_id, first_id)
        is_second = same_id(command.tin_id, second_id)
        is_second |= is_another and test.get(quantity, specimen) is not None
        if is_second and not command.scanner:  # a screen always says which of the two it showed
            quantity = SECOND + quantity
    return quantity, specimen


def _whose(test: Test, quantity: str, command: Capture | Enter) -> int | None:
    """Find the specimen meant by a command that names none."""
    for slot, recorded in reversed([*test.values.items()]):  # a tin's latest use, if it had several
        is_tin = slot.quantity.endswith("tin_id") and same_id(recorded.value, command.tin_id)
        if is_tin and quantity != "tin_g":
            return slot.specimen
    is_of_the_field = any(isinstance(step, FieldMass) for step in chain_of(test, None, quantity))
    if is_of_the_field:
        return None
    for specimen in test.in_preparation() if command.bowl_id else ():
        if same_id(test.get("bowl_id", specimen), command.bowl_id):
            return specimen
    if command.bowl_id and not test.running:
        raise BadInputError("bad_quantity", "Say which specimen the bowl is for.")
    if quantity == "dry_tin_g" and command.tin_id:
        raise NotNowError("wrong_tin", f"This test has no tin {command.tin_id}.")
    if quantity == "dry_tin_g" and not chain_of(test, None, quantity):
        how = either(", by tin_id or specimen")
        raise BadInputError("bad_quantity", "Say which tin this is" + how + ".")
    return None if chain_of(test, None, quantity) else test.specimen


def check_specimen(test: Test, specimen: int) -> None:
    if specimen in test.spent:
        raise NotNowError("discarded", f"Specimen {specimen} was discarded.")
    if not test.at_bench and specimen not in test.finished:
        raise BadInputError("bad_quantity", "Name one of this test's specimens.")
    if specimen - sum(n < specimen for n in test.spent) > (
        most := sequence_of(test).most_specimens
    ):
        raise BadInputError(
            "too_many_specimens",
            f"This test has room for {most} only. Name a specimen that it has.",
        )


def is_done_apart(test: Test, step: MethodStep, command: Capture | Enter) -> bool:
    """Say whether a step is done in its own time. Naming a bowl makes it so in any test."""
    return step.is_done_apart(test) or (isinstance(step, InBowl) and command.bowl_id is not None)


def _check_can_prepare(test: Test, step: InBowl, *, is_apart: bool) -> None:
    specimen = step.specimen or 0
    is_asked_for = step in steps_of(test, specimen)
    if not (is_apart or is_asked_for or sequence_of(test).prepares_unasked):
        raise _no_step(step.quantity)
    if test.struck(specimen) and not step.done(test):
        what = in_sentence(step.quantity)
        message = f"Specimen {specimen} has been rammed, so it is too late for the {what}."
        raise NotNowError("out_of_order", message)
    if test.status == "approved" and not step.done(test):
        raise NotNowError("approved", "The test is approved, and takes no more specimens.")


def _is_taken_again(test: Test, step: MethodStep) -> bool:
    # A sub-sample is not taken again, since it may have had water that no one has confirmed.
    return isinstance(step, InBowl) and not isinstance(step, Subsample) and step.can_be_redone(test)


def _recorded_already(test: Test, step: MethodStep) -> str:
    if isinstance(step, Tin) and step.slot not in test.values:
        way_out = either("Amend that to null first.", "Clear that first.")
        return "A typed moisture content stands in its place. " + way_out
    if isinstance(step, EmptyBowl):
        return f"Specimen {step.specimen} has its sub-sample, so its bowl is no longer empty."
    if isinstance(step, InBowl) and not step.can_be_redone(test):
        done = "rammed" if test.struck(step.specimen or 0) else "wetted"
        return (
            f"The {in_sentence(step.quantity)} is recorded, and specimen {step.specimen} has been "
            f"{done} since. Amend it, or discard the specimen."
        )
    return f"The {in_sentence(step.quantity)} is recorded. Reweigh it, or amend it."


def _to_do(test: Test, step: MethodStep) -> str:
    if step.kind == "compact" and not (test.running and step.specimen == test.specimen):
        return f"Compact specimen {step.specimen} first."
    return step.prompt(test)


def out_of_turn(test: Test) -> Iterator[Weigh]:
    """Find what a station may weigh besides its step: the next sub-samples, and side chains."""
    ahead = range(test.specimen + 1, test.specimen + 3) if test.way.stays_at_station else ()
    for specimen in (*ahead, None, *test.finished, test.specimen) if test.running else ():
        offered = (
            steps
            for side, steps in side_chains_of(test, specimen)
            if side.is_wanted and (not steps[-1].from_the_field or side.is_wanted(test))
        )
        for step in (first_to_do(test, chain) for chain in (steps_of(test, specimen), *offered)):
            if isinstance(step, Weigh) and not step.needs_station and step != due_step(test):
                with suppress(RefusalError):
                    found = step_for(test, Capture(quantity=step.quantity, specimen=specimen))
                    assert isinstance(found, Weigh)
                    yield found
