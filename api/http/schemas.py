"""The bodies of requests and replies that the routes add to the laboratory's own."""

from datetime import datetime
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, Field, create_model

from calc import METHODS
from calc.method import Method
from calc.worksheet import Text, Volume, Worksheet
from daq import views, worksheets
from daq.commands import BenchDetails, Details


class _NewTest(Details):
    operator: Text | None = None


class _NewBenchTest(BenchDetails, _NewTest):
    station: Text
    mould: Text
    rammer: Text | None = Field(None, description="Another than the station's own")
    mould_volume_ml: Volume | None = Field(None, description="If given, it must be the mould's")


def _new_test(method: Method[Any]) -> type[BaseModel]:
    sheet = method.worksheet.model_fields
    names = ["method", *worksheets.own_fields(method.name)]
    fields: dict[str, Any] = {
        name: (sheet[name].annotation, sheet[name])
        for name in names
        if name not in _NewBenchTest.model_fields
    }
    title = method.worksheet.__name__.replace("Worksheet", "Start")
    return create_model(title, __base__=_NewBenchTest, __doc__=method.title, **fields)


def _by_method(models: list[Any]) -> Any:
    return Annotated[reduce(or_, models), Field(discriminator="method" if models[1:] else None)]


if TYPE_CHECKING:
    AnyWorksheet = Worksheet
    AnyNewTest = _NewTest
else:
    AnyWorksheet = _by_method([method.worksheet for method in METHODS.values()])
    AnyNewTest = _by_method([_new_test(method) for method in METHODS.values()])


class Health(BaseModel):
    status: str = Field(description='"ok", or "held" while the journal cannot be written')
    software: str
    lab: str
    problem: str | None


class StationList(BaseModel):
    items: list[views.StationState]


class TestPage(BaseModel):
    items: list[views.TestSummary]
    next: str | None = Field(description="The cursor for older tests, or null at the end")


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
