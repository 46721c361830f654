"""RMS T166 (October 2012): relative compaction."""

from collections.abc import Mapping
from fractions import Fraction
from math import hypot
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import ConfigDict, Field

from calc import locations, soil
from calc.chart import air_voids_chart
from calc.field import located, workings
from calc.field.compaction import (
    EFFORTS,
    MAX_OVERSIZE_PCT,
    PASSING,
    WHOLE,
    has_oversize,
    relative_compaction,
    tally_field_dry,
    unlike,
)
from calc.field.inputs import Given, OnDryBasis
from calc.field.located import Located
from calc.method import Method, ReferenceRules, Wording
from calc.numbers import exact, nearest, plain, text
from calc.result import Result
from calc.tally import Tally
from calc.worksheet import (
    Density,
    DensitySpread,
    Effort,
    Fault,
    Moisture,
    Number,
    Share,
    Text,
    as_first_published,
)

_GAUGE = "T173"
_REFERENCES = "t162 or proctor test"
_FROM_A_REFERENCE = (
    *("max_density_t_m3", "max_density_uncertainty_t_m3", "optimum_moisture_pct", "effort"),
    *("reference_method", "reference_procedure", "reference_sieve_mm"),
    *("reference_moisture_pct", "reference_oversize_pct"),
)
# soildaq's own limits
_SAME_MOISTURE_PCT = 1
_ORDINARY_PCT = 85, 102  # of compaction
_USUAL_MOISTURE_PCT = 10
_SAME_DENSITY_T_M3 = Fraction("0.01")
_ALLOWED = {  # the clause, the field methods and the reference methods
    ("cohesive", "wet"): ("T166 5.1(a)", ("T119", "T125", "T173"), ("T162",)),
    ("cohesive", "dry"): ("T166 5.1(b)", ("T119", "T125", "T173"), ("T111", "T112")),
    ("non-cohesive", "dry"): ("T166 5.2", ("T119", "T125", "T165", "T173"), ("T164",)),
}


class T166Worksheet(OnDryBasis, Located):
    """A field density and the maximum that it is held against, both on the same basis."""

    model_config = ConfigDict(json_schema_extra=as_first_published("field_density_t_m3"))
    needs_field_density: ClassVar[str | None] = "field_density_t_m3"

    method: Literal["t166"]
    material: Literal["cohesive", "non-cohesive"]
    basis: Literal["wet", "dry"]
    field_density_t_m3: Density | None = Field(
        None, description="On that basis. May be left out for a wet density, or a hole's masses"
    )
    max_density_t_m3: Density
    field_method: Literal["T119", "T125", "T165", "T173"] | None = None
    reference_method: Literal["T111", "T112", "T162", "T164"] | None = None
    reference_test: Text | None = None
    reference_procedure: Text | None = Field(None, description="Of a Proctor test that T166 omits")
    reference_sieve_mm: Annotated[Number, Field(gt=0, le=10_000)] | None = Field(
        None, description="That which its soil passed"
    )
    effort: Effort | None = None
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
        return bool(self.reference_moisture_reason) and self.is_by_gauge

    @property
    def is_by_gauge(self) -> bool:
        return self.field_method == _GAUGE or self.gauge is not None

    @classmethod
    def is_dry(cls, given: Given) -> bool:
        return given.get("basis") == "dry"

    def _from_wet_density(self) -> Fraction | None:
        """Give the field density on the test's basis, from a resolved sheet's wet one."""
        if self.field_wet_density_t_m3 is None:
            return None
        if self.basis == "wet":
            return exact(self.field_wet_density_t_m3)
        has_moisture = self.field_moisture_pct is not None
        return workings.whole_dry_density_t_m3(vars(self)) if has_moisture else None

    def resolved(self) -> Self:
        sheet = super().resolved()
        if (density := sheet._from_wet_density()) is None:
            return sheet
        return sheet.model_copy(update={"field_density_t_m3": float(density)})

    def conflicts(self) -> list[Fault]:
        if self.basis == "wet" and self.oversize_wet_pct is not None:
            return [(("oversize_wet_pct",), "is for a dry basis. Here, give it as the oversize")]
        if (found := super().conflicts()) or self.field_density_t_m3 is None:
            return found
        ours, name = super().resolved()._from_wet_density(), "field_density_t_m3"
        if ours is None or abs(ours - exact(self.field_density_t_m3)) <= _SAME_DENSITY_T_M3:
            return []
        return [
            ((name,), workings.disagreement(name, self.field_density_t_m3, text(ours, "0.001")))
        ]


def _calculate(sheet: T166Worksheet, tally: Tally) -> None:
    tally.describe(sheet, "material", "basis", "field_method", "reference_method", "reference_test")
    tally.describe(sheet, "reference_procedure", "reference_sieve_mm")
    if effort := sheet.effort or EFFORTS.get(sheet.reference_method or ""):
        tally.particulars["effort"] = effort
    _judge_methods(sheet, tally)
    if (sheet.oversize_pct or 0) > MAX_OVERSIZE_PCT:
        message = "Over 40 % is retained on 37.5 mm, which is beyond this method."
        tally.problem("too_much_oversize", "T166 2(a)", message)
    if sheet.field_density_t_m3 is None:
        tally.problem("awaiting_field", "T166 4", "The field density cannot be worked out yet.")
    elif sheet.reference_oversize_pct and sheet.oversize_pct is None:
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
    assert field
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
    if sheet.basis == "dry" and None in (sheet.field_wet_density_t_m3, moisture_pct):
        _doubt_dryness(sheet, tally, 100 * exact(field) / bulk)
    elif sheet.basis == "dry":
        tally.particulars["dried_from"] = "the field wet density"
    if (of_maximum := sheet.max_density_uncertainty_t_m3) is not None:
        of_bulk = of_maximum * (1 - (sheet.oversize_pct or 0) / 100) * float(bulk / maximum) ** 2
        share = hypot(of_bulk / bulk, (sheet.field_density_uncertainty_t_m3 or 0) / field)
        tally.uncertainty["max_bulk_density_t_m3"] = round(of_bulk, 6)
        tally.uncertainty["relative_compaction_pct"] = round(share * 100 * field / bulk, 6)


