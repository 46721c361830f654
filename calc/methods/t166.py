"""RMS T166 (October 2012): relative compaction."""

from fractions import Fraction
from math import hypot
from typing import Literal, Self

from pydantic import Field, model_validator

from calc import locations, soil
from calc.chart import air_voids_chart
from calc.method import Method, ReferenceRules, Wording
from calc.numbers import exact, nearest, plain, text
from calc.result import Result
from calc.tally import Tally
from calc.worksheet import (
    Density,
    DensitySpread,
    Effort,
    FieldUncertainty,
    Model,
    Moisture,
    Share,
    Text,
    Worksheet,
    not_given,
)

MAX_OVERSIZE_PCT = 40  # 2(a)
_GAUGE = "T173"
# Those of 5.1 that soildaq can run.
_REFERENCES = "t162 test, or proctor test by t111 or t112 (T166 5.1)"
PASSING, WHOLE = "the fraction passing 37.5 mm", "the whole material"
OVERSIZE = "Oversize is that retained on 37.5 mm."
_SAME_MOISTURE_PCT = 1  # soildaq's limit
_ALLOWED = {  # the clause, the field methods and the reference methods
    ("cohesive", "wet"): ("T166 5.1(a)", ("T119", "T125", "T173"), ("T162",)),
    ("cohesive", "dry"): ("T166 5.1(b)", ("T119", "T125", "T173"), ("T111", "T112")),
    ("non-cohesive", "dry"): ("T166 5.2", ("T119", "T125", "T165", "T173"), ("T164",)),
}
EFFORTS = {"T111": "standard", "T112": "modified"}


class Oversize(Model):
    """The field test's material retained on the 37.5 mm sieve."""

    oversize_pct: Share | None = None
    oversize_density_t_m3: Density | None = None

    @model_validator(mode="after")
    def _has_density(self) -> Self:
        if self.oversize_pct and self.oversize_density_t_m3 is None:
            raise not_given(
                "oversize_density_t_m3", "is required with oversize; give it first or with it"
            )
        return self

    def passing(self, whole_t_m3: float) -> Fraction | None:
        """Give the density of the part of the field's soil that passes the sieve."""
        if not (self.oversize_pct and self.oversize_density_t_m3):
            return exact(whole_t_m3)
        stones = exact(self.oversize_pct), exact(self.oversize_density_t_m3)
        return soil.without_oversize(exact(whole_t_m3), *stones)


def relative_compaction(
    tally: Tally, field_t_m3: float, maximum_t_m3: Fraction, oversize: Oversize
) -> Fraction:
    """Tally the relative compaction (6.1, 6.2), and give the maximum bulk density."""
    bulk, stones_t_m3 = maximum_t_m3, oversize.oversize_density_t_m3
    if oversize.oversize_pct and stones_t_m3:
        bulk = soil.with_oversize(bulk, exact(oversize.oversize_pct), exact(stones_t_m3))
        if exact(stones_t_m3) < maximum_t_m3:
            tally.warn(
                "light_oversize",
                "T166 6.1(b)",
                f"The oversize density, {plain(stones_t_m3)} t/m³, is less than the compacted "
                "soil's, which raises the compaction. It must be that of the stones themselves.",
            )
    elif stones_t_m3 and oversize.oversize_pct is None:
        tally.warn(
            "oversize_not_given",
            "T166 6.1(b)",
            "The oversize has a density but no percentage, so nothing is corrected for it.",
        )
    if oversize.oversize_pct is not None:
        tally.particulars["oversize_pct"] = plain(oversize.oversize_pct)
    tally.value("max_bulk_density_t_m3", bulk, "0.01", for_calc="0.001")
    tally.value("relative_compaction_pct", 100 * exact(field_t_m3) / bulk, "0.5", for_calc="0.1")
    return bulk


def tally_field_dry(tally: Tally, wet_t_m3: float, moisture_pct: float, oversize: Oversize) -> None:
    """Tally the dry density of the fraction tested, which alone is like the maximum's."""
    if passing := oversize.passing(wet_t_m3):
        tally.value(
            "field_dry_density_t_m3", soil.dry_density(passing, exact(moisture_pct)), "0.01"
        )
        if oversize.oversize_pct:
            tally.particulars["dry_densities_of"] = PASSING


def has_oversize(result: Result) -> bool:
    return result.particulars.get("oversize_pct", "0") != "0"


def oversize_passed_on(reference: Result) -> dict[str, float]:
    if not has_oversize(reference):
        return {}
    return {"reference_oversize_pct": float(reference.particulars["oversize_pct"])}


