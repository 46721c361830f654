"""What can be asked for in a form, so that a page need hold no rule of a method."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from functools import cache
from itertools import product
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, Field, TypeAdapter
from pydantic.fields import FieldInfo

import calc
from calc import labels
from calc.apparatus import Mould, Rammer
from calc.method import Method
from calc.specifications import Specification
from calc.worksheet import is_asked_for, kinds_of
from config.model import Calibrated, LabFile
from daq.details import Details
from daq.procedure.methods import SEQUENCES, has_field_tin, has_specimens, has_steps
from daq.procedure.model.commands import BenchDetails
from daq.procedure.model.equipment import described
from daq.procedure.model.page_only import page_only
from daq.procedure.rules import worksheets
from daq.procedure.rules.lab_defaults import (
    FROM_LAB_FILE,
    has_procedures,
    procedures_of,
    with_lab_defaults,
)
from daq.procedure.views import field_sheets
from daq.procedure.views.field_sheets import FieldSheet

# A form that remembered one of these would put the last sample's value in the next one's record.
_OF_ONE_SAMPLE = {"sample", "description", "location", "comments", "reference_test", "loca_id"}
_OF_ONE_SAMPLE |= {"samp_ref", "samp_id", "all_passing_by_eye", "supplied_by_others", "retest_of"}
_OF_ONE_SAMPLE |= {"weigh_oversize", "reference_procedure", "field_moisture_of"}
_OF_ONE_SAMPLE |= {
    "project",
    "client",
    "client_contact",
    "tested_on",
}  # the first three follow its lot
_SETTINGS = {"bowl_g", "layers", "blows_per_layer", "time_limit_h", "specified_d_pct", "layer"}
_SETTINGS |= {"field_density_uncertainty_t_m3", "probe_depth_mm", "test_depth_mm"}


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
    group: str | None = page_only("Its heading, among the fields that are folded away", None)
    from_reference: bool = page_only("A reference test gives it, or goes by it", False)
    of_one_sample: bool = page_only("Several samples cannot share one value of it", False)


class Tools(BaseModel):
    """A mould and a rammer that together meet a method, and are in calibration."""

    effort: str | None
    procedure: str | None
    mould: str
    rammer: str


class ProcedureForm(BaseModel):
    name: str
    standard: str
    confirmed: bool = Field(description="Whether the laboratory has checked it against its copy")
    is_reference: bool


class MethodForm(BaseModel):
    name: str
    title: str
    short_title: str = page_only("Its title without the edition and the subject")
    at_bench: bool
    at_station: bool = page_only("Whether a test can be started at a station")
    has_plot: bool
    is_reference: bool = Field(description="Whether its tests can be a reference_test")
    fields: list[FormField]
    specimen_fields: list[FormField]
    discard_reasons: list[str]
    field_tin: bool = Field(description="Whether its field moisture can be weighed in a tin")
    tools: list[Tools]
    procedures: list[ProcedureForm]
    field_sheets: list[FieldSheet] = page_only("The ways in which Log can lay it out")


class Catalogue(BaseModel):
    """The laboratory's equipment, and the fields of its methods."""

    name: str
    moulds: list[str]
    rammers: list[str]
    expired: dict[str, list[str]] = Field(description="The moulds and rammers that are overdue")
    bowls: dict[str, float] = Field(description="The mass in grams of each that is registered")
    station_rammers: dict[str, str | None] = page_only("Each station's. Null if it only weighs")
    scan_prompts: dict[str, str] = page_only("By container: what to do until it is named")
    methods: list[MethodForm]
    details: list[FormField]
    bench_details: list[FormField]
    lot_fields: list[FormField]
    labels: dict[str, str] = Field(description="By name less its unit, where the name will not do")
    labels_by_basis: dict[str, dict[str, str]] = page_only("For a test that is wet or dry")
    units: dict[str, str] = Field(description="By the ending of a name")
    headlines: list[str] = page_only("The values that best stand for a result, best first")
    can_be_negative: list[str] = page_only("The fields whose keypad needs a minus")
    simulated: bool = Field(description="Whether the page can work the demo's instruments")


def _kind(kinds: list[Any], choices: list[str]) -> Any:
    if any(get_origin(kind) is list for kind in kinds):
        return "numbers"
    named = ((datetime, "time"), (bool, "flag"), (str, "text"))
    return "choice" if choices else next((name for kind, name in named if kind in kinds), "number")


def _fields(
    model: Mapping[str, FieldInfo], of: type[BaseModel] | None = None
) -> Iterator[FormField]:
    for name, info in model.items():
        kinds = list(kinds_of(info.annotation))
        choices = [c for kind in kinds if get_origin(kind) is Literal for c in get_args(kind)]
        kind = _kind(kinds, choices)
        measured = kind in ("number", "numbers", "time") and name not in _SETTINGS
        if name not in ("method", "specimens", worksheets.SIGNATORYS_REASON, *FROM_LAB_FILE):
            yield FormField(
                name=name,
                kind=kind,
                choices=choices,
                default=None if info.is_required() or info.default == [] else info.default,
                required=is_asked_for(of, name) if of else info.is_required(),
                hint=info.description,
                carries_over=not measured and name not in _OF_ONE_SAMPLE,
                at_bench=name not in (*worksheets.OBSERVED, "mould_volume_ml", "tested_at"),
                at_start_only=name in worksheets.SETTLED_AT_START,
                group=next((g for g, names in field_sheets.GROUPS.items() if name in names), None),
                of_one_sample=name in field_sheets.OF_ONE_SAMPLE,
            )


