"""A sample's details. They stand apart, so that reading a file need not load a bench's rules."""

import re
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from calc.worksheet import Flag, Model, Number, Text, Time


def _filled_in(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    return text


def _day_as_text(value: object) -> object:
    # pydantic would take a number for seconds since 1970.
    if type(value) is date or re.fullmatch(r"(19[7-9]|2[01]\d)\d-\d\d-\d\d", str(value)):
        return value
    raise ValueError("must be a day with no time, such as 2026-03-31")


Day = Annotated[date, BeforeValidator(_day_as_text)]
Words = Annotated[Text, AfterValidator(_filled_in)]
Metres = Annotated[Number, Field(ge=-1e7, le=1e7)]


class Details(Model):
    """What a test records beside its worksheet."""

    sample: Words
    project: Text | None = None
    lot: Text | None = None
    retest_of: Words | None = Field(None, description="The id of the test that this replaces")
    description: Text | None = None
    location: Text | None = None
    chainage_m: Metres | None = None
    offset_m: Metres | None = None
    elevation_m: Annotated[Number, Field(ge=-10_000, le=10_000)] | None = None
    layer: Number | Text | None = None
    test_depth_mm: Annotated[Number, Field(gt=0, le=10_000)] | None = Field(
        None, description="Of the hole. A gauge has its probe depth"
    )
    client: Text | None = None
    client_contact: Text | None = None
    sampled_at: Time | None = None
    sampled_by_laboratory: Flag | None = None
    sampling_method: Text | None = None
    received_at: Time | None = None
    tested_on: Day | None = Field(None, description="If not the day that it is entered")
    tested_at: Time | None = Field(None, description="For a test that is typed in afterwards")
    supplied_by_others: Text | None = Field(
        None, description="Data from the client or a subcontractor"
    )
    comments: Text | None = None
    moisture_method: Text | None = None
    oven: Text | None = Field(None, description="Left out, the laboratory's usual one")
    # The client's sample keys, for AGS4
    loca_id: Words | None = None
    samp_top_m: Annotated[Number, Field(ge=0, le=10_000)] | None = None
    samp_ref: Text | None = None
    samp_type: Annotated[str, Field(pattern="^[A-Za-z0-9]{1,10}$")] | None = None
    samp_id: Text | None = None
