"""What can be asked for in a form, so that a page need hold no rule of a method."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, Field
from pydantic.fields import FieldInfo

import calc
from calc import labels
from calc.specifications import Specification
from calc.worksheet import kinds_of
from config.model import LabFile
from daq.procedure import worksheets
from daq.procedure.commands import BenchDetails, Details
from daq.procedure.sequences import SEQUENCES

# A form that remembered one of these would put the last sample's value in the next one's record.
_OF_ONE_SAMPLE = {"sample", "description", "location", "comments", "reference_test", "loca_id"}
_OF_ONE_SAMPLE |= {"samp_ref", "samp_id", "all_passing_by_eye", "supplied_by_others", "retest_of"}
_SETTINGS = {"bowl_g", "layers", "blows_per_layer", "time_limit_h", "specified_d_pct", "layer"}
_SETTINGS |= {"field_density_uncertainty_t_m3"}


class FormField(BaseModel):
    name: str
    kind: Literal["number", "numbers", "text", "time", "flag", "choice"]
    choices: list[str]
    default: str | float | bool | None
    required: bool
    hint: str | None
    carries_over: bool = Field(description="A setting, which a form may remember")
    at_bench: bool = Field(description="It may be given to a test at a station")
    at_start_only: bool


class MethodForm(BaseModel):
    name: str
    title: str
    at_bench: bool
    has_plot: bool
    is_reference: bool = Field(description="Whether its tests can be a reference_test")
    fields: list[FormField]
    specimen_fields: list[FormField]
    discard_reasons: list[str]


class Catalogue(BaseModel):
    """The laboratory's equipment, and the fields of its methods."""

    name: str
    moulds: list[str]
    rammers: list[str]
    methods: list[MethodForm]
    details: list[FormField]
    bench_details: list[FormField]
    lot_fields: list[FormField]
    labels: dict[str, str] = Field(description="By name less its unit, where the name will not do")
    units: dict[str, str] = Field(description="By the ending of a name")
    simulated: bool = Field(description="Whether the page can work the demo's instruments")


def _kind(kinds: list[Any], choices: list[str]) -> Any:
    if any(get_origin(kind) is list for kind in kinds):
        return "numbers"
    named = ((datetime, "time"), (bool, "flag"), (str, "text"))
    return "choice" if choices else next((name for kind, name in named if kind in kinds), "number")


def _fields(model: Mapping[str, FieldInfo]) -> Iterator[FormField]:
    for name, info in model.items():
        kinds = list(kinds_of(info.annotation))
        choices = [c for kind in kinds if get_origin(kind) is Literal for c in get_args(kind)]
        kind = _kind(kinds, choices)
        measured = kind in ("number", "numbers", "time") and name not in _SETTINGS
        if name not in ("method", "specimens", worksheets.SIGNATORYS_REASON):
            yield FormField(
                name=name,
                kind=kind,
                choices=choices,
                default=None if info.is_required() or info.default == [] else info.default,
                required=info.is_required(),
                hint=info.description,
                carries_over=not measured and name not in _OF_ONE_SAMPLE,
                at_bench=name not in (*worksheets.OBSERVED, "mould_volume_ml", "tested_at"),
                at_start_only=name in worksheets.SETTLED_AT_START,
            )


def catalogue(lab_file: LabFile, *, simulated: bool) -> Catalogue:
    return Catalogue(
        name=lab_file.lab.name,
        moulds=list(lab_file.moulds),
        rammers=list(lab_file.rammers),
        methods=[
            MethodForm(
                name=name,
                title=method.title,
                at_bench=method.compaction is not None,
                has_plot=method.has_plot,
                is_reference=method.passes_on is not None,
                fields=list(_fields(method.worksheet.model_fields)),
                specimen_fields=list(_fields(calc.specimen_fields(name))),
                discard_reasons=list(SEQUENCES[name].discard_reasons),
            )
            for name, method in calc.METHODS.items()
        ],
        details=list(_fields(Details.model_fields)),
        bench_details=list(_fields(BenchDetails.model_fields)),
        lot_fields=list(_fields(Specification.model_fields)),
        labels=labels.LABELS,
        units=labels.UNITS,
        simulated=simulated,
    )