@cache
def _can_be_negative() -> list[str]:
    """Name each number whose own limits let it be below zero."""
    models = [model.model_fields for model in (Details, BenchDetails, Specification)]
    for name, method in calc.METHODS.items():
        models += [method.worksheet.model_fields, dict(calc.specimen_fields(name))]
    names = set()
    for model in models:
        for name in (field.name for field in _fields(model) if field.kind == "number"):
            schema = TypeAdapter(model[name].rebuild_annotation()).json_schema()
            limits = schema.get("anyOf", [schema])[0]
            if limits.get("minimum", limits.get("exclusiveMinimum", -1)) < 0:
                names.add(name)
    return sorted(names)


def _expired(items: Mapping[str, Calibrated | Mould | Rammer], today: date) -> list[str]:
    return [name for name, item in items.items() if (item.calibration_due or today) < today]


def _tools(method: Method[Any], lab_file: LabFile, today: date) -> Iterator[Tools]:
    moulds = [described(Mould, *listed) for listed in lab_file.moulds.items()]
    rammers = [described(Rammer, *listed) for listed in lab_file.rammers.items()]
    choice = method.worksheet.model_fields.get("effort")
    efforts = get_args(choice.annotation) if choice else (None,)
    names: list[Any] = [each.name for each in _procedures(method, lab_file)]
    for effort, name in product(efforts, names or [None]) if method.compaction else ():
        given = {"method": method.name, "effort": effort, "procedure": name}
        filled = with_lab_defaults(lab_file, given)
        for mould in moulds:
            sheet = method.worksheet.model_construct(**filled, mould_volume_ml=mould.volume_ml)
            for rammer in rammers:
                overdue = _expired({"mould": mould, "rammer": rammer}, today)
                if not (overdue or any(method.check_tools(sheet, mould, rammer))):
                    yield Tools(effort=effort, procedure=name, mould=mould.name, rammer=rammer.name)


def _procedures(method: Method[Any], lab_file: LabFile) -> list[ProcedureForm]:
    rows = procedures_of(lab_file) if has_procedures(method.name) else {}
    return [
        ProcedureForm(
            name=name,
            standard=row.standard,
            confirmed=row.confirmed_by is not None,
            is_reference=method.passes_on is not None,
        )
        for name, row in rows.items()
    ]


def _own_fields(method: Method[Any]) -> Iterator[FormField]:
    for field in _fields(method.worksheet.model_fields, method.worksheet):
        field.from_reference = bool(method.reference and field.name in method.reference.fields)
        yield field


def _with_choices(fields: Iterator[FormField], lab_file: LabFile) -> list[FormField]:
    """Make a choice of each field that names something in the lab file."""
    listed: dict[str, Mapping[str, object]] = {
        "procedure": procedures_of(lab_file),
        "sand_cone": lab_file.sand_cones,
        "gauge": lab_file.gauges,
        "oven": lab_file.ovens,
    }
    return [
        field.model_copy(update={"kind": "choice", "choices": list(listed[field.name])})
        if field.name in listed
        else field
        for field in fields
    ]


def catalogue(lab_file: LabFile, today: date, *, simulated: bool) -> Catalogue:
    return Catalogue(
        name=lab_file.lab.name,
        moulds=list(lab_file.moulds),
        rammers=list(lab_file.rammers),
        expired={
            "moulds": _expired(lab_file.moulds, today),
            "rammers": _expired(lab_file.rammers, today),
        },
        bowls={name: bowl.mass_g for name, bowl in lab_file.bowls.items()},
        station_rammers={name: station.rammer for name, station in lab_file.stations.items()},
        scan_prompts={
            "tin": "Put an empty tin on the balance, and scan it.",
            "bowl": "Weigh a sub-sample into a bowl, then scan the bowl."
            if lab_file.bowls
            else "Put an empty bowl on the balance, and scan it.",
        },
        methods=[
            MethodForm(
                name=name,
                title=method.title,
                short_title=method.short_title,
                at_bench=has_steps(name),
                at_station=has_specimens(name),
                has_plot=method.has_plot,
                is_reference=method.passes_on is not None,
                fields=_with_choices(_own_fields(method), lab_file),
                specimen_fields=list(_fields(calc.specimen_fields(name))),
                discard_reasons=list(SEQUENCES[name].discard_reasons),
                field_tin=has_field_tin(name),
                tools=list(_tools(method, lab_file, today)),
                procedures=_procedures(method, lab_file),
                field_sheets=field_sheets.field_sheets(name),
            )
            for name, method in calc.METHODS.items()
        ],
        details=_with_choices(_fields(Details.model_fields), lab_file),
        bench_details=list(_fields(BenchDetails.model_fields)),
        lot_fields=list(_fields(Specification.model_fields)),
        labels=labels.LABELS,
        labels_by_basis=labels.BY_BASIS,
        units=labels.UNITS,
        headlines=list(labels.HEADLINES),
        can_be_negative=_can_be_negative(),
        simulated=simulated,
    )
