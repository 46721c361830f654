"""A test's summary and its step, as other programs see them. These shapes are public."""

from datetime import date, datetime
from operator import not_
from typing import Any, Literal

from pydantic import BaseModel, Field

from calc.result import Result
from daq.procedure.model import events as ev
from daq.procedure.model.page_only import PageOnly, page_only


class Load(PageOnly):
    """What goes on the pan. This is the page's own, and may change in any release."""

    subject: str = Field(description="Its specimen, or what it is of the whole test")
    container: Literal["bowl", "tin", "mould"] | None = Field(description="What holds the soil")
    container_id: str | None = Field(description="Null until the container is named")
    takes_id: bool = Field(description="It is its container's first weighing, so a scan names it")
    scan_confirms: bool = Field(description="Its container's scan also takes a load on the pan")
    typed_hint: str | None = Field(description="What a typed mass must leave out")
    typed_reasons: list[str] = Field(description="Ready-made reasons for typing it")
    on_moisture_balance: bool = Field(description="It goes there, where its station has one")
    is_typed: bool = Field(False, description="No balance can give it")
    from_the_field: bool = Field(False, description="It may be typed with no container or reason")
    empty_quantity: str | None = Field(None, description="Of its bowl, if that is not listed")
    filled_quantity: str | None = Field(None, description="Of what is first put in its bowl")
    ends_with_none: bool = Field(False, description="None retained takes its place")
    may_be_whole: bool = Field(description="It may be declared a whole_specimen now")


class Step(BaseModel):
    """What the technician is to do now."""

    id: int = Field(description="Changes whenever the question does")
    kind: Literal["weigh", "compact", "enter", "hold"]
    quantity: str | None = None
    specimen: int | None = None
    layer: int | None = None
    layers: int | None = None
    blows: int | None = None
    target: int | None = Field(None, description="Blows in a layer")
    several: bool = Field(False, description="Whether the entry is a list of readings")
    code: str | None = Field(None, description="Names a hold")
    prompt: str
    reminder: str | None = Field(None, description="What the method asks that nothing can check")
    notice: str | None = Field(None, description="A remark on the value recorded last")
    target_g: float | None = Field(None, description="The water advised")
    to_add_g: float | None = Field(None, description="What the balance still lacks of target_g")
    actions: list[Literal["capture", "enter", "amend", "reweigh", "discard", "finish"]] = Field(
        [], description="The commands that answer this step"
    )
    load: Load | None = page_only("For a weighing", None)
    gross_g: float | None = page_only("For water: what the pan holds before it", None)


class OvenTin(BaseModel):
    specimen: int | None = Field(description="Null for the field moisture")
    tin_id: str | None
    second: bool = Field(False, exclude_if=not_, description="It is the specimen's second tin")
    whole_specimen: bool = Field(False, exclude_if=not_, description="It goes on the main balance")


class TestSummary(BaseModel):
    """A test, as lists give it."""

    id: str
    method: str
    status: ev.Status
    sample: str
    project: str | None
    lot: str | None
    station: str | None = Field(description="Where it is running, or last ran")
    operator: str | None
    started_at: datetime
    completed_at: datetime | None = Field(
        None, description="When it became complete, or was approved if that came first"
    )
    approved_at: datetime | None = Field(None, description="Null unless it is approved")
    step: Step | None = Field(description="Null unless running")
    lacks: list[str] = Field(description="What the method still requires, besides specimens")
    tins: list[OvenTin] = Field(description="Those that await their dry mass")
    details: dict[str, ev.Datum] = Field(description="What it records beside its worksheet")
    report: str | None = Field(description="The report in force, while it is approved")
    specimens: list[int] = Field(description="The numbers of the worksheet's specimens")
    worksheet: dict[str, Any]
    result: Result
    logged: bool = Field(False, exclude_if=not_, description="It was logged by POST /samples")
    bowls: list[str] = Field([], exclude_if=not_, description="Those that hold its soil")
    used: dict[str, tuple[str, str]] = page_only("Each item, with its first and last use", {})
    tested: str = page_only("Its day, or an instant in UTC that is of that day", "")
    tested_by: list[str] = page_only("Who started it, weighed for it or rammed it", [])
    emptied: list[str] = page_only("The whole test's values that were given, and are gone", [])

    @property
    def tested_on(self) -> date:
        time = datetime.fromisoformat(self.tested) if self.tested else self.started_at
        return time.astimezone().date() if time.tzinfo else time.date()

    @property
    def has_date(self) -> bool:
        """Whether the day of testing is known, and not only the day that it was typed in."""
        is_typed = not self.details.keys().isdisjoint(("tested_on", "tested_at"))
        return bool(self.station) or self.logged or is_typed

    @property
    def given(self) -> dict[str, Any]:
        """Its details and its worksheet. Some details are in a method's own worksheet."""
        return self.worksheet | self.details

    @property
    def has_result(self) -> bool:
        """Whether it has a result to report."""
        return self.result.valid and self.status != "abandoned"
