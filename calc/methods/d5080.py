"""ASTM D5080-00: rapid determination of percent compaction."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from fractions import Fraction
from statistics import mean
from typing import Annotated, ClassVar, Literal

from pydantic import ConfigDict, Field

from calc import curves, soil
from calc.apparatus import Compaction, Mould, Rammer, Range
from calc.curves import Curve, Point
from calc.field import compaction, located
from calc.field.located import Located
from calc.labels import label, unit
from calc.locations import failed_early
from calc.method import Method, Wording
from calc.methods import hilf
from calc.numbers import exact, nearest, plain, text
from calc.result import Finding, Result
from calc.tally import Tally
from calc.worksheet import (
    MAX_SPECIMENS,
    Density,
    Fault,
    Flag,
    InMoulds,
    Number,
    Scatter,
    Share,
    Text,
    as_first_published,
)

_SIEVE = "4.75 mm"
_MUCH_OVERSIZE_PCT = 40
_OTHERS = "The other densities are of the minus No. 4 fraction."
_STEP_PCT = 2  # 11.10.2
_LEAST_STEP_PCT = Fraction("0.75")
_ONE_PERCENT_T_M3 = Fraction("0.05")  # A1.1.3
_ACCURATE_PCT = Range.of(-4, 6)  # 6.2
_KN_M3 = Fraction("9.807")  # Eq. 16
_LBM_FT3 = 1000 * Fraction("0.3048") ** 3 / Fraction("0.45359237")
# D5080 gives no tolerances. These are soildaq's own, around D698 Method A.
_APPARATUS = "D5080 7.2 (soildaq's limit)"
_MOULD_ML = Range.of(920, 970)
_RAMMER = {"mass_kg": Range.around(2.5, 0.05), "drop_mm": Range.around(305, 6.1)}
_PARTICULARS = (  # 12.1
    *("location", "elevation_m", "field_density_method", "hole_volume_ml", "moisture_method"),
    *("apparatus", "comments", "description"),
)


class D5080Worksheet(Scatter, InMoulds, Located):
    """A D5080 test's masses and particulars. The field density is lowered for any oversize."""

    model_config = ConfigDict(
        json_schema_extra=as_first_published("mould_volume_ml", "field_wet_density_t_m3")
    )
    needs_field_density: ClassVar[str | None] = "field_wet_density_t_m3"

    method: Literal["d5080"]
    moisture_adjustment_pct: Annotated[Number, Field(ge=-5, le=5)] | None = None
    specified_d_pct: Annotated[Number, Field(ge=50, le=120)] | None = None
    inch_pound: Flag = False
    fines_pct: Share | None = None
    particle_density_t_m3: Density | None = None
    location: Text | None = None
    elevation_m: Annotated[Number, Field(ge=-10_000, le=10_000)] | None = None
    field_density_method: Text | None = None
    moisture_method: Text | None = None
    apparatus: Text | None = None
    comments: Text | None = None
    description: Text | None = None
    specimens: list[hilf.HilfSpecimen] = Field(default=[], max_length=MAX_SPECIMENS)

    @property
    def passing_t_m3(self) -> Fraction | None:
        """Give the field wet density of the minus No. 4 fraction (11.2)."""
        whole_t_m3 = self.field_wet_density_t_m3
        return compaction.passing(self, whole_t_m3) if whole_t_m3 else None

    def conflicts(self) -> list[Fault]:
        if found := super().conflicts():
            return found
        if (sheet := self.resolved()).field_wet_density_t_m3 and sheet.passing_t_m3 is None:
            return [(("oversize_pct",), "leaves no room for soil. Check it, and its density")]
        return []


def at_field_moisture(z_pct: Fraction) -> bool:
    return nearest(z_pct, "0.1") == 0


