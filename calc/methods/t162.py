"""RMS T162 (October 2012): the rapid compaction control test."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import Field

from calc import curves
from calc.apparatus import Compaction, Mould, Rammer, Range
from calc.curves import Curve, Fit, Point
from calc.field import compaction, located
from calc.field.located import Located
from calc.method import AddedWater, Method, Window, Wording
from calc.methods import hilf, straddle
from calc.numbers import exact, nearest, plain, text
from calc.result import Advice, Finding, Result
from calc.tally import Tally
from calc.worksheet import (
    MAX_SPECIMENS,
    MOST_SPREAD_T_M3,
    Density,
    Effort,
    Grams,
    InMoulds,
    Number,
    Scatter,
    Text,
    Times,
    mould_volumes_ml,
)

_SIEVE = "37.5 mm"
_USE_T111 = "cure the sample and test it by T111"
_ONLY_ON_ADDED_WATER = (
    "met on added water, as it was judged on the day, but not on the oven's moisture contents"
)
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


class T162Worksheet(Scatter, Times, InMoulds, Located):
    """A T162 test's masses and particulars."""

    method: Literal["t162"]
    effort: Effort = "standard"
    fit: Fit = "parabola"
    fraction_tested: Text = "passing 37.5 mm"
    field_method: Literal["T119", "T125", "T173"] | None = None  # T166 5.1(a)
    particle_density_t_m3: Density | None = None
    time_limit_h: Annotated[Number, Field(gt=0, le=1000)] | None = None
    expected_peak_pct: Annotated[Number, Field(ge=-10, le=10)] | None = Field(
        None, description="Negative for a soil that must be dried back. It only guides the advice"
    )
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


def _rest_of_plan(sheet: Mapping[str, Any], known_pct: Sequence[Fraction]) -> list[Fraction]:
    """Plan the first three specimens. After those, each is compacted before another is advised."""
    if len(known_pct) >= 3:
        return []
    aim = straddle.Aim(sheet.get("expected_peak_pct"), sheet.get("field_moisture_pct"))
    return aim.trio_from(known_pct)


def _calculate(sheet: T162Worksheet, tally: Tally) -> None:
    measured = hilf.tabulate(tally, sheet.specimens, sheet.mould_volume_ml)
    points = curves.distinct(measured)
    peak = curves.peak(curve := curves.fitted(points, sheet.fit))
    tally.curve = Curve("T162 A.1", measured, sheet.fit, peak)
    assert tally.chart
    tally.chart.curve, tally.chart.peak = curve, peak
    if peak:
        low, high = straddle.WINDOW_PCT
        tally.chart.window = peak.water + low, peak.water + high
    tally.describe(sheet, "effort", "fraction_tested", "fit", "field_method")
    tally.problems += filter(None, (check_added_water(z) for z, _ in sorted(measured)))
    if tally.problems:
        tally.advice = _no_advice(f"Discard what is outside −4 to +6 %, or {_USE_T111}.")
    if not (peak and straddle.straddled(measured, peak)):
        _not_straddled(tally, points, peak)
        tally.advice = tally.advice or _advise(sheet, measured, peak)
    elif (moisture_pct := sheet.field_moisture_pct) is not None:
        dry = [hilf.on_dry_basis(point, moisture_pct) for point in measured]
        if not straddle.straddled(dry, hilf.on_dry_basis(peak, moisture_pct)):
            tally.particulars["straddle"] = _ONLY_ON_ADDED_WATER
    if peak:
        _from_peak(sheet, tally, peak)
    if measured:
        largest = max((z for z, _ in measured), key=lambda z: (abs(z), z))
        tally.value("largest_adjustment_pct", largest, "0.5")
    if sheet.field_moisture_pct is not None:
        hilf.tabulate_dry(tally, measured, sheet.field_moisture_pct)
    if field := sheet.field_wet_density_t_m3:
        tally.chart.field_density = compaction.passing(sheet, field)
        if sheet.field_moisture_pct is not None:
            compaction.tally_field_dry(tally, field, sheet.field_moisture_pct, sheet)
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


def _no_advice(message: str) -> Advice:
    return Advice(message=message, plan_pct=[])


def _advise(sheet: T162Worksheet, measured: Sequence[Point], peak: Point | None) -> Advice:
    aim = straddle.Aim(sheet.expected_peak_pct, sheet.field_moisture_pct)
    if (z := straddle.next_water_pct(measured, peak, aim)) is None:
        return _no_advice(f"No water from −4 to +6 % will straddle the peak: {_USE_T111}.")
    waters = [point.water for point in curves.distinct(measured)]
    plan = aim.trio_from(waters) if len(waters) < 2 else [z]
    if aim.expected_pct is not None:
        z = min(plan, key=lambda water: abs(water - exact(aim.expected_pct or 0)))
    elif waters and z not in plan:
        plan = aim._replace(expected_pct=float(z)).trio_from(waters, straddle.SECOND_STEP_PCT)
    return hilf.advise(z).model_copy(update={"plan_pct": [float(water) for water in plan]})


