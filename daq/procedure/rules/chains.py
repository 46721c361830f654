"""A test's steps, as its method declares them: which there are, and which is next."""

from collections.abc import Iterator
from dataclasses import replace

import calc
from calc.result import Finding
from daq.procedure.methods import sequence_of
from daq.procedure.model.events import Slot
from daq.procedure.model.record import Test
from daq.procedure.steps.base import MethodStep
from daq.procedure.steps.bowls import EmptyBowl
from daq.procedure.steps.sequence import SideChain
from daq.procedure.steps.tins import in_oven

Chain = list[MethodStep]  # steps that must be done in this order


def least_specimens(test: Test) -> int:
    return sequence_of(test).least_specimens(test)


def steps_of(test: Test, specimen: int | None) -> Chain:
    """List a specimen's own steps, or with None, those of the present mould."""
    sequence = sequence_of(test)
    if specimen is not None:
        return sequence.specimen(test, specimen) if sequence.specimen and test.at_bench else []
    if test.last_equipment is None or not sequence.for_each_mould:
        return []
    mould = test.of_mould("", test.mould).mould
    return [kind(mould=mould) for kind in sequence.for_each_mould]


def side_chains_of(test: Test, specimen: int | None) -> Iterator[tuple[SideChain, Chain]]:
    """Give each side chain of a specimen, or with None of the whole test, and its steps."""
    for side in sequence_of(test).side_chains:
        if side.per_specimen == (specimen is not None) and side.applies(test):
            before = _until_out_of_mould(steps_of(test, specimen)) if side.after_mould else []
            yield side, [*before, *side.steps_for(specimen)]


def _until_out_of_mould(steps: Chain) -> Chain:
    return steps[: max((n for n, step in enumerate(steps, 1) if step.needs_station), default=0)]


def chains_of(test: Test, specimen: int | None) -> list[Chain]:
    """List every chain that a specimen, or with None the whole test, may have. Its own is first."""
    chains = [steps_of(test, specimen), *(steps for _, steps in side_chains_of(test, specimen))]
    if specimen and test.at_bench and (preparation := sequence_of(test).preparation(specimen)):
        chains += [preparation, [EmptyBowl(specimen)]]
    return chains


def chain_of(test: Test, specimen: int | None, quantity: str) -> Chain:
    """Find the ordered steps among which a quantity is taken, if it is a step at all."""
    chains = chains_of(test, specimen)
    return next((c for c in chains if any(step.quantity == quantity for step in c)), [])


def step_at(test: Test, slot: Slot) -> MethodStep | None:
    """Find the step that gave a recorded value, if one did."""
    chain = chain_of(test, slot.specimen, slot.quantity)
    steps = (replace(step, mould=slot.mould) for step in chain)
    return next((step for step in steps if step.slot == slot), None)


def first_to_do(test: Test, chain: Chain) -> MethodStep | None:
    return next((step for step in chain if not step.done(test)), None)


def next_step(test: Test, specimen: int) -> MethodStep | None:
    return first_to_do(test, steps_of(test, specimen))


def out_of_mould(test: Test, specimen: int) -> bool:
    """Say whether a specimen has had every step that needs a station."""
    return first_to_do(test, _until_out_of_mould(steps_of(test, specimen))) is None


def due_step(test: Test) -> MethodStep | None:
    """Find the first step not yet done. There is one whenever the test is running, unheld."""
    if not test.running:
        return None
    return first_to_do(test, steps_of(test, None) + steps_of(test, test.specimen))


def voids(test: Test, specimen: int | None = None) -> Iterator[tuple[Slot, Finding]]:
    """Find each recorded value that voids a specimen: the present one, unless another is named."""
    for step in steps_of(test, specimen or test.specimen):
        value = recorded.value if (recorded := test.values.get(step.slot)) else None
        if isinstance(value, float) and (finding := step.void(test, value)):
            yield step.slot, finding


def typed_void(test: Test) -> Slot | None:
    """Find such a value that was typed, and so may be no more than a slip."""
    return next((slot for slot, _ in voids(test) if test.values[slot].source == "manual"), None)


def is_under_way(test: Test, side: SideChain, specimen: int | None) -> bool:
    """Say whether the queue is to ask for a side chain's next step."""
    is_begun = any(step.slot in test.values for step in side.steps_for(specimen))
    return (is_begun and side.goes_on_once_begun) or bool(side.is_wanted and side.is_wanted(test))


def lacks(test: Test) -> list[str]:
    """Name what the method requires for the record, and the test has not got."""
    missing = [
        group[0]
        for group in sequence_of(test).required_fields
        if all(test.worksheet.get(name, False) is False for name in group)
    ]
    missing += calc.lacking(test.worksheet)
    for specimen in (None, *test.finished):
        for side, steps in side_chains_of(test, specimen):
            # A tin for a moisture content that is lacking is named as that.
            is_awaited = side.awaited and "field_moisture_pct" not in missing
            is_needed = side.required or (is_awaited and is_under_way(test, side, specimen))
            if is_needed and (step := first_to_do(test, steps)):
                missing.append(step.quantity)
    drying = any(tin.specimen for tin in in_oven(test))  # the field's tin is among those fields
    return list(dict.fromkeys(["dry_tin_g", *missing] if drying else missing))