def _calculate(sheet: D5080Worksheet, tally: Tally) -> None:
    measured = hilf.tabulate(tally, sheet.specimens, sheet.mould_volume_ml)
    points = curves.distinct(measured)
    first = [density for z, density in measured if at_field_moisture(z)]
    tally.describe(sheet, *_PARTICULARS, "oversize_pct")
    tally.particulars["effort"] = "standard"  # 11.8: D698
    tally.particulars["fraction_tested"] = "minus No. 4 (4.75 mm)"
    _tally_field(sheet, tally)
    peak = _find_peak(tally, points)
    tally.curve = _curve(measured, points, peak)
    if first:
        _tally_c(sheet, tally, mean(first))
    else:
        tally.problem("no_field_specimen", "D5080 11.8", "No specimen is at field moisture.")
        tally.advice = hilf.advise(Fraction(0))
    if peak:
        _from_peak(sheet, tally, peak)
    if sheet.field_moisture_pct is not None:
        _tally_dry(sheet, tally, sheet.field_moisture_pct, measured)
    if sheet.fines_pct is not None and sheet.fines_pct <= 15:
        tally.warn("few_fines", "D5080 1.2", "This method is meant for soils with over 15 % fines.")


def _tally_field(sheet: D5080Worksheet, tally: Tally) -> None:
    if not (sheet.field_wet_density_t_m3 and (passing_t_m3 := sheet.passing_t_m3)):
        return
    _density(sheet, tally, "field_wet_density", exact(sheet.field_wet_density_t_m3))
    assert tally.chart
    tally.chart.field_density = passing_t_m3
    if sheet.oversize_pct:
        _density(sheet, tally, "passing_wet_density", passing_t_m3)
        if sheet.oversize_pct > _MUCH_OVERSIZE_PCT:
            message = f"With over {_MUCH_OVERSIZE_PCT} % of oversize, the correction is doubtful."
            tally.warn("much_oversize", "D5080 11.2 (soildaq's limit)", message)
        if passing_t_m3 > exact(sheet.field_wet_density_t_m3):
            message = (
                "The oversize is less dense than the ground, which raises the compaction. Its "
                "density must be that of the stones themselves."
            )
            tally.warn("light_oversize", "D5080 11.2", message)


def _recorded(point: Point) -> Fraction:
    """Give a density as the technician compares it in 11.11."""
    return nearest(point.density, "0.001")


def _beyond(point: Point, direction: int) -> Fraction:
    return nearest(point.water, "0.5") + direction * _STEP_PCT


def _near(points: Sequence[Point], water: int) -> Point | None:
    return next((point for point in points if abs(point.water - water) < Fraction(1, 2)), None)


def _one_percent_allowed(points: Sequence[Point]) -> bool:
    first, second = points[0], _near(points, 2)
    if second is None or _near(points, 0) != first:
        return False
    return 0 < _recorded(first) - _recorded(second) <= _ONE_PERCENT_T_M3


def _find_peak(tally: Tally, points: Sequence[Point]) -> Point | None:
    if len(points) < 3:
        message = f"Three points at least 0.5 % apart are needed, and there are {len(points)}."
        tally.problem("too_few_points", "D5080 4.1", message)
        if points and _recorded(points[-1]) >= _recorded(points[0]):
            tally.advice = hilf.advise(_beyond(points[-1], +1))
        elif points:
            alternative = Fraction(1) if _one_percent_allowed(points) else None
            tally.advice = hilf.advise(_beyond(points[0], -1), alternative)
        return None
    top = curves.densest(points)
    inner = min(max(top, 1), len(points) - 2)
    if _recorded(points[inner]) == _recorded(points[top]) and (
        peak := curves.peak([curves.parabola(*(three := _a_b_c(points, inner)))])
    ):
        return _spaced(tally, three, peak)
    if top == 0 and _one_percent_allowed(points) and (third := _near(points, 1)):
        return _one_percent(tally, (points[0], third, _near(points, 2) or third))
    wetter = top == len(points) - 1
    tally.problem(
        "not_straddled",
        "D5080 11.11.3.2" if wetter else "D5080 11.11.5.2",
        f"The density has not yet fallen on the {'wet' if wetter else 'dry'} side.",
    )
    tally.advice = hilf.advise(_beyond(points[-1], +1) if wetter else _beyond(points[0], -1))
    return None


def _neighbours(waters: Sequence[Fraction], index: int) -> tuple[int, int]:
    """Find the points nearest to 2 % on either side of B (11.12). Of two alike, take the nearer."""

    def nearest_to(water: Fraction, among: range) -> int:
        after = bisect(waters, water, among.start, among.stop)
        either = [other for other in (after - 1, after) if other in among]
        return min(either, key=lambda other: (abs(waters[other] - water), abs(other - index)))

    return (
        nearest_to(waters[index] - _STEP_PCT, range(index)),
        nearest_to(waters[index] + _STEP_PCT, range(index + 1, len(waters))),
    )