def _doubt_dryness(sheet: T166Worksheet, tally: Tally, compaction_pct: Fraction) -> None:
    moisture_pct = sheet.field_moisture_pct or sheet.optimum_moisture_pct
    if_wet_pct = soil.dry_density(compaction_pct, exact(moisture_pct or _USUAL_MOISTURE_PCT))
    low, high = _ORDINARY_PCT
    field, _ = locations.dry_points(vars(sheet), tally.exact_values())
    particle_t_m3 = sheet.particle_density_t_m3 or soil.PARTICLE_DENSITY_T_M3
    if field and field.density > soil.air_voids_density(field.water, particle_t_m3):
        return  # every method warns of that
    if nearest(compaction_pct, "0.1") > high and if_wet_pct >= low:
        then = f", and would then give {text(if_wet_pct, '0.1')} %" if moisture_pct else ""
        tally.warn(
            "looks_wet",
            "T166 5.1(b)",
            f"As a dry density this gives {text(compaction_pct, '0.1')} %. It would be ordinary as "
            f"a wet one{then}. Check which it is.",
        )


def _warn_of_reference(tally: Tally, clause: str, used: str, sieve_mm: float | None) -> None:
    message = f"T166 does not name {used} for this material's maximum."
    if sieve_mm:
        message += (
            f" Its soil passed {plain(sieve_mm)} mm, so the oversize must be all that is retained "
            "on that sieve."
        )
    tally.warn("unnamed_reference_method", clause, message)


def _judge_methods(sheet: T166Worksheet, tally: Tally) -> None:
    if (sheet.material, sheet.basis) not in _ALLOWED:
        tally.problem(
            "wrong_basis", "T166 5.2", "Non-cohesive material is judged on dry densities."
        )
        return
    clause, field_methods, reference_methods = _ALLOWED[sheet.material, sheet.basis]
    reference = sheet.reference_method or sheet.reference_procedure
    is_a_proctor_test = sheet.reference_procedure or (sheet.reference_test and reference in EFFORTS)
    for role, used, allowed in (
        ("field", sheet.field_method, field_methods),
        ("reference", reference, reference_methods),
    ):
        if not used or used in allowed:
            continue
        if role == "reference" and is_a_proctor_test and sheet.basis == "dry":
            _warn_of_reference(tally, clause, used, sheet.reference_sieve_mm)
        else:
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
    if sheet.oversize_pct and clause == "T166 5.1(b)" and sheet.is_by_gauge:
        message = "With oversize, 6.1(b) names only T119 and T125 for the field dry density."
        tally.warn("gauge_with_oversize", "T166 6.1(b)", message)


def _basis_of(given: Mapping[str, Any]) -> str:
    return "wet" if given.get("reference_method") == "T162" else "dry"


def _sieve(given: Mapping[str, Any]) -> str:
    return f"{plain(float(given.get('reference_sieve_mm') or 37.5))} mm"


def _wording(result: Result) -> Wording:
    sieve = _sieve(result.particulars)
    basis, stony = result.particulars["basis"], has_oversize(result)
    whole, passing = (f", {WHOLE}", f", passing {sieve}") if stony else ("", "")
    given = "converted wet" if basis == "wet" else "dry"
    labels = {
        **located.labels(result, basis, sieve),
        "field_density_t_m3": f"Field {basis} density{whole}",
        "field_wet_density_t_m3": f"Field wet density{whole}",
        "max_bulk_density_t_m3": f"Maximum {basis} bulk density{whole}",
        "max_density_t_m3": f"Maximum {given} density{passing}",
        "field_dry_density_t_m3": f"Field dry density{passing}",
        "max_dry_density_t_m3": f"Maximum converted dry density{passing}",
        "field_moisture_pct": f"Field moisture content{passing}",
        "optimum_moisture_pct": f"Optimum moisture content{passing}",
    }
    unprinted = ["reference_moisture_reason", "dry_densities_of", *unlike(result)]
    unprinted += [*located.UNPRINTED, "dried_from"]
    if basis == "dry":
        labels["field_dry_density_t_m3"] = labels["field_density_t_m3"]
        was_dried = "dried_from" in result.particulars
        unprinted.append("field_density_t_m3" if was_dried else "field_dry_density_t_m3")
        unprinted.append("max_dry_density_t_m3")
    if result.valid and not stony:
        unprinted.append("max_density_t_m3")
    if "field_moisture_from" in result.particulars:
        unprinted.append("reference_moisture_pct")
    notes = [f"Oversize is that retained on {sieve}."] * ("oversize_pct" in result.particulars)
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
    reports=("effort", "field_method", "reference_method"),
    reference=ReferenceRules(_REFERENCES, _GAUGE, _FROM_A_REFERENCE, _basis_of),
    prefers_own_tin=True,
    sieve=_sieve,
)
