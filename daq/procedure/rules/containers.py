"""Bowls, tins and moulds: which one a specimen is in, and that each holds one thing at a time."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

from calc.labels import in_sentence
from calc.numbers import exact, plain
from config.messages import either
from daq.errors import BadInputError, NotNowError
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Capture, Discard, Enter
from daq.procedure.model.record import Test
from daq.procedure.rules import field_bowls
from daq.procedure.rules.chains import due_step, step_at
from daq.procedure.steps.base import MethodStep, Need, Weigh
from daq.procedure.steps.bowls import EmptyBowl, InBowl, Subsample
from daq.procedure.steps.field import FieldMass
from daq.procedure.steps.tins import SECOND, EmptyTin, Tin, in_oven, named_tins

# A load within this share of a filled bowl's mass could be that bowl, with more or less water.
_LIKE_A_BOWL = exact(0.1)
_WHICH_BOWL = either("Give bowl_id: which bowl", "Which bowl")


class Claim(NamedTuple):
    kind: Literal["bowl", "tin", "mould"]
    name: str
    specimen: int | None

    @property
    def contents(self) -> str:
        of_the_field = "the field moisture" if self.kind == "tin" else "the field soil"
        return f"specimen {self.specimen}" if self.specimen else of_the_field


def same_id(one: object, other: object) -> bool:
    """Say whether two ids match, as they do in any case. A missing one matches none."""
    if not (isinstance(one, str) and isinstance(other, str)):
        return False
    return one.strip().casefold() == other.strip().casefold()


def bowls_held(test: Test) -> dict[int, str]:
    """Give the bowl of each specimen whose soil is not all in its mould yet."""
    if test.status == "abandoned":
        return {}
    return {
        slot.specimen: str(recorded.value)
        for slot, recorded in test.values.items()
        if slot.quantity == "bowl_id" and slot.specimen and slot.specimen not in test.spent
        if slot.specimen not in test.finished
        if test.closed_layers.get(slot.specimen, -1) < test.layers
    }


def is_open(test: Test) -> bool:
    """Say whether a test has work to come at a bench or an oven, or still holds a bowl."""
    if test.running or (test.status == "waiting" and test.at_bench):
        return True
    return test.status != "abandoned" and bool(in_oven(test) or bowls_held(test))


def claims_of(test: Test) -> Iterator[Claim]:
    """Give each bowl, tin and mould that a test is using."""
    if not is_open(test):
        return
    yield from (Claim("bowl", name, specimen) for specimen, name in bowls_held(test).items())
    if test.status == "waiting" or test.running:
        yield from (Claim("bowl", name, None) for name in field_bowls.waiting_to_be_filled(test))
    for tin in named_tins(test):
        yield Claim("tin", str(tin.container_id(test)), tin.specimen)
    if test.running and (mould := test.equipment.mould):
        yield Claim("mould", mould.name, None)


def _is_worked_in_batches(test: Test) -> bool:
    return test.way.prepares_apart or not test.way.stays_at_station or bool(bowls_held(test))


def check_claims(before: Test | None, after: Test, open_tests: Iterable[Test]) -> None:
    """Refuse a decision that puts something in a bowl, tin or mould that is in use."""
    new = {*claims_of(after)} - {*(claims_of(before) if before else ())}
    for _, event in after.log[len(before.log) :] if before else ():
        # A listed bowl of field soil is named and weighed at once, so it is never claimed.
        if isinstance(event, ev.ValueRecorded) and event.quantity.endswith("_bowl_id"):
            new.add(Claim("bowl", str(event.value), None))
    if not new:
        return
    for other in (after, *(test for test in open_tests if test.id != after.id)):
        # Programs written for the first release give every test the same tin and mould.
        if not (_is_worked_in_batches(after) or _is_worked_in_batches(other)):
            continue
        for held in claims_of(other):
            for wanted in new:
                is_same = held.kind == wanted.kind and same_id(held.name, wanted.name)
                if is_same and (other is not after or held != wanted):
                    raise NotNowError(f"{held.kind}_in_use", _in_use(held, other))


def _in_use(held: Claim, test: Test) -> str:
    sample = f"sample {test.get('sample')}"
    if held.kind == "mould":
        return f"Mould {held.name} is in use at {test.station}, for {sample}. Take another."
    frees = "compact or discard that specimen" if held.specimen else "fill and weigh it"
    frees = frees if held.kind == "bowl" else "weigh it dry"
    return (
        f"{held.kind.capitalize()} {held.name} holds {held.contents} of {sample}. "
        f"Use another, or {frees} first."
    )


def could_be_a_bowl(open_tests: Iterable[Test], balance: str, load_g: float) -> bool:
    """Say whether a load may be soil that is being prepared, and so no mould."""
    for test in open_tests:
        for specimen in bowls_held(test):
            bowl = test.values.get(EmptyBowl(specimen).slot)
            if bowl is None or test.struck(specimen):
                continue
            if (soil_g := test.get("subsample_g", specimen)) is None:
                if bowl.balance == balance:  # it was weighed empty here, and is being filled
                    return True
            elif isinstance(bowl.value, float):
                gross_g = exact(bowl.value + soil_g + test.get("water_g", specimen, 0))
                if abs(gross_g - exact(load_g)) <= _LIKE_A_BOWL * gross_g:
                    return True
    return False


def container_events(
    test: Test, step: MethodStep, command: Capture | Enter, registered_g: Mapping[str, float]
) -> list[ev.Event]:
    """Record a container with its first weighing, and check it on later ones."""
    if command.mould and not (Need.MOULD in step.needs and same_id(command.mould, test.mould.name)):
        raise NotNowError(
            "wrong_mould", f"That is not for mould {command.mould}. {step.prompt(test)}"
        )
    if command.scanner and isinstance(step, EmptyBowl) and step.done(test):
        raise NotNowError(
            "stale_step", f"Specimen {step.specimen} has been given a bowl meanwhile."
        )
    events = _bowl(test, step, command, registered_g) + _tin(test, step, command.tin_id)
    if isinstance(command, Capture) and command.whole_specimen:
        if not (isinstance(step, Tin) and step.is_in_worksheet(test)):
            raise _not_with(step, either("whole_specimen", "A whole specimen"))
        if not test.get("whole_specimen", step.specimen):
            events.append(_value(step, "whole_specimen", value=True))
    return events


def _not_with(step: MethodStep, given: str) -> BadInputError:
    why = f" does not go with the {in_sentence(step.quantity)}."
    return BadInputError("bad_quantity", given + why)


def _value(step: MethodStep, quantity: str, value: ev.Datum) -> ev.ValueRecorded:
    return ev.ValueRecorded(specimen=step.specimen, quantity=quantity, value=value)


def _bowl(
    test: Test, step: MethodStep, command: Capture | Enter, registered_g: Mapping[str, float]
) -> list[ev.Event]:
    given = command.bowl_id and command.bowl_id.strip()
    if isinstance(step, FieldMass) and step.container:
        return field_bowls.named(test, step, given, registered_g)
    if not isinstance(step, InBowl):
        if given:
            raise _not_with(step, either("bowl_id", "A bowl's id"))
        return []
    known = step.container_id(test)
    if given and known and not same_id(given, known):
        if not isinstance(step, EmptyBowl):
            message = f"Specimen {step.specimen} is in bowl {known}, not {given}."
            raise NotNowError("wrong_bowl", message)
        return [ev.ValueWithdrawn(specimen=step.specimen, quantity="bowl_id"), *_id(step, given)]
    if isinstance(step, EmptyBowl):
        if not (given or known):
            raise BadInputError("bowl_needed", _WHICH_BOWL + " is this?")
        return [] if known else _id(step, given)
    if not isinstance(step, Subsample):
        if given and not known:
            message = f"Specimen {step.specimen}'s sub-sample was not weighed in bowl {given}."
            raise NotNowError("wrong_bowl", message)
        return []
    if bowl_id := known or given:
        return ([] if known else _id(step, given)) + _its_mass(test, step, bowl_id, registered_g)
    is_untared = test.way.prepares_apart and step != due_step(test) and not test.get("bowl_g")
    if is_untared and isinstance(command, Capture):
        raise BadInputError("bowl_needed", _WHICH_BOWL + " is the sub-sample in?")
    return []


def _id(step: MethodStep, bowl_id: str | None) -> list[ev.Event]:
    return [_value(step, "bowl_id", bowl_id or "")]


def _its_mass(
    test: Test, step: MethodStep, bowl_id: str, registered_g: Mapping[str, float]
) -> list[ev.Event]:
    if test.get("bowl_g", step.specimen) is not None:
        return []
    for name, mass_g in registered_g.items():
        if same_id(name, bowl_id):
            return [_value(step, "bowl_g", mass_g).model_copy(update={"source": "registered"})]
    raise NotNowError(
        "bowl_not_weighed",
        f"Bowl {bowl_id} is not registered, so its mass is not known. Weigh it empty first.",
    )


def _tin(test: Test, step: MethodStep, tin_id: str | None) -> list[ev.Event]:
    if tin_id is None:
        return []
    if not isinstance(step, Tin):
        raise _not_with(step, either("tin_id", "A tin's id"))
    known = step.container_id(test)
    if same_id(known, tin_id):
        return []
    if known and not isinstance(step, EmptyTin):
        raise NotNowError("wrong_tin", f"That soil is in tin {known}, not {tin_id}.")
    check_tin_unused(test, tin_id)
    return [_value(step, f"{step.prefix}tin_id", tin_id)]


def check_tin_unused(test: Test, tin_id: str, *, but_for: ev.Slot | None = None) -> None:
    """Refuse a tin that holds soil of this test. One that has been weighed dry is free again."""
    others = (t for t in named_tins(test) if ev.Slot(t.specimen, f"{t.prefix}tin_id") != but_for)
    if any(same_id(tin.container_id(test), tin_id) for tin in others):
        raise NotNowError("tin_in_use", f"Tin {tin_id} already holds other soil of this test.")


def tin_discarded(test: Test, command: Discard) -> list[ev.Event]:
    """Take back a tin that was spilt or misread, so that another can be filled."""
    prefix, specimen = SECOND if command.tin == "second" else "", command.specimen
    names = ("dry_tin_g", "drying_tin_g", "wet_tin_g", "tin_g", "tin_id", "whole_specimen")
    slots = [slot for name in names if (slot := ev.Slot(specimen, prefix + name)) in test.values]
    if not slots:
        raise NotNowError("nothing_to_discard", "That tin has nothing recorded.")
    if not prefix and specimen in test.finished and EmptyTin(specimen).is_in_worksheet(test):
        way_out = "Type its moisture content, or discard the specimen."
        raise NotNowError("needed", f"Specimen {specimen} cannot do without that tin. {way_out}")
    return [ev.ValueWithdrawn(**slot._asdict(), reason=command.reason) for slot in slots]


def tare_undone(test: Test, slot: ev.Slot) -> list[ev.Event]:
    """Correct a mass whose bowl or tin had been tared, and so is short by that."""
    old, step = test.values.get(slot), step_at(test, slot)
    if not (old and isinstance(old.value, float) and isinstance(step, Weigh)) or old.replaces:
        return []
    value = exact(old.value) + exact(step.container_g(test) or 0)
    what = step.container
    correction = {
        "value": float(value),
        "replaces": old.value,
        "reason": f"The {what} had been tared, as the empty pan then showed",
        "notice": f"The {what} had been tared, so its mass is corrected to {plain(value)} g. "
        f"Zero the balance, and do not tare a {what}.",
    }
    return [old.model_copy(update=correction)]
