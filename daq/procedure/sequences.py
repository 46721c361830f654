"""Each method's order of work at the bench."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from calc.methods import d5080
from calc.result import Finding
from calc.worksheet import MAX_SPECIMENS
from daq.procedure.events import Slot
from daq.procedure.hilf_steps import HilfMould, LimitedWater, Subsample, Water
from daq.procedure.record import Test
from daq.procedure.steps import (
    CollarHeight,
    Depths,
    EmptyMould,
    FilledMould,
    LayerHeight,
    Step,
    layers,
)
from daq.procedure.tins import EmptyTin, Moisture, Tin, WetTin, in_oven, tins


@dataclass(frozen=True)
class Sequence:
    once: tuple[Step, ...] = ()
    specimen: Callable[[Test, int], list[Step]] = lambda *_: []
    most_specimens: int = MAX_SPECIMENS
    leaves_when_valid: bool = True
    field_tin: bool = False  # the field moisture may be weighed in a tin
    specimen_tins: bool = False
    unless_weighed: Mapping[str, float] = field(default_factory=dict)
    discard_reasons: tuple[str, ...] = ("Underfilled", "Overfilled", "Uneven layers")
    # Fields without which the test is not complete. Any one in a group meets it.
    requires: tuple[tuple[str, ...], ...] = ()


def _t162(test: Test, n: int) -> list[Step]:
    return [
        Subsample(n),
        LimitedWater(n),
        *layers(test, n, "Mix well. Keep the layers within 5 mm of each other."),
        HilfMould(n, reminder="Discard it if underfilled, or overfilled by more than 5 mm."),
    ]


def _d5080(test: Test, n: int) -> list[Step]:
    has_first = any(d5080.at_field_moisture(Water(m).recorded_pct(test)) for m in test.finished)
    to_come = n > test.specimen or (has_first and not test.struck(n))
    if test.get("subsample_g", n) is None and not to_come:
        return [*layers(test, n, "Compact the minus No. 4 soil at field moisture."), HilfMould(n)]
    rescreen = (
        ""
        if -3.75 < Water(n).recorded_pct(test) < 5.75
        else " Rescreen it through the No. 4 sieve."
    )
    return [
        Subsample(n, reminder="Take 2.50 kg."),
        Water(n, reminder="Soil that was heated must cool before it is weighed."),
        *layers(test, n, f"Mix well, and keep it covered.{rescreen}"),
        HilfMould(n),
    ]


def _wa133_1(test: Test, n: int) -> list[Step]:
    ramming = layers(test, n, "Use a fresh, cured increment, well mixed.")
    return [
        *(step for layer in ramming for step in (layer, LayerHeight(n, layer.layer))),
        FilledMould(n),
        EmptyTin(n),
        WetTin(n, reminder="Sample the specimen's full height."),
    ]


def _t163(test: Test, n: int) -> list[Step]:
    reminder = (
        "Fill mould and collar loosely in three layers, from 50 mm above, and screed. Wet all of "
        "it to optimum or just under. Keep the layers within "
        f"{3 if test.get('effort') == 'modified' else 5} mm of each other."
    )
    return [*layers(test, n, reminder), Depths(n)]


SEQUENCES = {
    "t162": Sequence((EmptyMould(),), _t162, field_tin=True),
    "d5080": Sequence(
        (EmptyMould(),),
        _d5080,
        field_tin=True,
        unless_weighed={"water_g": 0.0},
        requires=(("field_moisture_pct",),),
    ),
    "wa133.1": Sequence(
        (EmptyMould(),),
        _wa133_1,
        leaves_when_valid=False,
        specimen_tins=True,
        requires=(("curing_h", "binder"), ("oversize_pct", "all_passing_by_eye")),
    ),
    "t163": Sequence(
        (CollarHeight(),),
        _t163,
        most_specimens=1,
        discard_reasons=("Uneven layers", "Soil was spilled"),
        field_tin=True,
        specimen_tins=True,
        requires=(("field_moisture_pct",), ("moisture_pct",)),
    ),
    "t166": Sequence(),
}


def sequence_of(test: Test) -> Sequence:
    return SEQUENCES[test.method]


def steps_of(test: Test, specimen: int | None) -> list[Step]:
    """List a specimen's steps in their order, or with None, those done once."""
    if test.start.station is None:  # it was typed in
        return []
    sequence = sequence_of(test)
    return list(sequence.once) if specimen is None else sequence.specimen(test, specimen)


def chains_of(test: Test, specimen: int | None) -> list[list[Step]]:
    """List the steps, then each other run that may be done at any time, in its own order."""
    steps, sequence = steps_of(test, specimen), sequence_of(test)
    if specimen is None:
        return [steps, tins(None) if sequence.field_tin else []]
    if not sequence.specimen_tins:
        return [steps]
    return [
        steps,
        tins(specimen),
        [*(s for s in steps if not isinstance(s, Tin)), Moisture(specimen)],
    ]


def chain_of(test: Test, specimen: int | None, quantity: str) -> list[Step]:
    """Find the ordered steps among which a quantity is taken, if it is a step at all."""
    chains = chains_of(test, specimen)
    return next((c for c in chains if any(step.quantity == quantity for step in c)), [])


def due_step(test: Test) -> Step | None:
    """Find the first step not yet done. There is one whenever the test is running, unheld."""
    if not test.running:
        return None
    steps = steps_of(test, None) + steps_of(test, test.specimen)
    return next((step for step in steps if not step.done(test)), None)


def voids(test: Test) -> Iterator[tuple[Slot, Finding]]:
    """Find each recorded value that voids the present specimen."""
    for step in steps_of(test, test.specimen):
        value = recorded.value if (recorded := test.values.get(step.slot)) else None
        if isinstance(value, float) and (finding := step.void(test, value)):
            yield step.slot, finding


def typed_void(test: Test) -> Slot | None:
    """Find such a value that was typed, and so may be no more than a slip."""
    return next((slot for slot, _ in voids(test) if test.values[slot].source == "manual"), None)


def lacks(test: Test) -> list[str]:
    """Name what the method requires for the record, and the test has not got."""
    missing = [
        group[0]
        for group in sequence_of(test).requires
        if all(test.worksheet.get(name, False) is False for name in group)
    ]
    return ["dry_tin_g", *missing] if any(in_oven(test)) else missing
