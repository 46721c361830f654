"""Each method's order of work at the bench."""

from collections.abc import Callable
from dataclasses import dataclass

from daq.hilf_steps import HilfMould, LimitedWater, Subsample
from daq.record import Test
from daq.steps import EmptyMould, Step, layers


@dataclass(frozen=True)
class Sequence:
    once: tuple[Step, ...]
    specimen: Callable[[Test, int], list[Step]]


def _t162(test: Test, n: int) -> list[Step]:
    return [
        Subsample(n),
        LimitedWater(n),
        *layers(test, n, "Mix well. Keep the layers within 5 mm of each other."),
        HilfMould(n, reminder="Discard it if underfilled, or overfilled by more than 5 mm."),
    ]


SEQUENCES = {"t162": Sequence(once=(EmptyMould(),), specimen=_t162)}


def steps_of(test: Test, specimen: int | None) -> list[Step]:
    """List a specimen's steps in their order, or with None, those done once."""
    sequence = SEQUENCES[test.start.method]
    return list(sequence.once) if specimen is None else sequence.specimen(test, specimen)


def due_step(test: Test) -> Step | None:
    """Find the first step not yet done. There is one whenever the test is running."""
    if not test.running:
        return None
    steps = steps_of(test, None) + steps_of(test, test.specimen)
    return next((step for step in steps if not step.done(test)), None)
