"""From the values that a test has recorded to its worksheet."""

from collections.abc import Collection, Iterable, Mapping
from datetime import timedelta
from statistics import median
from typing import Any

from pydantic import ValidationError

import calc
from calc.apparatus import Mould
from calc.worksheet import Worksheet, faults
from config.messages import either
from daq.details import Details
from daq.errors import BadInputError
from daq.procedure.methods import sequence_of
from daq.procedure.model import events as ev
from daq.procedure.model.commands import BenchDetails
from daq.procedure.model.record import Test
from daq.procedure.rules.lab_defaults import FROM_LAB_FILE
from daq.procedure.steps import tins

# The bench observes these. They are typed only for a test that was not run at one.
OBSERVED = {"specimens", "h2_mm", "compaction_started_at", "compaction_finished_at"}
SIGNATORYS_REASON = "reference_moisture_reason"  # only a signatory's own command gives it
# These say where other values came from, so not even a typed test can change them.
SOURCES = {"procedure", *FROM_LAB_FILE}
# And these decide how the soil is weighed and compacted.
SETTLED_AT_START = {
    *SOURCES,
    *("effort", "mould_volume_ml", "layers", "blows_per_layer", "measure_layers"),
    *BenchDetails.model_fields,
}
NOT_LOGGED = {"method", "mould_volume_ml", "h1_mm", "tested_at", SIGNATORYS_REASON, *OBSERVED}
NOT_LOGGED |= FROM_LAB_FILE
# The bench works these out, and a typed value stands in their place.
UNLESS_TYPED = {"curing_h", "expected_peak_pct"}


def own_fields(method: str) -> list[str]:
    """List the worksheet's fields that belong to the whole test."""
    fields = calc.METHODS[method].worksheet.model_fields
    return [name for name in fields if name not in ("method", "specimens")]


def as_given(test: Test) -> dict[str, Any]:
    """Write the worksheet of what was given of the whole test, and of no specimen."""
    return {"method": test.method, **_given(test, None, own_fields(test.method))}


def changes_to(
    test: Test, values: Mapping[str, Any], reason: str | None, **origin: Any
) -> list[ev.Event]:
    """Give the events by which a test comes to hold some values. None withdraws one."""
    events: list[ev.Event] = []
    for name, value in values.items():
        if (old := test.get(name)) == value:
            continue
        why = reason if old is not None else None
        if value is None:
            events.append(ev.ValueWithdrawn(quantity=name, reason=why))
        else:
            events.append(
                ev.ValueRecorded(quantity=name, value=value, replaces=old, reason=why, **origin)
            )
    return events


def in_mould(test: Test, mould: Mould | None) -> Worksheet:
    """Give a worksheet by which a mould can be judged, before any specimen is in it."""
    return checked(as_given(test) | ({"mould_volume_ml": mould.volume_ml} if mould else {}))


def build(test: Test) -> dict[str, Any]:
    """Write the worksheet of a test's finished specimens, in its JSON form."""
    own, columns = own_fields(test.method), calc.specimen_fields(test.method)
    sheet = as_given(test) | _from_side_chains(test, None)
    times = [time for specimen in test.finished for time in test.compaction_times.get(specimen, ())]
    if times and ("mixed_at" in sheet or "sampled_at" in sheet):
        sheet["compaction_started_at"] = min(times).isoformat(timespec="seconds")
        sheet["compaction_finished_at"] = max(times).isoformat(timespec="seconds")
    for name, value in _worked_out(test).items():
        if name in own:
            sheet.setdefault(name, value)
    if columns:
        sheet["specimens"] = [_row(test, specimen, columns) for specimen in test.finished]
    else:  # the worksheet is that of its one specimen
        for specimen in test.finished:
            sheet |= _of_its_mould(test, specimen, own) | _given(test, specimen, own)
            sheet |= _from_side_chains(test, specimen)
    return sheet


def _from_side_chains(test: Test, specimen: int | None) -> dict[str, float | str]:
    chains = (c for c in sequence_of(test).side_chains if c.per_specimen == (specimen is not None))
    return {name: value for c in chains for name, value in c.gives(test, specimen).items()}