def unlike(result: Result) -> list[str]:
    """Name the dry density that the first release, with oversize, gave for the wrong fraction."""
    stale = has_oversize(result) and "dry_densities_of" not in result.particulars
    return ["field_dry_density_t_m3"] if stale else []


class T166Worksheet(FieldUncertainty, Oversize, Worksheet):
    """A field density and the maximum that it is held against, both on the same basis."""

    method: Literal["t166"]
    material: Literal["cohesive", "non-cohesive"]
    basis: Literal["wet", "dry"]
    field_density_t_m3: Density
    max_density_t_m3: Density
    field_method: Literal["T119", "T125", "T165", "T173"] | None = None
    reference_method: Literal["T111", "T112", "T162", "T164"] | None = None
    reference_test: Text | None = None
    effort: Effort | None = None
    field_moisture_pct: Moisture | None = None
    optimum_moisture_pct: Moisture | None = None
    particle_density_t_m3: Density | None = None
    reference_moisture_pct: Moisture | None = Field(
        None, description="The field moisture content of the T162 sample"
    )
    reference_oversize_pct: Share | None = Field(None, description="In the reference's sample")
    reference_moisture_reason: Text | None = Field(
        None, description="Why a signatory takes that in place of a gauge's"
    )
    max_density_uncertainty_t_m3: DensitySpread | None = Field(None, description="± at 95 %")

    @property
    def may_be_air_dry(self) -> bool:
        return self.material == "non-cohesive"

    @property
    def takes_reference_moisture(self) -> bool:
        """Whether a gauge's moisture content is set aside."""
        return bool(self.reference_moisture_reason) and self.field_method == _GAUGE


def _calculate(sheet: T166Worksheet, tally: Tally) -> None:
    tally.describe(sheet, "material", "basis", "field_method", "reference_method", "reference_test")
    if effort := sheet.effort or EFFORTS.get(sheet.reference_method or ""):
        tally.particulars["effort"] = effort
    _judge_methods(sheet, tally)
    if (sheet.oversize_pct or 0) > MAX_OVERSIZE_PCT:
        message = "Over 40 % is retained on 37.5 mm, which is beyond this method."
        tally.problem("too_much_oversize", "T166 2(a)", message)
    if sheet.reference_oversize_pct and sheet.oversize_pct is None:
        tally.warn(
            "reference_has_oversize",
            "T166 6.1(b)",
            f"The reference's sample had {plain(sheet.reference_oversize_pct)} % of oversize, and "
            "none is given here, so the compaction may be too high. Give this location's, or 0.",
        )
    _judge_moistures(sheet, tally)
    if not tally.problems:
        _tally_values(sheet, tally)
    tally.chart = air_voids_chart(
        [locations.dry_points(vars(sheet), tally.exact_values())], sheet.particle_density_t_m3
    )


def _judge_moistures(sheet: T166Worksheet, tally: Tally) -> None:
    """A T162 maximum is a wet density at its own sample's moisture content, and at no other."""
    field, reference = sheet.field_moisture_pct, sheet.reference_moisture_pct
    if sheet.basis == "dry" or field is None:
        return
    if reference is None:
        if sheet.reference_test:
            message = (
                "The reference test has no moisture content yet, to check the field's against."
            )
            tally.warn("moisture_unchecked", "T166 5.1(a)", message)
        return
    apart = nearest(abs(exact(field) - exact(reference)), "0.1")
    if apart > _SAME_MOISTURE_PCT and not sheet.takes_reference_moisture:
        tally.problem(
            "other_moisture",
            "T166 5.1(a)",
            f"The field moisture content is {text(exact(field), '0.1')} %, but the maximum is for "
            f"soil at {text(exact(reference), '0.1')} %. Over {_SAME_MOISTURE_PCT} % apart, this "
            "location needs a T162 test of its own. If only a gauge's moisture is wrong, a "
            "signatory may take the reference's.",
        )


def _field_moisture_pct(sheet: T166Worksheet, tally: Tally) -> float | None:
    field, reference = sheet.field_moisture_pct, sheet.reference_moisture_pct
    if sheet.basis == "dry" or reference is None:
        return field
    if field is None:
        tally.particulars["field_moisture_from"] = "the reference test"
    elif sheet.takes_reference_moisture:
        tally.particulars["field_moisture_from"] = (
            f"the reference test, in place of the gauge's {plain(field)} %. "
            f"Reason: {sheet.reference_moisture_reason}"
        )
    return reference if "field_moisture_from" in tally.particulars else field


