"""RMS T163 (October 2012): compaction factor of soils and gravels."""

from collections.abc import Iterator
from fractions import Fraction
from statistics import mean
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from calc.apparatus import Compaction, Mould, Rammer, Range
from calc.method import Method, Wording
from calc.numbers import exact, nearest, plain
from calc.result import Finding
from calc.tally import Tally
from calc.worksheet import (
    MAX_SPECIMENS,
    Effort,
    Moisture,
    Number,
    Share,
    Volume,
    Worksheet,
    impossible,
    not_given,
)

_RAMMERS = {  # 2(c)
    "standard": {"mass_kg": Range.of(2.675, 2.71), "drop_mm": Range.around(300, 2)},
    "modified": {"mass_kg": Range.of(4.87, 4.91), "drop_mm": Range.around(450, 2)},
}
_MOULDS = {  # 2(a), 2(b)
    "one litre": {"volume_ml": Range.around(1000, 10), "diameter_mm": Range.around(105, 0.5)},
    "two litre": {"volume_ml": Range.around(2000, 20), "diameter_mm": Range.around(148, 0.5)},
}
_CLAUSES = {"one litre": "T163 2(a)", "two litre": "T163 2(b)"}
_LABELS = {
    "field_moisture_pct": "Moisture content as received",
    "moisture_pct": "Moisture content as compacted",
}
_LARGER_ML = 2100  # above this a mould is 7(a)'s, not a two litre one out of tolerance
HEIGHT_MM = Range.of(50, 1000)


class T163Worksheet(Worksheet):
    """A T163 test's heights and particulars."""

    method: Literal["t163"]
    h1_mm: Annotated[Number, Field(ge=int(HEIGHT_MM.low), le=int(HEIGHT_MM.high))] | None = None
    h2_mm: list[Annotated[Number, Field(ge=0)]] = Field(default=[], max_length=MAX_SPECIMENS)
    effort: Effort = "standard"
    mould_volume_ml: Volume | None = None
    field_moisture_pct: Moisture | None = Field(None, description="As received")
    moisture_pct: Moisture | None = Field(None, description="As compacted")
    retained_19_mm_pct: Share | None = None
    retained_37_5_mm_pct: Share | None = None
    layers: Annotated[int, Field(strict=True, ge=1, le=20)] | None = None
    blows_per_layer: Annotated[int, Field(strict=True, ge=1, le=500)] | None = None
    deposit_factors: list[Annotated[Number, Field(ge=1, le=10)]] = Field(
        default=[], max_length=MAX_SPECIMENS, description="Of other samples from the same deposit"
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.h1_mm and self.h2_mm and (fault := check_depths(self.h1_mm, self.h2_mm)):
            raise impossible("h2_mm", fault)
        for name in ("layers", "blows_per_layer"):
            if getattr(self, name) is None and self.mould == "larger":
                raise not_given(name, "is required with a mould over two litres (T163 7(a))")
            if getattr(self, name) and self.mould in _MOULDS:
                raise impossible(name, f"is set by T163 4(h) for the {self.mould} mould")
        return self

    @property
    def may_be_air_dry(self) -> bool:
        return True

    @property
    def mould(self) -> str | None:
        if (volume_ml := self.mould_volume_ml) is None:
            return None
        return (
            "one litre"
            if volume_ml < 1500
            else "two litre"
            if volume_ml <= _LARGER_ML
            else "larger"
        )


def _to_1_mm(*lengths_mm: float) -> Fraction:
    return nearest(mean(map(exact, lengths_mm)), "1")


def check_depths(h1_mm: float, depths_mm: list[float]) -> str | None:
    if min(depths_mm) >= 0 and _to_1_mm(max(depths_mm)) < _to_1_mm(h1_mm):
        return None
    return f"must be from 0 to under h1, which is {plain(h1_mm)} mm"


def _calculate(sheet: T163Worksheet, tally: Tally) -> None:
    tally.describe(sheet, "effort", "mould", "layers", "blows_per_layer")
    if sheet.h1_mm is None or not sheet.h2_mm:
        tally.problem("not_measured", "T163 4", "Both h1 and h2 are needed.")
    else:
        h1, h2 = _to_1_mm(sheet.h1_mm), _to_1_mm(*sheet.h2_mm)
        factor = h1 / (h1 - h2)
        tally.value("compaction_factor", factor, "0.1")
        tally.value("h1_mm", h1, "1")
        tally.value("h2_mm", h2, "1")
        if sheet.deposit_factors:
            factors = [factor, *map(exact, sheet.deposit_factors)]
            tally.value("mean_compaction_factor", mean(factors), "0.1")
            tally.particulars["samples_in_mean"] = str(len(factors))
        if factor > 2:
            message = "The soil compacted to under half its height. h2 is the depth down to it."
            tally.warn("unlikely_factor", "T163 4(i)", message)
    for name in ("field_moisture_pct", "moisture_pct"):
        if (moisture := getattr(sheet, name)) is not None:
            tally.value(name, exact(moisture), "0.5")
    tally.problems += _check_choice(sheet)


def _mould_volume_ml(sheet: T163Worksheet) -> tuple[str, Range] | None:
    if sheet.mould not in _MOULDS:
        return None
    return _CLAUSES[sheet.mould], _MOULDS[sheet.mould]["volume_ml"]


def _check_choice(sheet: T163Worksheet) -> Iterator[Finding]:
    if nearest(exact(sheet.retained_37_5_mm_pct or 0), "1") > 5:
        needed, clause = "larger", "T163 7(a)"
    elif sheet.retained_19_mm_pct or sheet.retained_37_5_mm_pct:
        needed, clause = "two litre", "T163 3(c)(ii)"
    elif sheet.retained_19_mm_pct == 0:
        needed, clause = "one litre", "T163 3(c)(i)"
    else:
        return
    if sheet.mould not in (None, needed):
        message = (
            f"For this grading {clause} asks for the {needed} mould, not the {sheet.mould} one."
        )
        yield Finding(code="wrong_mould", clause=clause, message=message)


def _compaction(sheet: T163Worksheet) -> Compaction:
    return Compaction(
        sheet.layers or (3 if sheet.effort == "standard" else 5),
        sheet.blows_per_layer or (25 if sheet.mould == "one litre" else 50),
        _RAMMERS[sheet.effort]["drop_mm"],
    )


def _check_tools(sheet: T163Worksheet, mould: Mould, rammer: Rammer) -> Iterator[Finding]:
    if sheet.mould in _MOULDS:
        yield from mould.check(_CLAUSES[sheet.mould], **_MOULDS[sheet.mould])
    yield from _check_choice(sheet)
    yield from rammer.check(
        "T163 2(c)", face_diameter_mm=Range.around(50, 0.5), **_RAMMERS[sheet.effort]
    )


METHOD = Method(
    name="t163",
    short_title="RMS T163",
    edition="October 2012",
    subject="Compaction factor of soils and gravels",
    clause="T163 5",
    worksheet=T163Worksheet,
    calculate=_calculate,
    wording=lambda _: Wording(("compaction_factor", "mean_compaction_factor"), _LABELS),
    mould_volume_ml=_mould_volume_ml,
    compaction=_compaction,
    check_tools=_check_tools,
    check_moisture_balance=lambda balance: balance.check(
        "T163 2(p)", capacity_g=Range.of(500, 1_000_000), limit_of_performance_g=Range.of(0, 0.05)
    ),
    has_plot=False,
)
