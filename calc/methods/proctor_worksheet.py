"""A Proctor test's worksheet, which keeps the figures of its procedure."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from calc.curves import Fit
from calc.field.inputs import Given, OnDryBasis, is_location
from calc.field.located import Located
from calc.methods import dry_curve
from calc.methods.proctor_procedures import ROW_FIELDS, SHIPPED, Procedure, Size
from calc.numbers import plain
from calc.worksheet import (
    MAX_SPECIMENS,
    Density,
    Fault,
    Flag,
    InMoulds,
    Model,
    Number,
    Scatter,
    Text,
    Volume,
    impossible,
    mould_volumes_ml,
)

Count = Annotated[int, Field(strict=True, ge=1, le=500)]
Measure = Annotated[Number, Field(gt=0, le=10_000)]
_EACH_MOULD = Field(min_length=1, max_length=5)


class ProctorSpecimen(dry_curve.Specimen):
    """A mould's masses or a dry density, and a moisture content or the tins that give it."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if any(upper <= lower for lower, upper in pairwise([0, *self.layer_height_mm])):
            raise impossible("layer_height_mm", "must rise: give each from the mould's base")
        return self


class ProcedureRow(Model):
    """The procedure as it stood when the test began. Only the lab file gives these."""

    procedure_standard: Text | None = None
    procedure_rammer_kg: Measure | None = None
    procedure_drop_mm: Measure | None = None
    procedure_layers: Count | None = None
    procedure_moulds_ml: Annotated[list[Volume], _EACH_MOULD] | None = None
    procedure_blows: Annotated[list[Annotated[Number, Field(ge=1, le=500)]], _EACH_MOULD] | None = (
        None
    )
    procedure_sieves_mm: Annotated[list[Measure], _EACH_MOULD] | None = None
    procedure_least_points: Count | None = None
    procedure_density_step_t_m3: Measure | None = None
    procedure_moisture_step_pct: Measure | None = None
    procedure_pounds: Flag | None = None
    procedure_confirmed_by: Text | None = None
    procedure_confirmed_on: Text | None = None


class ProctorWorksheet(ProcedureRow, Scatter, InMoulds, OnDryBasis, Located):
    """A Proctor test's masses and particulars."""

    model_config = ConfigDict(json_schema_extra=None)

    method: Literal["proctor"]
    procedure: Text | None = None
    fit: Fit = "parabola"
    particle_density_t_m3: Density | None = None
    oversize_pct: Annotated[Number, Field(ge=0, lt=100)] | None = Field(
        None, description="Of the whole sample's dry mass"
    )
    oversize_density_t_m3: Density | None = Field(None, description="Of the stones themselves")
    sieve_mm: Measure | None = Field(None, description="Left out, the procedure's")
    curing_h: Annotated[Number, Field(ge=0, le=10_000)] | None = None
    pounds: Flag = Field(False, description="The ASTM procedures always do")
    measure_layers: Flag = Field(False, description="At the bench")
    specimens: list[ProctorSpecimen] = Field(default=[], max_length=MAX_SPECIMENS)

    @classmethod
    def is_dry(cls, given: Given) -> bool:
        return True

    @property
    def may_be_air_dry(self) -> bool:
        return not is_location(vars(self))

    @property
    def _corrects_for_oversize(self) -> bool:
        return is_location(vars(self))  # a curve alone can do without, and is then warned of

    def _kept(self) -> dict[str, Any]:
        given = ((key, getattr(self, name)) for name, key in ROW_FIELDS.items())
        return {key: value for key, value in given if value is not None}

    @property
    def row(self) -> Procedure | None:
        """Give the procedure's figures: those that the test keeps, or else the shipped ones."""
        if kept := self._kept():
            kept["blows"] = [int(blows) for blows in kept["blows"]]
            return Procedure(**kept)
        return SHIPPED.get(self.procedure or "")

    @property
    def size(self) -> Size | None:
        """Give the listed mould that the test is in, where that is known."""
        if (row := self.row) is None:
            return None
        if volumes_ml := mould_volumes_ml(self):
            return row.size_of(volumes_ml[0])
        return row.sizes[0] if len(row.sizes) == 1 else None

    def conflicts(self) -> list[Fault]:
        return [*self._against_procedure(), *dry_curve.disagreements(self), *super().conflicts()]

    def _against_procedure(self) -> Iterator[Fault]:
        if (kept := self._kept()) and not (self.procedure and _is_whole(kept)):
            yield (f"procedure_{next(iter(kept))}",), "comes only from the procedure: leave it out"
            return
        if (row := self.row) is None:
            if self.procedure is not None:
                yield (
                    ("procedure",),
                    f"must be one of {', '.join(SHIPPED)}, or the laboratory's own",
                )
            return
        sizes = {volume_ml: row.size_of(volume_ml) for volume_ml in mould_volumes_ml(self)}
        for volume_ml in (volume_ml for volume_ml, size in sizes.items() if size is None):
            yield ("mould_volume_ml",), f"is {plain(volume_ml)}. {other_size(self, row)}"[:-1]
        if len(set(sizes.values()) - {None}) > 1:
            yield ("mould_volume_ml",), "must be of one size for all the specimens of a test"
        for index, specimen in enumerate(self.specimens):
            if len(specimen.layer_height_mm) not in (0, row.layers):
                why = f"must list all {row.layers} layers' heights"
                yield ("specimens", index, "layer_height_mm"), why


def _is_whole(row: dict[str, Any]) -> bool:
    if any(key not in row for key in Procedure._fields if key not in Procedure._field_defaults):
        return False
    return len(row["moulds_ml"]) == len(row["blows"]) == len(row["sieves_mm"])


def other_size(sheet: ProctorWorksheet, row: Procedure) -> str:
    return (
        f"Procedure {sheet.procedure} has blows only for a mould of about {row.sizes_in_words()}. "
        "Use such a mould or another procedure, or add this size to it in Settings."
    )
