"""From the values that a test has recorded to its worksheet."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import ValidationError

import calc
from calc.worksheet import Worksheet, faults
from daq import tins
from daq.commands import BenchDetails, Details
from daq.errors import BadInputError
from daq.record import Test

# The bench observes these, so nobody types them.
OBSERVED = {"method", "specimens", "compaction_started_at", "compaction_finished_at"}
# These decide how the soil is weighed and compacted.
SETTLED_AT_START = {"effort", "mould_volume_ml", *BenchDetails.model_fields}


def own_fields(method: str) -> list[str]:
    """List the worksheet's fields that belong to the whole test and are given by a person."""
    return [name for name in calc.METHODS[method].worksheet.model_fields if name not in OBSERVED]


def build(test: Test) -> dict[str, Any]:
    """Write the worksheet of a test's finished specimens, in its JSON form."""
    method = test.start.method
    fields = calc.METHODS[method].worksheet.model_fields
    sheet = {"method": method, **_given(test, None, own_fields(method))}
    if (moisture := tins.moisture_pct(test, None)) is not None:
        sheet["field_moisture_pct"] = float(moisture)
    times = [time for specimen in test.finished for time in test.times[specimen]]
    if times and ("mixed_at" in sheet or "sampled_at" in sheet):
        sheet["compaction_started_at"] = min(times).isoformat(timespec="seconds")
        sheet["compaction_finished_at"] = max(times).isoformat(timespec="seconds")
    columns = list(get_args(fields["specimens"].annotation)[0].model_fields)
    sheet["specimens"] = [
        {"mould_g": test.get("mould_g"), **_given(test, specimen, columns)}
        for specimen in test.finished
    ]
    return sheet


def _given(test: Test, specimen: int | None, names: list[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := test.get(name, specimen)) is not None}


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
