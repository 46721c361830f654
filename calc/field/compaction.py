"""Relative compaction with oversize, by T166 6, which the other methods share."""

from fractions import Fraction

from calc import soil
from calc.field.located import Located
from calc.numbers import exact, plain
from calc.result import Result
from calc.tally import Tally

MAX_OVERSIZE_PCT = 40  # T166 2(a)
EFFORTS = {"T111": "standard", "T112": "modified"}
PASSING, WHOLE = "the fraction passing 37.5 mm", "the whole material"
OVERSIZE = "Oversize is that retained on 37.5 mm."


def passing(sheet: Located, whole_t_m3: float) -> Fraction | None:
    """Give the density of the part of the field's soil that passes the sieve."""
    if not (sheet.oversize_pct and sheet.oversize_density_t_m3):
        return exact(whole_t_m3)
    stones = exact(sheet.oversize_pct), exact(sheet.oversize_density_t_m3)
    return soil.without_oversize(exact(whole_t_m3), *stones)


def relative_compaction(
    tally: Tally, field_t_m3: float, maximum_t_m3: Fraction, oversize: Located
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


def tally_field_dry(tally: Tally, wet_t_m3: float, moisture_pct: float, oversize: Located) -> None:
    """Tally the dry density of the fraction tested, which alone is like the maximum's."""
    if tested_t_m3 := passing(oversize, wet_t_m3):
        tally.value(
            "field_dry_density_t_m3", soil.dry_density(tested_t_m3, exact(moisture_pct)), "0.01"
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
