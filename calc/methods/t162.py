"""RMS T162 (October 2012): the rapid compaction control test."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Annotated, Literal

from pydantic import Field

from calc import curves, doubts, soil
from calc.apparatus import Apparatus, Compaction, Range, check_volume
from calc.curves import Fit, Point
from calc.method import Method
from calc.methods import hilf, straddle, t166
from calc.numbers import exact, nearest, plain, text
from calc.result import Advice, Finding, Result
from calc.tally import Tally
from calc.worksheet import (
    MAX_SPECIMENS,
    Density,
    Effort,
    Grams,
    Moisture,
    Number,
    Text,
    Times,
    Volume,
    Worksheet,
)

_USE_T111 = "cure the sample and test it by T111"
_RAMMERS = {  # 3(b)
    "standard": {"mass_kg": Range.around(2.7, 0.01), "drop_mm": Range.around(300, 2)},
    "modified": {"mass_kg": Range.around(4.9, 0.01), "drop_mm": Range.around(450, 2)},
}
_MOULDS = {  # 3(a), by litres
    1: {"volume_ml": Range.around(1000, 15), "diameter_mm": Range.around(105, 0.5)},
    2: {"volume_ml": Range.around(2000, 30), "diameter_mm": Range.around(148.5, 1)},
}


class T162Specimen(hilf.HilfSpecimen):
    """M1, M, MW and M3."""

    subsample_g: Grams


class T162Worksheet(Times, t166.Oversize, Worksheet):
    """A T162 test's masses and particulars."""

    method: Literal["t162"]
    mould_volume_ml: Volume
    effort: Effort = "standard"
    fit: Fit = "parabola"
    fraction_tested: Text = "passing 37.5 mm"
    field_moisture_pct: Moisture | None = None
    field_wet_density_t_m3: Density | None = None
    particle_density_t_m3: Density | None = None
    time_limit_h: Annotated[Number, Field(gt=0, le=1000)] | None = None
    specimens: list[T162Specimen] = Field(default=[], max_length=MAX_SPECIMENS)


def check_added_water(z_pct: Fraction) -> Finding | None:
    """Check one sub-sample's Z against the method's reach."""
    if straddle.ADDED_WATER_PCT.holds(nearest(z_pct, "0.1")):
        return None
    return Finding(
        code="added_water_out_of_range",
        clause="T162 2(b)",
        message=f"The added water is {text(z_pct, '0.1', signed=True)} %, outside −4 to +6 %. "
        f"If the soil needs that much, {_USE_T111}.",
    )


def _calculate(sheet: T162Worksheet, tally: Tally) -> None:
    measured = hilf.tabulate(tally, "T162 6(a)", sheet.specimens, sheet.mould_volume_ml)
    points = curves.distinct(measured)
    peak = curves.peak(curve := curves.fitted(points, sheet.fit))
    assert tally.chart
    tally.chart.curve, tally.chart.peak = curve, peak
    if peak:
        tally.chart.window = (
            peak.water + straddle.WINDOW_PCT.low,
            peak.water + straddle.WINDOW_PCT.high,
        )
    tally.describe(sheet, "effort", "fraction_tested", "fit")
    tally.problems += filter(None, (check_added_water(z) for z, _ in sorted(measured)))
    if tally.problems:
        tally.advice = Advice(message=f"Discard what is outside −4 to +6 %, or {_USE_T111}.")
    if not (peak and straddle.straddled(points, peak)):
        _not_straddled(tally, points, peak)
        tally.advice = tally.advice or _advise(points, peak)
    if peak:
        _tally_peak(sheet, tally, peak)
    if measured:
        largest = max((z for z, _ in measured), key=lambda z: (abs(z), z))
        tally.value("largest_adjustment_pct", largest, "0.5")
    doubts.warn_of_shape(tally, "T162 A.1", points, peak)
    if sheet.field_moisture_pct is not None:
        hilf.tabulate_dry(tally, measured, sheet.field_moisture_pct, sheet.particle_density_t_m3)
        if field := sheet.field_wet_density_t_m3:
            dry = soil.dry_density(exact(field), exact(sheet.field_moisture_pct))
            tally.value("field_dry_density_t_m3", dry, "0.01")
    tally.warnings += check_volume(
        sheet.mould_volume_ml, "T162 3(a)", _MOULDS[_litres(sheet)]["volume_ml"]
    )
    _warn_of_delay(sheet, tally)


