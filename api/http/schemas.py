"""The bodies of requests and replies that the routes add to the laboratory's own."""

from datetime import datetime
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, create_model

from calc import METHODS, has_location
from calc.field.inputs import REGISTER_FACTS
from calc.figures import Figure
from calc.method import Method
from calc.result import Result
from calc.worksheet import Flag, Model, Text, Worksheet, as_first_published
from daq.bench import StationState
from daq.details import Details, Words
from daq.office import TestDetail
from daq.procedure import (
    NOT_LOGGED,
    SIGNATORYS_REASON,
    TestSummary,
    has_field_tin,
    has_specimens,
    has_steps,
    page_only,
)
from daq.procedure.model.commands import BenchDetails, LoggedDetails

MOST_SAMPLES = 100


class _NewSamples(Model):
    operator: Text | None = None


class _NewTest(Details):
    operator: Text | None = None


class _NewBenchTest(BenchDetails, _NewTest):
    station: Text | None = Field(None, description="Left out, the whole worksheet is typed in")
    mould: Text | None = None
    rammer: Text | None = Field(None, description="Another than the station's own")


def _new_test(method: Method[Any]) -> type[BaseModel]:
    fields: dict[str, Any] = {}
    for name, field in method.worksheet.model_fields.items():
        fields[name] = (field.annotation, field)
        # These may be left out, to come from the mould and from the reference test.
        if name in ("mould_volume_ml", "max_density_t_m3"):
            fields[name] = (field.rebuild_annotation() | None, None)
    for name in (SIGNATORYS_REASON, *REGISTER_FACTS, "dried_for_min"):
        fields.pop(name, None)
    title = method.worksheet.__name__.replace("Worksheet", "Start")
    base = _NewBenchTest if has_specimens(method.name) else _NewTest
    needed = filter(None, [getattr(method.worksheet, "needs_field_density", None)])
    config = ConfigDict(json_schema_extra=as_first_published(*needed))
    return create_model(title, __base__=base, __doc__=method.title, __config__=config, **fields)


def _new_samples(method: Method[Any]) -> type[BaseModel]:
    """Let any field be given for all the samples, or for one in place of that."""
    fields: dict[str, Any] = {
        name: (field.rebuild_annotation() | None, Field(None, description=field.description))
        for model in (Details, LoggedDetails, method.worksheet)
        for name, field in model.model_fields.items()
        if name not in NOT_LOGGED and (name != "field_tin" or has_field_tin(method.name))
        if name != "hole_bowl_id" or has_location(method.name)
    }
    title = method.worksheet.__name__.removesuffix("Worksheet")
    fields["sample"] = (Words, ...)
    sample: Any = create_model(f"{title}Sample", __base__=Model, **fields)
    del fields["sample"]
    fields["method"] = (method.worksheet.model_fields["method"].annotation, ...)
    return create_model(
        f"{title}Samples",
        __base__=_NewSamples,
        __doc__=method.title,
        samples=(list[sample], Field(min_length=1, max_length=MOST_SAMPLES)),
        **fields,
    )


def _by_method(models: list[Any]) -> Any:
    return Annotated[reduce(or_, models), Field(discriminator="method")]


if TYPE_CHECKING:
    AnyWorksheet = Worksheet
    AnyNewTest = _NewTest
    AnyNewSamples = _NewSamples
else:
    AnyWorksheet = _by_method([method.worksheet for method in METHODS.values()])
    AnyNewTest = _by_method([_new_test(method) for method in METHODS.values()])
    AnyNewSamples = _by_method([_new_samples(m) for m in METHODS.values() if has_steps(m.name)])


class WordedResult(BaseModel):
    result: Result
    figures: list[Figure]


class MqttHealth(BaseModel):
    connected: bool
    events_behind: int


class LabFileHealth(BaseModel):
    revision: str = Field(description="Changes when the settings in force do")
    problem: str | None = Field(description="Why the file, as it now stands, is not in force")
    needs_restart: list[str] = Field(description="Keys that have changed, and wait for a restart")


class Health(BaseModel):
    status: str = Field(description='"ok", "held" if nothing is recorded, or "not_signing"')
    run: str = page_only("Changes each time that the service starts")
    series: str = page_only("Changes at each restore")
    software: str
    lab: str
    problem: str | None
    mqtt: MqttHealth | None
    lab_file: LabFileHealth


class StationList(BaseModel):
    items: list[StationState]


class LoggedTests(BaseModel):
    items: list[TestDetail]


class OpenWeighing(Model):
    """While a screen waits for a load, a mould on that balance needs a confirmation."""

    screen: Annotated[Words, Field(max_length=64, description="Any name that is the caller's own")]
    tin: Flag = Field(False, description="It is on the moisture balance")
    open: Flag = Field(True, description="Unless it is declared again, it ends after 8 s")


class TestPage(BaseModel):
    items: list[TestSummary]
    next: str | None = Field(description="The cursor for older tests, or null at the end")
    as_of: int = Field(description="Pass the first page's as `changed_after`, to get only news")


class Event(BaseModel):
    seq: int
    at: datetime
    type: str
    station: str | None
    test: str | None
    data: dict[str, Any]


class EventPage(BaseModel):
    items: list[Event]
    next: int = Field(description="Pass as `after` to go on from here")
