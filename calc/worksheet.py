"""What every method's worksheet is made of, and the errors for one that cannot be true."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from fractions import Fraction
from itertools import islice
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    model_validator,
)
from pydantic_core import PydanticCustomError

from calc import slips
from calc.numbers import exact, plain

MAX_SPECIMENS = 50
MAX_TEXT = 2000
MOST_SPREAD_T_M3 = 0.2
_MOST_UNKNOWN_FIELDS = 20
_SHOULD = re.compile(r"^\w+ should")  # as pydantic begins: "Input should", "List should"

FieldPath = tuple[str | int, ...]
Fault = tuple[FieldPath, str]  # a bad field, and what is wrong with it


def impossible(field: str, message: str) -> PydanticCustomError:
    """Make a validator's error that blames one field of the model it is raised in."""
    return PydanticCustomError("impossible", "{message}", {"field": field, "message": message})


def not_given(field: str, message: str = "is required") -> PydanticCustomError:
    """Make a validator's error for a field that is missing, as `is_missing` can tell."""
    context = {"field": field, "message": message, "is_missing": True}
    return PydanticCustomError("impossible", "{message}", context)


def is_missing(error: Mapping[str, Any]) -> bool:
    """Say whether one of pydantic's errors is of a field that was not given."""
    return error["type"] == "missing" or "is_missing" in error.get("ctx", {})


def faults(errors: Iterable[Mapping[str, Any]]) -> list[Fault]:
    """Turn pydantic's errors into the path of each bad field and what is wrong with it."""
    found = []
    for error in errors:
        path, context = tuple(error["loc"]), error.get("ctx", {})
        message = error["msg"].removeprefix("Value error, ")
        if error["type"] == "impossible":
            path += (context["field"],)
        elif error["type"] == "extra_forbidden":
            message = "is not a field here; check its spelling"
        elif error["type"] == "missing":
            message = "is required"
        elif error["type"] == "union_tag_not_found":
            path, message = (*path, "method"), "is required"
        elif error["type"] == "union_tag_invalid":
            path, message = (*path, "method"), f"must be one of {context['expected_tags']}"
        elif error["type"] in ("less_than_equal", "greater_than_equal") and path:
            message = slips.other_unit(str(path[-1]), error.get("input"), context) or message
        found.append((path, _SHOULD.sub("must", message)))
    return found


def kinds_of(annotation: Any) -> Iterator[Any]:
    """Walk a field's type, through its unions and annotations."""
    yield annotation
    if get_origin(annotation) is not Literal:
        for inner in get_args(annotation):
            yield from kinds_of(inner)


def _printable(value: str) -> str:
    if any((char < " " and char not in "\t\n\r") or char in "\x7f\ufffe\uffff" for char in value):
        raise ValueError("holds a control character; type it again as plain text")
    return value


def _time_as_text(value: object) -> object:
    # pydantic would take a number for seconds since 1970, and a bare date for midnight.
    if isinstance(value, datetime) or (isinstance(value, str) and ":" in value):
        return value
    raise ValueError("must be a date and a time, such as 2026-03-31T14:05")


def _recent(value: datetime) -> datetime:
    if not 1971 <= value.year <= 2200:
        raise ValueError("must be in the years 1971 to 2200")
    return value


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Flag = Annotated[bool, Field(strict=True)]
Text = Annotated[str, StringConstraints(max_length=MAX_TEXT), AfterValidator(_printable)]
Time = Annotated[datetime, BeforeValidator(_time_as_text), AfterValidator(_recent)]
Grams = Annotated[Number, Field(ge=0, le=100_000)]
Volume = Annotated[Number, Field(ge=100, le=50_000)]
Density = Annotated[Number, Field(ge=0.1, le=6)]
DensitySpread = Annotated[Number, Field(ge=0, le=MOST_SPREAD_T_M3)]
Moisture = Annotated[Number, Field(ge=0, le=1000)]
Share = Annotated[Number, Field(ge=0, le=100)]
Effort = Literal["standard", "modified"]


