"""Each method's order of work at the bench."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from calc.methods import d5080, wa133_1
from calc.result import Finding
from calc.worksheet import MAX_SPECIMENS
from daq.procedure.model.events import Slot
from daq.procedure.model.record import Test
from daq.procedure.steps.base import (
    CollarHeight,
    Depths,
    EmptyMould,
    FilledMould,
    HilfMould,
    LayerHeight,
    LimitedHeight,
    Step,
    layers,
)
from daq.procedure.steps.bowls import CuringWater, EmptyBowl, LimitedWater, Subsample, Water
from daq.procedure.steps.tins import EmptyTin, Moisture, Tin, WetTin, in_oven, second_tins, tins
from daq.procedure.steps.water_advice import added_pct


@dataclass(frozen=True)
class Sequence:
    for_each_mould: tuple[type[Step], ...] = ()
    specimen: Callable[[Test, int], list[Step]] = lambda *_: []
    # Weighings that `specimen` may leave out, until the first of them is made.
    preparation: Callable[[int], list[Step]] = lambda _: []
    field_moisture_first: bool = False
    # Where the advice does not say how many to prepare.
    least_specimens: Callable[[Test], int] = lambda _: 0
    most_specimens: int = MAX_SPECIMENS
    leaves_when_valid: bool = True
    field_tin: bool = False  # the field moisture may be weighed in a tin
    specimen_tins: bool = False
    second_tins: bool = False
    unless_weighed: Mapping[str, float] = field(default_factory=dict)
    discard_reasons: tuple[str, ...] = ("Underfilled", "Overfilled", "Uneven layers")
    # Fields without which the test is not complete. Any one in a group meets it.
    requires: tuple[tuple[str, ...], ...] = ()


def _t162_preparation(n: int) -> list[Step]:
    return [Subsample(n), LimitedWater(n)]


def _t162(test: Test, n: int) -> list[Step]:
    return [
        *_t162_preparation(n),
        *layers(test, n, "Mix well. Keep the layers within 5 mm of each other."),
        HilfMould(n, reminder="Discard it if underfilled, or overfilled by more than 5 mm."),
    ]


def at_field_moisture(test: Test, specimen: int) -> bool:
    return d5080.at_field_moisture(added_pct(test, specimen) or Fraction(0))


def has_first(test: Test) -> bool:
    return any(at_field_moisture(test, specimen) for specimen in test.finished)


def _d5080_preparation(n: int) -> list[Step]:
    return [
        Subsample(n, reminder="Take 2.50 kg."),
        Water(n, reminder="Soil that was heated must cool before it is weighed."),
    ]


def _d5080(test: Test, n: int) -> list[Step]:
    to_come = not test.struck(n) and (n != test.specimen or has_first(test))
    if test.get("subsample_g", n) is None and not to_come:
        return [*layers(test, n, "Compact the minus No. 4 soil at field moisture."), HilfMould(n)]
    near = -3.75 < (added_pct(test, n) or 0) < 5.75
    rescreen = "" if near else " Rescreen it through the No. 4 sieve."
    return [
        *_d5080_preparation(n),
        *layers(test, n, f"Mix well, and keep it covered.{rescreen}"),
        HilfMould(n),
    ]


def _curing(n: int) -> list[Step]:
    return [Subsample(n), CuringWater(n, reminder="Mix it well, and seal it.")]


def _curve_point(n: int, ramming: list[Step], height: type[Step] | None) -> list[Step]:
    if height:
        ramming = [step for layer in ramming for step in (layer, height(n, layer.layer))]
    tin = WetTin(n, reminder="Sample the specimen's full height, or take all of it.")
    return [*ramming, FilledMould(n), EmptyTin(n), tin]


def _wa133_1(test: Test, n: int) -> list[Step]:
    timed = test.start.logged and test.get("curing_h") is None and test.get("binder") is None
    wetted_here = test.get("subsample_g", n) is not None or (timed and not test.struck(n))
    ramming = layers(test, n, "Use a fresh, cured increment, well mixed.")
    return [*(_curing(n) if wetted_here else ()), *_curve_point(n, ramming, LimitedHeight)]


def _proctor(test: Test, n: int) -> list[Step]:
    wetted_here = test.get("subsample_g", n) is not None
    ramming = layers(test, n, "Mix the soil well, and keep the layers even.")
    height = LayerHeight if test.get("measure_layers") else None
    return [*(_curing(n) if wetted_here else ()), *_curve_point(n, ramming, height)]


def _t163(test: Test, n: int) -> list[Step]:
    reminder = (
        "Fill mould and collar loosely in three layers, from 50 mm above, and screed. Wet all of "
        "it to optimum or just under. Keep the layers within "
        f"{3 if test.get('effort') == 'modified' else 5} mm of each other."
    )
    return [*layers(test, n, reminder), Depths(n)]


SEQUENCES = {
    "t162": Sequence((EmptyMould,), _t162, _t162_preparation, field_tin=True),
    "d5080": Sequence(
        (EmptyMould,),
        _d5080,
        _d5080_preparation,
        field_moisture_first=True,
        field_tin=True,
        unless_weighed={"water_g": 0.0},
        requires=(("field_moisture_pct",),),
    ),
    "wa133.1": Sequence(
        (EmptyMould,),
        _wa133_1,
        _curing,
        least_specimens=lambda _: wa133_1.LEAST_POINTS,
        second_tins=True,
        leaves_when_valid=False,
        specimen_tins=True,
        requires=(("curing_h", "binder"), ("oversize_pct", "all_passing_by_eye")),
    ),
    "t163": Sequence(
        (CollarHeight,),
        _t163,
        least_specimens=lambda _: 1,
        most_specimens=1,
        discard_reasons=("Uneven layers", "Soil was spilled"),
        field_tin=True,
        specimen_tins=True,
        requires=(("field_moisture_pct",), ("moisture_pct",)),
    ),
    "t166": Sequence(),
    "proctor": Sequence(
        (EmptyMould,),
        _proctor,
        _curing,
        least_specimens=lambda test: int(test.get("procedure_least_points", default=0)),
        second_tins=True,
        leaves_when_valid=False,
        specimen_tins=True,
    ),
}


def sequence_of(test: Test) -> Sequence:
    return SEQUENCES[test.method]


def least_specimens(test: Test) -> int:
    return sequence_of(test).least_specimens(test)


def has_field_tin(method: str) -> bool:
    return SEQUENCES[method].field_tin


def steps_of(test: Test, specimen: int | None) -> list[Step]:
    """List a specimen's steps in their order, or with None, those of the present mould."""
    sequence = sequence_of(test)
    if specimen is not None:
        return sequence.specimen(test, specimen) if test.at_bench else []
    if test.last_equipment is None:
        return []
    mould = test.of_mould("", test.equipment.mould).mould
    return [kind(mould=mould) for kind in sequence.for_each_mould]


