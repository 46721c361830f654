"""From the values that a test has recorded to its worksheet."""

from collections.abc import Collection, Mapping
from typing import Any

from pydantic import ValidationError

import calc
from calc.worksheet import Worksheet, faults
from daq.errors import BadInputError
from daq.procedure import tins
from daq.procedure.commands import BenchDetails, Details
from daq.procedure.record import Test
from daq.procedure.sequences import sequence_of

# The bench observes these. They are typed only for a test that was not run at one.
OBSERVED = {"specimens", "h2_mm", "compaction_started_at", "compaction_finished_at"}
SIGNATORYS_REASON = "reference_moisture_reason"  # which only a command of their own may give
# These decide how the soil is weighed and compacted, or where a value came from.
SETTLED_AT_START = {
    *("effort", "mould_volume_ml", "layers", "blows_per_layer", "reference_test"),
    *BenchDetails.model_fields,
}


def own_fields(method: str) -> list[str]:
    """List the worksheet's fields that belong to the whole test."""
    fields = calc.METHODS[method].worksheet.model_fields
    return [name for name in fields if name not in ("method", "specimens")]


def build(test: Test) -> dict[str, Any]:
    """Write the worksheet of a test's finished specimens, in its JSON form."""
    method = test.method
    own, columns = own_fields(method), calc.specimen_fields(method)
    sheet = {"method": method, **_given(test, None, own)}
    if (moisture := tins.moisture_pct(test, None)) is not None:
        sheet["field_moisture_pct"] = float(moisture)
    times = [time for specimen in test.finished for time in test.compaction_times.get(specimen, ())]
    if times and ("mixed_at" in sheet or "sampled_at" in sheet):
        sheet["compaction_started_at"] = min(times).isoformat(timespec="seconds")
        sheet["compaction_finished_at"] = max(times).isoformat(timespec="seconds")
    if columns:
        common = {**sequence_of(test).unless_weighed, **_given(test, None, columns)}
        sheet["specimens"] = [common | _given(test, n, columns) for n in test.finished]
    else:  # the worksheet is that of its one specimen
        for specimen in test.finished:
            sheet |= _given(test, specimen, own)
            if (moisture := tins.moisture_pct(test, specimen)) is not None:
                sheet["moisture_pct"] = float(moisture)
    return sheet


def _given(test: Test, specimen: int | None, names: Collection[str]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for slot, recorded in test.values.items():
        if slot.specimen == specimen and slot.quantity in names:
            by_layer = [*given.get(slot.quantity, []), recorded.value] if slot.layer else None
            given[slot.quantity] = by_layer or recorded.value
    return given


def checked(sheet: Mapping[str, Any]) -> Worksheet:
    try:
        return calc.parse(sheet)
    except calc.WorksheetError as error:
        raise BadInputError("impossible_worksheet", f"{error}.") from error


def check_details(test: Test) -> None:
    try:
        Details.model_validate(_given(test, None, list(Details.model_fields)))
    except ValidationError as error:
        found = calc.WorksheetError(faults(error.errors()))
        raise BadInputError("bad_value", f"{found}.") from error