def _not_straddled(tally: Tally, points: Sequence[Point], peak: Point | None) -> None:
    if len(points) < 3:
        message = f"Three points at least 0.5 % apart are needed, and there are {len(points)}."
        tally.problem("too_few_points", "T162 5.1(e)", message)
    elif peak is None:
        tally.problem("not_straddled", "T162 5.1(e)", "The curve has no peak between its points.")
    else:
        low, high = (text(peak.water + side, "0.1", signed=True) for side in straddle.WINDOW_PCT)
        tally.problem(
            "not_straddled",
            "T162 5.1(e)",
            f"No three points straddle the peak at {text(peak.water, '0.1', signed=True)} %. They "
            f"must lie from {low} to {high} %, on both sides of it, in steps of 1 to 2.5 %.",
        )


def _advise(points: Sequence[Point], peak: Point | None) -> Advice:
    z = straddle.next_water_pct(points, peak)
    if z is None:
        return Advice(message=f"No water from −4 to +6 % will straddle the peak: {_USE_T111}.")
    return hilf.advise(z)


def _tally_peak(sheet: T162Worksheet, tally: Tally, peak: Point) -> None:
    tally.value("max_converted_wet_density_t_m3", peak.density, "0.01", for_calc="0.001")
    tally.value("peak_added_water_pct", peak.water, "0.1")
    if sheet.field_moisture_pct is not None:
        optimum = hilf.on_dry_basis(peak, sheet.field_moisture_pct)
        tally.value("optimum_moisture_pct", optimum.water, "0.5", for_calc="0.1")
        tally.value("max_dry_density_t_m3", optimum.density, "0.01", for_calc="0.001")
    if sheet.field_wet_density_t_m3 is None:
        return
    if (sheet.oversize_pct or 0) > t166.MAX_OVERSIZE_PCT:
        message = "There is no relative compaction for material with over 40 % oversize."
        tally.warn("too_much_oversize", "T166 2(a)", message)
    elif maximum := nearest(peak.density, "0.001"):  # as 7(c) passes it on
        t166.relative_compaction(tally, sheet.field_wet_density_t_m3, maximum, sheet)


def _warn_of_delay(sheet: T162Worksheet, tally: Tally) -> None:
    if sheet.time_limit_h is None or not sheet.specimens:
        return
    hours = sheet.hours_between(sheet.mixed_at or sheet.sampled_at, sheet.compaction_finished_at)
    if hours is None:
        tally.warn(
            "time_limit_unchecked",
            "T162 2(e)",
            "To check the time limit, give mixed_at or sampled_at, "
            "and a compaction_finished_at that is later.",
        )
    elif hours > exact(sheet.time_limit_h):
        tally.warn(
            "time_limit_passed",
            "T162 2(e)",
            f"Compaction ended {text(hours, '0.01')} h after "
            f"{'mixing' if sheet.mixed_at else 'sampling'}; the limit is "
            f"{plain(sheet.time_limit_h)} h.",
        )


def _litres(sheet: T162Worksheet) -> int:
    return 1 if sheet.mould_volume_ml < 1500 else 2


def _compaction(sheet: T162Worksheet) -> Compaction:
    layers = 3 if sheet.effort == "standard" else 5  # 5.2(e)
    return Compaction(layers, 25 * _litres(sheet), _RAMMERS[sheet.effort]["drop_mm"])


def _passes_on(result: Result) -> dict[str, float | str]:
    given: dict[str, float | str] = {
        "reference_method": "T162",
        "effort": result.particulars["effort"],
    }
    given["max_density_t_m3"] = float(result.reported["for_calc_max_converted_wet_density_t_m3"])
    if optimum := result.reported.get("for_calc_optimum_moisture_pct"):
        given["optimum_moisture_pct"] = float(optimum)
    return given


def _check_apparatus(sheet: T162Worksheet, apparatus: Apparatus) -> Iterator[Finding]:
    yield from apparatus.mould.check("T162 3(a)", **_MOULDS[_litres(sheet)])
    yield from apparatus.rammer.check(
        "T162 3(b)", face_diameter_mm=Range.around(50, 0.4), **_RAMMERS[sheet.effort]
    )
    yield from apparatus.balance.check("T162 3(d)", limit_of_performance_g=Range.of(0, 5))


METHOD = Method(
    name="t162",
    title="RMS T162 (October 2012): Compaction control test (rapid method)",
    worksheet=T162Worksheet,
    calculate=_calculate,
    compaction=_compaction,
    check_apparatus=_check_apparatus,
    notes=(
        "The straddle of 5.1(e) is judged on added water, since moisture contents are not known on "
        "the day. Zm is the apparent moisture variation: positive means dry of optimum.",
        "Any relative compaction is by RMS T166.",
    ),
    passes_on=_passes_on,
)