def _tally_values(sheet: T166Worksheet, tally: Tally) -> None:
    field, maximum = sheet.field_density_t_m3, exact(sheet.max_density_t_m3)
    bulk = relative_compaction(tally, field, maximum, sheet)
    moisture_pct = _field_moisture_pct(sheet, tally)
    if sheet.basis == "dry":  # these are for Appendix A's plot
        tally.value("field_dry_density_t_m3", exact(field), "0.01")
        tally.value("max_dry_density_t_m3", bulk, "0.01")
        if sheet.oversize_pct:
            tally.particulars["dry_densities_of"] = WHOLE
    elif moisture_pct is not None:
        tally_field_dry(tally, field, moisture_pct, sheet)
        own_pct = (
            moisture_pct if sheet.reference_moisture_pct is None else sheet.reference_moisture_pct
        )
        tally.value("max_dry_density_t_m3", soil.dry_density(maximum, exact(own_pct)), "0.01")
    for name, value in (("field", moisture_pct), ("optimum", sheet.optimum_moisture_pct)):
        if value is not None:
            tally.value(f"{name}_moisture_pct", exact(value), "0.1")
    if (of_maximum := sheet.max_density_uncertainty_t_m3) is not None:
        of_bulk = of_maximum * (1 - (sheet.oversize_pct or 0) / 100) * float(bulk / maximum) ** 2
        share = hypot(of_bulk / bulk, (sheet.field_density_uncertainty_t_m3 or 0) / field)
        tally.uncertainty["max_bulk_density_t_m3"] = round(of_bulk, 6)
        tally.uncertainty["relative_compaction_pct"] = round(share * 100 * field / bulk, 6)


def _judge_methods(sheet: T166Worksheet, tally: Tally) -> None:
    if (sheet.material, sheet.basis) not in _ALLOWED:
        tally.problem(
            "wrong_basis", "T166 5.2", "Non-cohesive material is judged on dry densities."
        )
        return
    clause, field_methods, reference_methods = _ALLOWED[sheet.material, sheet.basis]
    for role, used, allowed in (
        ("field", sheet.field_method, field_methods),
        ("reference", sheet.reference_method, reference_methods),
    ):
        if used and used not in allowed:
            tally.problem(
                f"wrong_{role}_method",
                clause,
                f"For {sheet.material} material on a {sheet.basis} basis, the {role} method is "
                f"{' or '.join(allowed)}, not {used}.",
            )
    if (
        sheet.effort
        and (effort := EFFORTS.get(sheet.reference_method or "", sheet.effort)) != sheet.effort
    ):
        message = f"{sheet.reference_method} is at {effort} effort, not {sheet.effort}."
        tally.problem("wrong_effort", "T166 7(a)", message)
    if sheet.oversize_pct and clause == "T166 5.1(b)" and sheet.field_method == "T173":
        message = "With oversize, 6.1(b) names only T119 and T125 for the field dry density."
        tally.warn("gauge_with_oversize", "T166 6.1(b)", message)


def _wording(result: Result) -> Wording:
    basis, stony = result.particulars["basis"], has_oversize(result)
    whole, passing = (f", {WHOLE}", ", passing 37.5 mm") if stony else ("", "")
    given = "converted wet" if basis == "wet" else "dry"
    labels = {
        "field_density_t_m3": f"Field {basis} density{whole}",
        "max_bulk_density_t_m3": f"Maximum {basis} bulk density{whole}",
        "max_density_t_m3": f"Maximum {given} density{passing}",
        "field_dry_density_t_m3": f"Field dry density{passing}",
        "max_dry_density_t_m3": f"Maximum converted dry density{passing}",
        "field_moisture_pct": f"Field moisture content{passing}",
        "optimum_moisture_pct": f"Optimum moisture content{passing}",
    }
    unprinted = ["reference_moisture_reason", "dry_densities_of", *unlike(result)]
    if basis == "dry":
        unprinted += ["field_dry_density_t_m3", "max_dry_density_t_m3"]
    if result.valid and not stony:
        unprinted.append("max_density_t_m3")
    if "field_moisture_from" in result.particulars:
        unprinted.append("reference_moisture_pct")
    notes = [OVERSIZE] if "oversize_pct" in result.particulars else []
    if stony and result.valid:
        plotted = f"{WHOLE}, whose stones are taken to hold no water" if basis == "dry" else PASSING
        notes.append(f"The plot is of {plotted}.")
    return Wording(("relative_compaction_pct", "max_bulk_density_t_m3"), labels, unprinted, notes)


METHOD = Method(
    name="t166",
    short_title="RMS T166",
    edition="October 2012",
    subject="Relative compaction of road construction materials",
    clause="T166 6",
    oversize_sieve_mm=37.5,
    worksheet=T166Worksheet,
    calculate=_calculate,
    wording=_wording,
    mould_volume_ml=lambda _: None,
    reports=("effort", "oversize_pct", "field_method", "reference_method"),
    reference=ReferenceRules(_REFERENCES, _GAUGE),
)
