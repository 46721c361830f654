"""A location that goes on to another method, as when T162 sends its sample to T111."""

from typing import Any

import calc
from calc.field.inputs import AtLocation
from daq.details import Details
from daq.errors import NotNowError
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Start
from daq.procedure.model.record import Test
from daq.procedure.steps.field import EMPTY_BOWLS

_TIN = "field_tin", "tin_id", "tin_g", "wet_tin_g", "dry_tin_g"
_BOWLS = [f"{kind.prefix}bowl_{part}" for kind in EMPTY_BOWLS for part in ("id", "g")]
_MEASURED = {*AtLocation.model_fields, *_TIN, *_BOWLS, "particle_density_t_m3", "oven"}


def fallback_of(test: Test) -> dict[str, Any] | None:
    """Give the method and procedure to which a test with no result can be sent."""
    falls_back_to = calc.METHODS[test.method].falls_back_to
    has_result = test.result is not None and test.result.valid
    if falls_back_to is None or has_result or test.status in ("approved", "abandoned"):
        return None
    return falls_back_to(test.worksheet)


def why_ended(test: Test) -> str:
    """Word the refusal of an abandoned test. Its reason names any test that took it on."""
    changes = (event for _, event in reversed(test.log) if isinstance(event, ev.StatusChanged))
    return f"The test was abandoned, and cannot be changed. Reason: {next(changes).reason}"


def _on_dry_basis(value: ev.ValueRecorded) -> ev.ValueRecorded:
    is_wet_share = value.quantity == "oversize_pct" and value.value != 0
    return value.model_copy(update={"quantity": "oversize_wet_pct"}) if is_wet_share else value


def carried_over(test: Test, new_id: str, software: str) -> Start:
    """Give the start of the test that takes a location on. Each value keeps its origin."""
    if test.status == "abandoned":
        raise NotNowError("abandoned", why_ended(test))
    if (fields := fallback_of(test)) is None:
        message = "Only a test with no result, whose method names another, can be sent on."
        raise NotNowError("no_fallback", message)
    values = [value for slot, value in test.values.items() if slot.specimen is None]
    details = Details.model_fields.keys() - _MEASURED - {"retest_of", "tested_at"}
    fields |= {value.quantity: value.value for value in values if value.quantity in details}
    if test.get("lot"):
        fields["retest_of"] = test.id
    origin = {"carried_from": test.id, "in_turn": False, "replaces": None, "notice": None}
    carried = [
        _on_dry_basis(value.model_copy(update=origin))
        for value in values
        if value.quantity in _MEASURED
    ]
    return Start(new_id, fields.pop("method"), software, fields, logged=True, carried=carried)