def _a_b_c(points: Sequence[Point], index: int) -> tuple[Point, Point, Point]:
    a, c = _neighbours([point.water for point in points], index)
    return points[a], points[index], points[c]


def _curve(measured: Sequence[Point], points: Sequence[Point], peak: Point | None) -> Curve:
    waters = [point.water for point in points]
    neighbours = [_neighbours(waters, index) for index in range(1, len(points) - 1)]
    by_one_percent = len(points) > 2 and _one_percent_allowed(points) and _near(points, 1)
    return Curve("D5080 11.12", measured, "parabola", peak, neighbours, 2 if by_one_percent else 0)


def _spaced(tally: Tally, three: tuple[Point, Point, Point], peak: Point) -> Point:
    a, b, c = three
    assert tally.chart
    tally.chart.curve, tally.chart.peak = [curves.parabola(a, b, c)], peak
    dry_step, wet_step = b.water - a.water, c.water - b.water
    if min(dry_step, wet_step) < _LEAST_STEP_PCT:
        message = f"Points A, B and C must be {plain(_LEAST_STEP_PCT)} % or more apart."
        tally.problem("steps_too_small", "D5080 11.10.2", message)
        tally.advice = hilf.advise(_beyond(b, +1 if wet_step < _LEAST_STEP_PCT else -1))
    waters = ", ".join(text(point.water, "0.1", signed=True) for point in three)
    tally.particulars["points_a_b_c"] = f"{waters} % added water"
    return peak


def _one_percent(tally: Tally, three: tuple[Point, Point, Point]) -> Point | None:
    peak = curves.parabola(*three).crest()
    if peak is None or peak.water < three[0].water - 2:
        message = "The 1 % method's three points give no peak within 2 % of them."
        tally.problem("no_peak", "D5080 A1.3", message)
        tally.advice = hilf.advise(_beyond(three[0], -1))
        return None
    if peak.water < three[0].water:
        message = "The 1 % method puts the peak outside its points. Drying back would confirm it."
        tally.warn("peak_outside_points", "D5080 A1.1.3", message)
    return _spaced(tally, three, peak)


def _density(sheet: D5080Worksheet, tally: Tally, name: str, density: Fraction) -> None:
    tally.value(f"{name}_t_m3", density, "0.001")
    if sheet.inch_pound:
        tally.value(f"{name}_lbm_ft3", density * _LBM_FT3, "0.1")


def _tally_c(sheet: D5080Worksheet, tally: Tally, first_t_m3: Fraction) -> None:
    if (field_t_m3 := sheet.passing_t_m3) is None:
        return
    c_value = 100 * field_t_m3 / first_t_m3
    tally.value("c_value_pct", c_value, "0.1", early=True)
    if sheet.specified_d_pct and nearest(c_value, "0.1") < exact(sheet.specified_d_pct):
        tally.warn(
            "c_below_specified",
            "D5080 11.9",
            f"C is {text(c_value, '0.1')} %. D cannot be more, so it will not reach the "
            f"specified {plain(sheet.specified_d_pct)} %.",
        )


def _tally_d(sheet: D5080Worksheet, tally: Tally, max_t_m3: Fraction) -> None:
    if (field_t_m3 := sheet.passing_t_m3) is None:
        return
    d_value = 100 * field_t_m3 / max_t_m3
    tally.value("d_value_pct", d_value, "0.1")
    if sheet.specified_d_pct and nearest(d_value, "0.1") < exact(sheet.specified_d_pct):
        message = (
            f"D is {text(d_value, '0.1')} %, under the specified {plain(sheet.specified_d_pct)} %."
        )
        tally.warn("d_below_specified", "D5080 11.23", message)


