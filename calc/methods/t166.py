"""RMS T166 (October 2012): relative compaction."""

from fractions import Fraction
from typing import Literal, Self

from pydantic import model_validator

from calc import doubts, lots, soil
from calc.method import Method
from calc.numbers import exact, plain
from calc.tally import Tally
from calc.worksheet import Density, Effort, Model, Moisture, Share, Text, Worksheet, impossible

MAX_OVERSIZE_PCT = 40  # 2(a)
_ALLOWED = {  # the clause, the field methods and the reference methods
    ("cohesive", "wet"): ("T166 5.1(a)", ("T119", "T125", "T173"), ("T162",)),
    ("cohesive", "dry"): ("T166 5.1(b)", ("T119", "T125", "T173"), ("T111", "T112")),
    ("non-cohesive", "dry"): ("T166 5.2", ("T119", "T125", "T165", "T173"), ("T164",)),
}
_EFFORTS = {"T111": "standard", "T112": "modified"}


class Oversize(Model):
    """The field test's material retained on the 37.5 mm sieve."""

    oversize_pct: Share | None = None
    oversize_density_t_m3: Density | None = None

    @model_validator(mode="after")
    def _has_density(self) -> Self:
        if self.oversize_pct and self.oversize_density_t_m3 is None:
            raise impossible(
                "oversize_density_t_m3", "is required with oversize_pct; give it first or with it"
            )
        return self


def relative_compaction(
    tally: Tally, field_t_m3: float, maximum_t_m3: Fraction, oversize: Oversize
) -> None:
    """Tally the maximum bulk density and the relative compaction (6.1, 6.2)."""
    bulk = maximum_t_m3
    if oversize.oversize_pct and oversize.oversize_density_t_m3:
        share = exact(oversize.oversize_pct)
        bulk = 100 / (share / exact(oversize.oversize_density_t_m3) + (100 - share) / bulk)
    elif oversize.oversize_density_t_m3 and oversize.oversize_pct is None:
        tally.warn(
            "oversize_not_given",
            "T166 6.1(b)",
            "The oversize has a density but no oversize_pct, so nothing is corrected for it.",
        )
    if oversize.oversize_pct is not None:
        tally.particulars["oversize_pct"] = plain(oversize.oversize_pct)
    tally.value("max_bulk_density_t_m3", bulk, "0.01", for_calc="0.001")
    compaction = 100 * exact(field_t_m3) / bulk
    tally.value("relative_compaction_pct", compaction, "0.5", for_calc="0.1")
    doubts.warn_of_ratio(tally, "T166 6", compaction)


class T166Worksheet(Oversize, Worksheet):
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


def _calculate(sheet: T166Worksheet, tally: Tally) -> None:
    tally.describe(sheet, "material", "basis", "field_method", "reference_method", "reference_test")
    if effort := sheet.effort or _EFFORTS.get(sheet.reference_method or ""):
        tally.particulars["effort"] = effort
    _judge_methods(sheet, tally)
    if (sheet.oversize_pct or 0) > MAX_OVERSIZE_PCT:
        message = "Over 40 % is retained on 37.5 mm, which is beyond this method."
        tally.problem("too_much_oversize", "T166 2(a)", message)
    if not tally.problems:
        _tally_values(sheet, tally)
    tally.chart = lots.chart([tally.exact_values()], sheet.particle_density_t_m3)


def _tally_values(sheet: T166Worksheet, tally: Tally) -> None:
    relative_compaction(tally, sheet.field_density_t_m3, exact(sheet.max_density_t_m3), sheet)
    if sheet.field_moisture_pct is not None or sheet.basis == "dry":  # for Appendix A's plot
        moisture = exact(sheet.field_moisture_pct or 0) if sheet.basis == "wet" else Fraction(0)
        for name, density in (("field", sheet.field_density_t_m3), ("max", sheet.max_density_t_m3)):
            dry = soil.dry_density(exact(density), moisture)
            tally.value(f"{name}_dry_density_t_m3", dry, "0.01")
    for name in ("field_moisture_pct", "optimum_moisture_pct"):
        if (value := getattr(sheet, name)) is not None:
            tally.value(name, exact(value), "0.1")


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
        and (effort := _EFFORTS.get(sheet.reference_method or "", sheet.effort)) != sheet.effort
    ):
        message = f"{sheet.reference_method} is at {effort} effort, not {sheet.effort}."
        tally.problem("wrong_effort", "T166 7(a)", message)
    if sheet.oversize_pct and clause == "T166 5.1(b)" and sheet.field_method == "T173":
        message = "With oversize, 6.1(b) names only T119 and T125 for the field dry density."
        tally.warn("gauge_with_oversize", "T166 6.1(b)", message)


METHOD = Method(
    name="t166",
    title="RMS T166 (October 2012): Relative compaction of road construction materials",
    worksheet=T166Worksheet,
    calculate=_calculate,
    reports=("effort", "oversize_pct", "field_method", "reference_method"),
    notes=("Oversize is that retained on 37.5 mm. The bulk density is on the basis stated.",),
)
