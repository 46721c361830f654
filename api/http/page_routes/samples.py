"""The routes that help the page to log samples. They store nothing, and are private."""

import asyncio
from collections import Counter
from functools import cache
from typing import Annotated, Any

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

import calc
from api.documents.importing.cells import UnusableFileError
from api.documents.importing.pasting import Pasted, read_paste
from api.http.context import TheLab, TheService
from api.http.routing import api_router
from api.http.schemas import MOST_SAMPLES, AnyNewSamples
from calc.field.located import GAUGE_PROBLEMS
from calc.labels import of_path
from calc.locations import location_of
from calc.numbers import exact, text
from calc.worksheet import Model, Text, faults
from config.messages import page_text
from daq.bench import Lab
from daq.errors import BadInputError, RefusalError
from daq.procedure import Test

router = api_router("/samples", public=False)
_MOST_CHARACTERS = 200_000


class Paste(Model):
    text: str
    columns: list[Annotated[str, Field(pattern="^[a-z][a-z0-9_]*$")]] = Field(max_length=20)
    table: list[dict[str, str]] = Field(max_length=MOST_SAMPLES)
    row: int = Field(ge=0, lt=MOST_SAMPLES)
    column: int = Field(ge=0)


class Intended(Model):
    lot: Text | None = None
    samples: list[Text] = Field(max_length=MOST_SAMPLES)


class Rows(Model):
    shared: dict[str, Any]
    rows: list[dict[str, Any]] = Field(max_length=MOST_SAMPLES)


class RowResult(BaseModel):
    figure: str | None = None
    refusal: str | None = None
    notes: list[str] = []


@cache
def _new_samples() -> TypeAdapter[Any]:
    return TypeAdapter(AnyNewSamples)


def _so_far(test: Test) -> RowResult:
    assert test.result
    has_specimens = calc.METHODS[test.method].compaction is not None
    findings = [*([] if has_specimens else test.result.problems), *test.result.warnings]
    findings += [p for p in test.result.problems if has_specimens and p.code in GAUGE_PROBLEMS]
    row = RowResult(notes=[f.message for f in findings if f.code != "awaiting_field"])
    if location := location_of(test.worksheet, test.result):
        row.figure = f"{text(location.compaction_pct, '0.1')} %"
    elif "field_wet_density_t_m3" in test.result.values and "hole_soil_g" in test.worksheet:
        density_t_m3 = exact(test.result.values["field_wet_density_t_m3"])
        row.figure = f"{text(density_t_m3, '0.001')} t/m³ wet"
    return row


async def _tried(lab: Lab, shared: dict[str, Any], row: dict[str, Any]) -> RowResult:
    try:
        new = _new_samples().validate_python(shared | {"samples": [{"sample": "?"} | row]})
    except ValidationError as error:
        found = ((path[-1:], why) for path, why in faults(error.errors()))
        return RowResult(refusal=" ".join(f"{of_path(path)} {why}." for path, why in found))
    fields = new.model_dump(mode="json", exclude_none=True, exclude={"operator"})
    method, [own] = fields.pop("method"), fields.pop("samples")
    async with lab.journal.kept((fields | own).get("reference_test", "")) as reference:
        try:
            change = lab.as_logged("", method, fields | own, lab.moment(None, reference=reference))
        except RefusalError as error:
            return RowResult(refusal=page_text(str(error)))
    assert change.test
    return _so_far(change.test)


@router.post("/preview")
async def preview(body: Rows, lab: TheLab) -> list[RowResult]:
    """Give what each row comes to so far, as logging it would."""
    results = []
    for row in body.rows:
        results.append(await _tried(lab, body.shared, row))
        await asyncio.sleep(0)  # so that the counters are polled in between
    return results


@router.post("/paste")
async def paste(body: Paste, service: TheService) -> Pasted:
    """Say what a paste puts in each cell of the table, or refuse it whole."""
    at = body.row, body.column
    try:
        if len(body.text) > _MOST_CHARACTERS:
            raise UnusableFileError(f"That is too long. Copy up to {MOST_SAMPLES} rows.")
        return await service.files.run(
            lambda: read_paste(body.text, body.columns, body.table, at, MOST_SAMPLES)
        )
    except UnusableFileError as error:
        raise BadInputError("bad_paste", str(error) + " Nothing was pasted.") from error


def _key(name: str) -> str:
    return name.strip().casefold()


@router.post("/doubts")
async def doubts(body: Intended, service: TheService) -> list[str]:
    """List what is allowed, but is more often a slip, in samples that are about to be logged."""
    tests = (await service.queue.get()).tests
    taken = {_key(test.id) for test in tests}
    taken |= {_key(test.sample) for test in tests if test.status != "approved"}
    names = {_key(sample): sample for sample in body.samples}
    found = [f"{sample} is already open." for key, sample in names.items() if key in taken]
    for key, count in Counter(map(_key, body.samples)).items():
        if count > 1:
            times = "twice" if count == 2 else f"{count} times"
            found.append(f"{names[key]} is in the table {times}.")
    if len(body.samples) > 1 and not body.lot:
        found.append("No lot is named, so they will not be judged or signed together.")
    return found