def _worked_out(test: Test) -> dict[str, float]:
    found: dict[str, float] = {}
    moulds = [test.moulds[specimen] for specimen in test.finished if specimen in test.moulds]
    if len({mould.volume_ml for mould in moulds}) == 1:
        found["mould_volume_ml"] = moulds[0].volume_ml
    if spreads := [m.volume_uncertainty_ml for m in moulds if m.volume_uncertainty_ml is not None]:
        found["mould_volume_uncertainty_ml"] = max(spreads)
    if hasty := [v.dried_for_min for v in test.values.values() if v.dried_for_min is not None]:
        found["dried_for_min"] = min(hasty)
    peaks = [p.peak_pct for p in test.lot_peaks.values() if p.lot == test.get("lot")]
    if known := [peak for peak in peaks if peak is not None]:
        found["expected_peak_pct"] = round(median(known), 1) + 0
    timed = test.wettings.keys() & test.compaction_times.keys()
    if test.finished and set(test.finished) <= timed and not test.get("binder"):
        least = min(test.compaction_times[n][0] - test.wettings[n].at for n in test.finished)
        found["curing_h"] = max(0, least // timedelta(hours=0.1)) / 10
    return found


def _row(test: Test, specimen: int, columns: Collection[str]) -> dict[str, Any]:
    row = {
        **sequence_of(test).unless_weighed,
        **_of_its_mould(test, specimen, columns),
        **_given(test, specimen, columns),
        **_from_side_chains(test, specimen),
    }
    if tins.SecondWetTin.quantity not in row:  # an empty tin says nothing of the soil
        return {name: value for name, value in row.items() if not name.startswith(tins.SECOND)}
    return row


def _of_its_mould(test: Test, specimen: int, names: Collection[str]) -> dict[str, Any]:
    if (mould := test.moulds.get(specimen)) is None:
        return {}
    slots = [test.of_mould(kind.quantity, mould) for kind in sequence_of(test).for_each_mould]
    found = {slot.quantity: test.values[slot].value for slot in slots if slot.quantity in names}
    is_only = len({(m.name, m.volume_ml) for m in test.moulds.values()}) == 1
    is_as_at_start = test.get("mould_volume_ml", default=mould.volume_ml) == mould.volume_ml
    is_the_first = slots[0].mould is None and is_only and is_as_at_start
    return found if is_the_first else found | {"mould_volume_ml": mould.volume_ml}


def _given(test: Test, specimen: int | None, names: Collection[str]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for slot, recorded in test.values.items():
        if slot.specimen == specimen and slot.quantity in names and slot.mould is None:
            by_layer = [*given.get(slot.quantity, []), recorded.value] if slot.layer else None
            given[slot.quantity] = by_layer or recorded.value
    return given


def _worded(error: calc.WorksheetError, specimens: Iterable[int] = ()) -> str:
    return either(f"{error}.", error.in_words(list(specimens)))


def checked(sheet: Mapping[str, Any], specimens: Iterable[int] = ()) -> Worksheet:
    """Parse a worksheet, or refuse it. A refusal calls its rows by the numbers of `specimens`."""
    try:
        return calc.parse(sheet, stored=True)
    except calc.WorksheetError as error:
        raise BadInputError("impossible_worksheet", _worded(error, specimens)) from error


def check_typed(before: Test | None, test: Test) -> None:
    """Refuse a fraction that was typed for a percentage. One that was there can be mended later."""
    if before and before.worksheet == test.worksheet:
        return
    if (new := calc.fractions_in(checked(test.worksheet))) and before:
        old = calc.fractions_in(checked(before.worksheet))
        new = [fault for fault in new if fault not in old]
    if new:
        raise BadInputError(
            "impossible_worksheet", _worded(calc.WorksheetError(new), test.finished)
        )


def check_details(test: Test) -> None:
    try:
        Details.model_validate(_given(test, None, list(Details.model_fields)))
    except ValidationError as error:
        found = calc.WorksheetError(faults(error.errors()))
        raise BadInputError("bad_value", _worded(found)) from error
