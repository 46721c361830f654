"""A new test's first events: logged for the bench, at a station, or typed in whole."""

from typing import Any

import calc
from daq.errors import BadInputError, name_of
from daq.procedure.methods import has_specimens
from daq.procedure.model import events as ev
from daq.procedure.model.commands import BenchDetails, Moment, Start
from daq.procedure.rules import (
    equipment_checks,
    field_bowls,
    reference_tests,
    retests,
    typed_values,
    worksheets,
)
from daq.procedure.rules.lab_defaults import has_procedures


def first_events(request: Start, moment: Moment) -> list[ev.Event]:
    fields = {name: typed_values.as_recorded(name, v) for name, v in request.fields.items()}
    if "reference_test" in fields:
        reference_tests.fill_in(request.method, fields, moment)
    if "retest_of" in fields:
        retests.check(request.id, fields.get("lot"), fields["retest_of"], moment)
    if request.logged or moment.free_station:
        bench = _for_the_bench(request, fields, moment)
        weighed = [*field_bowls.from_the_log(fields, moment.bowls_g), *request.carried]
        return [_started(request, moment, fields, **bench), *weighed, *request.lot_peaks]
    if has_specimens(request.method) and not (fields.get("specimens") or fields.get("h2_mm")):
        raise BadInputError("no_station", "Name a station and a mould, or give a whole worksheet.")
    if stray := fields.keys() & {"mould", "rammer", *BenchDetails.model_fields}:
        why = " needs a station: name one, or leave it out."
        raise BadInputError("no_station", name_of(min(stray), first=True) + why)
    specimens = fields.pop("specimens", [{}] if fields.get("h2_mm") else [])
    events: list[ev.Event] = [_started(request, moment, fields)]
    for number, specimen in enumerate(specimens, 1):
        events += [
            ev.ValueRecorded(specimen=number, quantity=q, value=v) for q, v in specimen.items()
        ]
        events.append(ev.SpecimenFinished(specimen=number))
    return events


def _started(request: Start, moment: Moment, fields: dict[str, Any], **bench: Any) -> ev.Event:
    return ev.TestStarted(
        id=request.id,
        method=request.method,
        day=moment.at.date(),
        software=request.software,
        operator=moment.operator,
        fields=fields,
        **bench,
    )


def _for_the_bench(request: Start, fields: dict[str, Any], moment: Moment) -> dict[str, Any]:
    method, free = calc.METHODS[request.method], moment.free_station
    if observed := fields.keys() & worksheets.OBSERVED:
        message = " is recorded as the test runs at a station: leave it out."
        raise BadInputError("bad_value", name_of(min(observed), first=True) + message)
    if has_procedures(method.name) and "procedure" not in fields:
        message = "At the bench, name the procedure: it gives the layers and the blows."
        raise BadInputError("no_procedure", message)
    if free and (mould := free.equipment.mould):
        if fields.setdefault("mould_volume_ml", mould.volume_ml) != mould.volume_ml:
            volume = f" is {mould.volume_ml:g} mL for mould {mould.name}: leave it out."
            raise BadInputError("bad_value", name_of("mould_volume_ml", first=True) + volume)
        if mould.volume_uncertainty_ml is not None and method.from_peak:
            fields.setdefault("mould_volume_uncertainty_ml", mould.volume_uncertainty_ml)
    own = {name: fields[name] for name in worksheets.own_fields(method.name) if name in fields}
    sheet = worksheets.checked({"method": method.name, **own})
    plan: dict[str, Any] = {}
    if method.compaction:
        layers, blows, drop_mm = method.compaction(sheet)
        plan = {"layers": layers, "blows": blows, "drop_mm": tuple(map(float, drop_mm))}
    if free is None:
        return {"logged": True, **plan}
    equipment_checks.check(free.equipment, moment.calibration_day, sheet)
    return {"station": free.station, "equipment": free.equipment, "counts": free.counts, **plan}
