"""How sure a peak is, and all that follows from it. This never changes a value."""

from fractions import Fraction
from typing import Any

from calc.curves import Point
from calc.method import Method
from calc.numbers import exact, plain, text
from calc.tally import Tally
from calc.worksheet import FIELD_DENSITIES, Scatter, Worksheet, mould_volumes_ml

ASSUMED_SCATTER_T_M3 = 0.005
_IMPRECISE_PCT = 1.25
_SMALLEST_MOULD_ML = 943  # in common use, for points that are given with no mould
_NUDGE = Fraction("0.001")  # a whole step of any density that a method passes on rounded


def _slopes(method: Method[Any], sheet: Worksheet, peak: Point) -> dict[str, list[float]]:
    """Find how each value moves with the peak's water, its density, and the field density.

    They are smooth in those, so the method's own arithmetic serves for every draw.
    """

    def values(of: Worksheet, at: Point) -> dict[str, Fraction]:
        assert method.from_peak
        method.from_peak(of, tally := Tally(method.name), at)
        return tally.exact_values()

    field = {n: float(exact(v) + _NUDGE) for n, v in sheet if n in FIELD_DENSITIES and v}
    before = values(sheet, peak)
    nudged = (
        values(sheet, Point(peak.water + _NUDGE, peak.density)),
        values(sheet, Point(peak.water, peak.density + _NUDGE)),
        values(sheet.model_copy(update=field), peak),
    )
    return {
        name: [float((after.get(name, value) - value) / _NUDGE) for after in nudged]
        for name, value in before.items()
    }


def estimate(method: Method[Any], sheet: Worksheet, tally: Tally) -> None:
    """Warn of an imprecise peak. With the laboratory's own scatter, tally the uncertainties."""
    if not (tally.curve and (peak := tally.curve.peak)):
        return
    from calc import draws

    assert isinstance(sheet, Scatter)
    own_t_m3 = sheet.specimen_scatter_t_m3
    scatter_t_m3 = ASSUMED_SCATTER_T_M3 if own_t_m3 is None else own_t_m3
    waters, densities = draws.peaks(tally.curve, scatter_t_m3)
    if (half_pct := draws.half_interval(waters)) > _IMPRECISE_PCT:
        tally.warn(
            "imprecise_peak",
            tally.curve.clause,
            f"The curve is flat or has two peaks, so its optimum is sure only to "
            f"±{text(exact(half_pct), '0.1')} %, if specimens scatter by "
            f"{plain(scatter_t_m3)} t/m³.",
        )
    if own_t_m3 is None:
        return
    of_mould, of_field = draws.other_errors(len(waters))
    volume_share = (sheet.mould_volume_uncertainty_ml or 0) / min(
        mould_volumes_ml(sheet), default=_SMALLEST_MOULD_ML
    )
    densities = densities * (1 + volume_share * of_mould)
    field = (vars(sheet).get("field_density_uncertainty_t_m3") or 0) * of_field
    for name, (by_water, by_density, by_field) in _slopes(method, sheet, peak).items():
        if by_water or by_density:
            drawn = by_water * waters + by_density * densities + by_field * field
            tally.uncertainty[name] = round(draws.half_interval(drawn), 6)