class Frozen(BaseModel):
    """A record that cannot change, and refuses unknown fields."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Model(Frozen):
    """Such a record, as a person or a program gives it."""

    @model_validator(mode="before")
    @classmethod
    def _few_unknown_fields(cls, given: object) -> object:
        # pydantic makes an error of each, and a request can hold 75,000.
        if not isinstance(given, dict) or len(given) <= _MOST_UNKNOWN_FIELDS:
            return given
        known = cls.model_fields
        unknown = islice((name for name in given if name not in known), _MOST_UNKNOWN_FIELDS)
        return {name: given[name] for name in (*known, *unknown) if name in given}


FIELD_DENSITIES = ("field_density_t_m3", "field_wet_density_t_m3")  # as the methods name it


class Worksheet(Model):
    """The inputs of one test."""

    method: str
    dried_for_min: Annotated[Number, Field(ge=0, le=100_000)] | None = Field(
        None, description="The bench gives this for a tin that was weighed dry implausibly soon"
    )

    @classmethod
    def lacking(cls, given: Mapping[str, Any]) -> list[str]:
        """Name the fields that a test which is under way has still to be given."""
        return []

    def resolved(self) -> Self:
        """Give a copy with the figures that its masses work out to, as if those had been typed."""
        return self

    def conflicts(self) -> list[Fault]:
        """Find what cannot be true, but shows only once the lab file has filled its fields in."""
        return []

    @property
    def may_be_air_dry(self) -> bool:
        """Whether its field moisture content can be next to nothing."""
        return False


class Scatter(Model):
    """How sure a laboratory is of the points of its curves."""

    specimen_scatter_t_m3: DensitySpread | None = Field(
        None, description="The standard deviation of repeated specimens' densities"
    )
    mould_volume_uncertainty_ml: Annotated[Number, Field(ge=0, le=100)] | None = Field(
        None, description="± at 95 %"
    )


class Times(Model):
    """When the soil was sampled, mixed with its binder and compacted."""

    sampled_at: Time | None = None
    mixed_at: Time | None = None
    compaction_started_at: Time | None = None
    compaction_finished_at: Time | None = None

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        given = {name: time for name in Times.model_fields if (time := getattr(self, name))}
        unzoned = [name for name, time in given.items() if time.tzinfo is None]
        if 0 < len(unzoned) < len(given):
            raise impossible(unzoned[0], "needs a time zone, such as +10:00, as another time has")
        return self

    @staticmethod
    def hours_between(earlier: datetime | None, later: datetime | None) -> Fraction | None:
        """Give the time from one to the other, or None if one is missing or they are reversed."""
        if earlier is None or later is None or later < earlier:
            return None
        return exact((later - earlier).total_seconds()) / 3600


def check_filled_mould(mould_g: float, filled_mould_g: float) -> None:
    for name, grams in (("mould_g", mould_g), ("filled_mould_g", filled_mould_g)):
        if 0 < grams < 50:  # 0 is a mould that was tared
            raise impossible(name, f"is {plain(grams)}, which looks like kilograms: give grams")
    if filled_mould_g < mould_g + 50:
        raise impossible(
            "filled_mould_g", f"must be more than the empty mould's {plain(mould_g)} g, by its soil"
        )


def wet_density_t_m3(mould_g: float, filled_mould_g: float, volume_ml: float | None) -> Fraction:
    assert volume_ml
    return (exact(filled_mould_g) - exact(mould_g)) / exact(volume_ml)


class FilledMould(Model):
    """A mould weighed empty and full."""

    mould_g: Grams
    filled_mould_g: Grams
    mould_volume_ml: Volume | None = Field(None, description="Left out, the worksheet's")

    @model_validator(mode="after")
    def _holds_soil(self) -> Self:
        check_filled_mould(self.mould_g, self.filled_mould_g)
        return self

    def wet_density_t_m3(self, usual_volume_ml: float | None) -> Fraction:
        volume_ml = self.mould_volume_ml or usual_volume_ml
        return wet_density_t_m3(self.mould_g, self.filled_mould_g, volume_ml)


def as_first_published(*names: str) -> Callable[[dict[str, Any]], None]:
    """Go on asking for fields in a schema, though there is now a way to do without them."""

    def require(schema: dict[str, Any]) -> None:
        for name in names:
            field = schema["properties"][name]
            field |= field.pop("anyOf")[0]
            schema.setdefault("required", []).append(name)

    return require


class InMoulds(Model):
    """A test whose specimens are weighed in moulds."""

    model_config = ConfigDict(json_schema_extra=as_first_published("mould_volume_ml"))

    mould_volume_ml: Volume | None = None

    @model_validator(mode="after")
    def _every_volume_known(self) -> Self:
        specimens = [each for each in vars(self)["specimens"] if each.filled_mould_g is not None]
        if not (self.mould_volume_ml or all(specimen.mould_volume_ml for specimen in specimens)):
            raise not_given("mould_volume_ml", "is required, unless each specimen has its own")
        return self


def mould_volumes_ml(sheet: Worksheet) -> list[float]:
    """List the volumes of the moulds that a worksheet's specimens were in, or are to be."""
    usual_ml = getattr(sheet, "mould_volume_ml", None)
    own = [specimen.mould_volume_ml or usual_ml for specimen in getattr(sheet, "specimens", [])]
    return list(dict.fromkeys(filter(None, own or [usual_ml])))


def is_asked_for(model: type[BaseModel], name: str) -> bool:
    """Say whether a blank form should require a field."""
    one_mould = name == "mould_volume_ml" and issubclass(model, InMoulds)
    is_field_density = name == getattr(model, "needs_field_density", None)
    return one_mould or is_field_density or model.model_fields[name].is_required()