def _from_peak(sheet: T162Worksheet, tally: Tally, peak: Point) -> None:
    tally.value("max_converted_wet_density_t_m3", peak.density, "0.01", for_calc="0.001")
    tally.value("peak_added_water_pct", peak.water, "0.1")
    if sheet.field_moisture_pct is not None:
        optimum = hilf.on_dry_basis(peak, sheet.field_moisture_pct)
        tally.value("optimum_moisture_pct", optimum.water, "0.5", for_calc="0.1")
        tally.value("max_dry_density_t_m3", optimum.density, "0.01", for_calc="0.001")
    if sheet.field_wet_density_t_m3 is None:
        return
    if (sheet.oversize_pct or 0) > compaction.MAX_OVERSIZE_PCT:
        message = "There is no relative compaction for material with over 40 % oversize."
        tally.warn("too_much_oversize", "T166 2(a)", message)
    elif maximum := nearest(peak.density, "0.001"):  # as 7(c) passes it on
        compaction.relative_compaction(tally, sheet.field_wet_density_t_m3, maximum, sheet)


def _warn_of_delay(sheet: T162Worksheet, tally: Tally) -> None:
    if sheet.time_limit_h is None or not sheet.specimens:
        return
    hours = sheet.hours_between(sheet.mixed_at or sheet.sampled_at, sheet.compaction_finished_at)
    if hours is None:
        tally.warn(
            "time_limit_unchecked",
            "T162 2(e)",
            "To check the time limit, give the time of mixing or sampling, "
            "and a later time at which compaction finished.",
        )
    elif hours > exact(sheet.time_limit_h):
        tally.warn(
            "time_limit_passed",
            "T162 2(e)",
            f"Compaction ended {text(hours, '0.01')} h after "
            f"{'mixing' if sheet.mixed_at else 'sampling'}; the limit is "
            f"{plain(sheet.time_limit_h)} h.",
        )


def _window(sheet: T162Worksheet, _: datetime | None) -> Window:
    if not (sheet.time_limit_h and (since := sheet.mixed_at or sheet.sampled_at)):
        return Window()
    return Window("T162 2(e)", None, since + timedelta(hours=sheet.time_limit_h), voids=False)


def _litres(sheet: T162Worksheet) -> int:
    return 2 if min(mould_volumes_ml(sheet), default=0) >= 1500 else 1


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
        given["reference_moisture_pct"] = float(result.reported["field_moisture_pct"])
    if half := (result.uncertainty or {}).get("max_converted_wet_density_t_m3"):
        given["max_density_uncertainty_t_m3"] = min(round(half, 3), MOST_SPREAD_T_M3)
    return given | compaction.oversize_passed_on(result)


def _falls_back_to(sheet: Mapping[str, Any]) -> dict[str, Any]:
    """2(b) names T111. At modified effort, its like is T112."""
    procedure = "t112" if sheet.get("effort") == "modified" else "t111"
    return {"method": "proctor", "procedure": procedure, "sieve_mm": 37.5}


def _check_tools(sheet: T162Worksheet, mould: Mould, rammer: Rammer) -> Iterator[Finding]:
    yield from mould.check("T162 3(a)", **_MOULDS[_litres(sheet)])
    yield from rammer.check(
        "T162 3(b)", face_diameter_mm=Range.around(50, 0.4), **_RAMMERS[sheet.effort]
    )


def _wording(result: Result) -> Wording:
    stony, has_field = compaction.has_oversize(result), "relative_compaction_pct" in result.reported
    whole, passing = (f", {compaction.WHOLE}", ", passing 37.5 mm") if stony else ("", "")
    labels = {
        **located.labels(result, "wet", _SIEVE),
        "peak_added_water_pct": "Apparent moisture variation, Zm",
        "max_converted_wet_density_t_m3": f"Maximum converted wet density{passing}",
        "max_dry_density_t_m3": f"Maximum converted dry density{passing}",
        "field_dry_density_t_m3": f"Field dry density{passing}",
        "max_bulk_density_t_m3": f"Maximum wet bulk density{whole}",
        "field_wet_density_t_m3": f"Field wet density{whole}",
        "straddle": "Straddle of 5.1(e)",
    }
    unprinted = [
        *("expected_peak_pct", "dry_densities_of", *located.UNPRINTED),
        *compaction.unlike(result),
        *([] if stony else ["max_bulk_density_t_m3"]),
    ]
    notes = ["The straddle of 5.1(e) is judged on added water."]
    if "optimum_moisture_pct" in result.reported:
        notes.append(
            "Zm is a share of the wet mass, so it is less than the gap between the field and "
            "optimum moisture contents."
        )
    if has_field:
        notes.append("The relative compaction is by RMS T166.")
    if has_field and stony:
        notes.append(
            f"{compaction.OVERSIZE} Moisture contents and the plot are of {compaction.PASSING}."
        )
    first = "relative_compaction_pct" if has_field else "max_converted_wet_density_t_m3"
    return Wording((first, "peak_added_water_pct"), labels, unprinted, notes)


METHOD = Method(
    name="t162",
    short_title="RMS T162",
    edition="October 2012",
    subject="Compaction control test (rapid method)",
    clause="T162 6",
    oversize_sieve_mm=37.5,
    worksheet=T162Worksheet,
    calculate=_calculate,
    wording=_wording,
    mould_volume_ml=lambda sheet: ("T162 3(a)", _MOULDS[_litres(sheet)]["volume_ml"]),
    from_peak=_from_peak,
    compaction=_compaction,
    check_tools=_check_tools,
    check_balance=lambda balance: balance.check("T162 3(d)", limit_of_performance_g=Range.of(0, 5)),
    window=_window,
    is_timed=lambda sheet: "time_limit_h" in sheet,
    added_water=AddedWater(straddle.ADDED_WATER_PCT, check_added_water, _rest_of_plan),
    issued_before_oven=True,
    passes_on=_passes_on,
    falls_back_to=_falls_back_to,
    sieve=lambda _: _SIEVE,
)