def chains_of(test: Test, specimen: int | None) -> list[list[Step]]:
    """List the steps, then each other run that may be done at any time, in its own order."""
    steps, sequence = steps_of(test, specimen), sequence_of(test)
    if specimen is None:
        return [steps, tins(None) if sequence.field_tin else []]
    if not sequence.specimen_tins:
        return [steps]
    in_mould = [step for step in steps if not isinstance(step, Tin)]
    return [steps, tins(specimen), [*in_mould, Moisture(specimen)]]


def optional_chains(test: Test, specimen: int | None) -> list[list[Step]]:
    """List the runs that a specimen can do without, and that are therefore never asked for."""
    sequence = sequence_of(test)
    chains: list[list[Step]] = []
    if specimen and test.at_bench and (preparation := sequence.preparation(specimen)):
        chains += [preparation, [EmptyBowl(specimen)]]
    if specimen and sequence.second_tins:
        in_mould = [step for step in steps_of(test, specimen) if not isinstance(step, Tin)]
        chains.append([*in_mould, *second_tins(specimen)])
    return chains


def chain_of(test: Test, specimen: int | None, quantity: str) -> list[Step]:
    """Find the ordered steps among which a quantity is taken, if it is a step at all."""
    chains = chains_of(test, specimen) + optional_chains(test, specimen)
    return next((c for c in chains if any(step.quantity == quantity for step in c)), [])


def step_at(test: Test, slot: Slot) -> Step | None:
    """Find the step that gave a recorded value, if one did."""
    chain = chain_of(test, slot.specimen, slot.quantity)
    steps = (replace(step, mould=slot.mould) for step in chain)
    return next((step for step in steps if step.slot == slot), None)


def next_step(test: Test, specimen: int) -> Step | None:
    return next((step for step in steps_of(test, specimen) if not step.done(test)), None)


def out_of_mould(test: Test, specimen: int) -> bool:
    """Say whether a specimen has had all that needs a station."""
    return test.struck(specimen) and isinstance(next_step(test, specimen), Tin | None)


def due_step(test: Test) -> Step | None:
    """Find the first step not yet done. There is one whenever the test is running, unheld."""
    if not test.running:
        return None
    steps = steps_of(test, None) + steps_of(test, test.specimen)
    return next((step for step in steps if not step.done(test)), None)


def voids(test: Test, specimen: int | None = None) -> Iterator[tuple[Slot, Finding]]:
    """Find each recorded value that voids a specimen: the present one, unless another is named."""
    for step in steps_of(test, specimen or test.specimen):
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
    drying = any(tin.specimen for tin in in_oven(test))  # the field's tin is among `requires`
    return ["dry_tin_g", *missing] if drying else missing