def _from_peak(sheet: D5080Worksheet, tally: Tally, peak: Point) -> None:
    _density(sheet, tally, "max_converted_wet_density", peak.density)
    tally.value("peak_added_water_pct", peak.water, "0.1")
    _tally_d(sheet, tally, peak.density)
    if sheet.moisture_adjustment_pct is None:
        adjustment, source = soil.estimated_adjustment_pct(peak), "estimated at 85 % saturation"
    else:
        adjustment, source = exact(sheet.moisture_adjustment_pct), "the laboratory's own chart"
    tally.particulars["moisture_adjustment_source"] = source
    tally.value("moisture_adjustment_pct", adjustment, "0.1")
    tally.value("estimated_moisture_deviation_pct", -(peak.water + adjustment), "0.1")
    if not _ACCURATE_PCT.holds(nearest(peak.water, "0.1")):
        message = "The peak is outside −4 to +6 %, where the estimate of wf − wo is less accurate."
        tally.warn("far_from_optimum", "D5080 6.2", message)
    if (moisture_pct := sheet.field_moisture_pct) is not None:
        optimum = hilf.on_dry_basis(peak, moisture_pct).water
        tally.value("optimum_moisture_pct", optimum, "0.1")
        tally.value("moisture_deviation_pct", exact(moisture_pct) - optimum, "0.1")
        _dried(sheet, tally, "max", peak.density, moisture_pct)


def _dried(
    sheet: D5080Worksheet, tally: Tally, name: str, wet_t_m3: Fraction, moisture_pct: float
) -> None:
    dry = soil.dry_density(wet_t_m3, exact(moisture_pct))
    _density(sheet, tally, f"{name}_dry_density", dry)
    tally.value(f"{name}_dry_unit_weight_kn_m3", _KN_M3 * dry, "0.01")


def _tally_dry(
    sheet: D5080Worksheet, tally: Tally, moisture_pct: float, measured: Sequence[Point]
) -> None:
    """Complete the test for the record (11.24)."""
    if field_t_m3 := sheet.passing_t_m3:
        _dried(sheet, tally, "field", field_t_m3, moisture_pct)
    if first := [density for z, density in measured if at_field_moisture(z)]:
        _dried(sheet, tally, "first", mean(first), moisture_pct)
    hilf.tabulate_dry(tally, measured, moisture_pct)


def _check_tools(_: D5080Worksheet, mould: Mould, rammer: Rammer) -> Iterator[Finding]:
    yield from mould.check(_APPARATUS, volume_ml=_MOULD_ML)
    yield from rammer.check(_APPARATUS, **_RAMMER)


def _wording(result: Result) -> Wording:
    labels = {
        **located.labels(result, "wet", _SIEVE),
        "peak_added_water_pct": "Added water at the peak, zm",
        "max_converted_wet_density_t_m3": "Maximum wet density at field moisture",
        "max_converted_wet_density_lbm_ft3": "Maximum wet density at field moisture",
    }
    labels |= {
        n: f"{labels.get(n) or label(n)}, in pounds" for n in result.values if unit(n) == "lbm/ft³"
    }
    notes = ["Densities are of the minus No. 4 fraction."]
    if compaction.has_oversize(result):
        labels["field_wet_density_t_m3"] = f"Field wet density, {compaction.WHOLE}"
        notes = [f"The field wet density is lowered for the oversize (11.2). {_OTHERS}"]
    if failed_early(result):
        labels["c_value_pct"] = "D value, from the C value"
        notes.append("D cannot be more than C, so the test was ended as failed (11.9).")
    elif result.valid:
        notes.append("C and D from the day of the test are the basis for acceptance (Note 11).")
    leads = (
        "d_value_pct",
        "moisture_deviation_pct",
        "estimated_moisture_deviation_pct",
        "c_value_pct",
    )
    return Wording(leads, labels, ["inch_pound", *located.UNPRINTED], notes)


METHOD = Method(
    name="d5080",
    short_title="ASTM D5080-00",
    subject="Rapid determination of percent compaction",
    clause="D5080 11",
    worksheet=D5080Worksheet,
    calculate=_calculate,
    wording=_wording,
    mould_volume_ml=lambda _: (_APPARATUS, _MOULD_ML),
    from_peak=_from_peak,
    compaction=lambda _: Compaction(3, 25, _RAMMER["drop_mm"]),
    check_tools=_check_tools,
    issued_before_oven=True,
    reports=_PARTICULARS,
    sieve=lambda _: _SIEVE,
    oversize_sieve_mm=4.75,
)
