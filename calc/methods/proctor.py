"""The Proctor test: dry density against moisture content, by a procedure that is data."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any

from calc import curves, soil
from calc.apparatus import Compaction, Mould, Rammer
from calc.curves import Point
from calc.field import compaction, located, workings
from calc.method import Method, Wording
from calc.methods import dry_curve
from calc.methods.proctor_procedures import CLOSE_PCT, ROW_FIELDS, SHIPPED, Procedure, near
from calc.methods.proctor_worksheet import ProctorWorksheet, other_size
from calc.numbers import exact, nearest, plain, text
from calc.result import Finding, Result
from calc.slips import PCF_IN_T_M3
from calc.tally import Tally
from calc.worksheet import (
    MOST_SPREAD_T_M3,
    mould_volumes_ml,
)

_CLAUSE = "soildaq"  # no standard is quoted, so every rule is put as our own
_TITLE = "Dry density/moisture content relation"
_RULES = dry_curve.Rules(_CLAUSE, _CLAUSE, _CLAUSE, least_points=3, least_drier=1)
_MUCH_OVERSIZE_PCT = 25
_SMALL_SAMPLE_G = 20
_STEEP_T_M3 = Fraction("0.15")  # for each 1 % of moisture


def _calculate(sheet: ProctorWorksheet, tally: Tally) -> None:
    _describe_procedure(sheet, tally)
    peak = dry_curve.tally_curve(sheet, tally, _RULES)
    dry_curve.judge_points(tally, _RULES, may_drain=True)
    if peak:
        _from_peak(sheet, tally, peak)
    if _in_pounds(sheet):
        assert tally.chart
        tally.chart.pounds = True
        for point in tally.points:
            densities = {n: value for n, value in point.items() if n.endswith("_t_m3")}
            point |= {_as_pcf(n): value * PCF_IN_T_M3 for n, value in densities.items()}
    if row := sheet.row:
        _warn_of_departures(sheet, tally, row)
    _doubt_the_points(sheet, tally)
    _judge_oversize(sheet, tally, peak)
    if sheet.field_wet_density_t_m3:
        _tally_field(sheet, tally)
    tally.describe(sheet, "curing_h")


def _describe_procedure(sheet: ProctorWorksheet, tally: Tally) -> None:
    said, row, size = tally.particulars, sheet.row, sheet.size
    tally.describe(sheet, "procedure")
    if row:
        if row.confirmed_by and row.confirmed_on:
            said["standard"] = row.standard
            said["procedure_confirmed"] = f"{row.confirmed_on}, by {row.confirmed_by}"
        said["rammer_and_drop"] = f"{plain(row.rammer_kg)} kg, {plain(row.drop_mm)} mm"
        sizes = [size] if size else row.sizes
        said["layers_and_blows"] = ", or ".join(
            f"{row.layers} × {each.blows} in a {plain(each.volume_ml)} mL mould" for each in sizes
        )
        efforts = dict.fromkeys(text(row.effort_kj_m3(each), "1") for each in sizes)
        said["nominal_effort_kj_m3"] = " or ".join(efforts)
    if sieve_mm := sheet.sieve_mm or (size and size.sieve_mm):
        said["sieve_mm"] = plain(sieve_mm)


def _in_pounds(sheet: ProctorWorksheet) -> bool:
    return sheet.pounds or bool(sheet.row and sheet.row.pounds)


def _as_pcf(name: str) -> str:
    return name.replace("_t_m3", "_pcf")


def _step(size: float) -> str:
    return f"{Decimal(str(size)).normalize():f}"


def _from_peak(sheet: ProctorWorksheet, tally: Tally, peak: Point) -> None:
    row, peaks = sheet.row, {"": peak}
    if sheet.oversize_pct and sheet.oversize_density_t_m3:
        share, stones_pct = exact(sheet.oversize_pct), exact(sheet.oversize_moisture_pct or 0)
        peaks["corrected_"] = Point(
            ((100 - share) * peak.water + share * stones_pct) / 100,
            soil.with_oversize(peak.density, share, exact(sheet.oversize_density_t_m3)),
        )
    for which, (moisture, density) in peaks.items():
        step = _step(row.density_step_t_m3) if row else "0.001"
        tally.value(f"{which}max_dry_density_t_m3", density, step, for_calc="0.001")
        if _in_pounds(sheet):
            tally.value(f"{which}max_dry_density_pcf", density * PCF_IN_T_M3, "0.1")
        step = _step(row.moisture_step_pct) if row else "0.1"
        tally.value(f"{which}optimum_moisture_pct", moisture, step, for_calc="0.1")
    if sheet.field_wet_density_t_m3 and (bulk := nearest(peak.density, "0.001")):
        if sheet.oversize_pct and (stones_t_m3 := sheet.oversize_density_t_m3):
            bulk = soil.with_oversize(bulk, exact(sheet.oversize_pct), exact(stones_t_m3))
        compaction_pct = 100 * workings.whole_dry_density_t_m3(vars(sheet)) / bulk
        tally.value("max_bulk_density_t_m3", bulk, "0.01", for_calc="0.001")
        tally.value("relative_compaction_pct", compaction_pct, "0.5", for_calc="0.1")


def _tally_field(sheet: ProctorWorksheet, tally: Tally) -> None:
    tally.particulars["basis"] = "dry"
    if effort := compaction.EFFORTS.get((sheet.procedure or "").upper()):
        tally.particulars["effort"] = effort
    dry_t_m3 = workings.whole_dry_density_t_m3(vars(sheet))
    tally.value("field_dry_density_t_m3", dry_t_m3, "0.01", for_calc="0.001")
    tally.value("field_moisture_pct", exact(sheet.field_moisture_pct or 0), "0.1")
    if (sheet.oversize_pct or 0) > compaction.MAX_OVERSIZE_PCT:
        message = f"With over {compaction.MAX_OVERSIZE_PCT} % of oversize, there is no compaction."
        tally.problem("too_much_oversize", "T166 2(a)", message)


def _warn_of_departures(sheet: ProctorWorksheet, tally: Tally, row: Procedure) -> None:
    assert tally.curve
    count = len(curves.distinct(tally.curve.measured))
    if not tally.problems and count < row.least_points:
        whose = f"The laboratory's procedure asks for {row.least_points}"
        usual = whose if row.confirmed_by else f"{row.least_points} are usual"
        tally.warn("few_points", _CLAUSE, f"The curve has {count} points. {usual}.")
    for volume_ml in mould_volumes_ml(sheet) if (size := sheet.size) else ():
        if size and not near(size.volume_ml, CLOSE_PCT).holds(volume_ml):
            tally.warn(
                "unusual_mould",
                _CLAUSE,
                f"The mould's {plain(volume_ml)} mL is over {CLOSE_PCT} % from the nominal "
                f"{plain(size.volume_ml)} mL, which changes the effort. Check its volume.",
            )


def _doubt_the_points(sheet: ProctorWorksheet, tally: Tally) -> None:
    assert tally.curve
    samples_g = [grams for specimen in sheet.specimens for grams in specimen.samples_g()]
    if samples_g and min(samples_g) < _SMALL_SAMPLE_G:
        message = (
            f"A tin held only {plain(min(samples_g))} g of soil. Under {_SMALL_SAMPLE_G} g, a "
            "small error in weighing is a large one in moisture content."
        )
        tally.warn("small_sample", _CLAUSE, message)
    slopes = [
        (abs(wetter.density - drier.density) / (wetter.water - drier.water), drier.water)
        for drier, wetter in pairwise(curves.distinct(tally.curve.measured))
    ]
    if slopes and (steepest := max(slopes))[0] > _STEEP_T_M3:
        message = (
            f"From {text(steepest[1], '0.1')} %, the density changes by "
            f"{text(steepest[0], '0.01')} t/m³ for each 1 % of moisture. Few soils are so steep: "
            "check the masses and the tins."
        )
        tally.warn("steep_curve", _CLAUSE, message)


def _judge_oversize(sheet: ProctorWorksheet, tally: Tally, peak: Point | None) -> None:
    share_pct, stones_t_m3 = sheet.oversize_pct, sheet.oversize_density_t_m3
    tally.describe(sheet, "oversize_pct")
    if share_pct is None and (stones_t_m3 or sheet.oversize_moisture_pct is not None):
        message = "The share of oversize is not given, so nothing is corrected for it."
        tally.warn("oversize_not_given", _CLAUSE, message)
    if not share_pct:
        return
    if stones_t_m3 is None:
        message = "The result is not corrected for the oversize, whose density is not given."
        tally.warn("oversize_uncorrected", _CLAUSE, message)
        return
    if sheet.oversize_moisture_pct is None:
        message = "The oversize is taken to hold no water, since its moisture is not given."
        tally.warn("oversize_taken_as_dry", _CLAUSE, message)
    if share_pct > _MUCH_OVERSIZE_PCT:
        message = (
            f"With over {_MUCH_OVERSIZE_PCT} % of oversize, the correction may overstate the "
            "maximum. Check that the procedure suits this soil."
        )
        tally.warn("much_oversize", _CLAUSE, message)
    if peak and exact(stones_t_m3) < peak.density:
        message = (
            f"The oversize density, {plain(stones_t_m3)} t/m³, is less than the compacted soil's, "
            "which lowers the maximum. It must be that of the stones themselves."
        )
        tally.warn("light_oversize", _CLAUSE, message)


def _compaction(sheet: ProctorWorksheet) -> Compaction:
    """Until a logged test has its mould, its blows are those of the first that is listed."""
    assert sheet.row
    row = sheet.row
    return Compaction(row.layers, (sheet.size or row.sizes[0]).blows, near(row.drop_mm, CLOSE_PCT))


def _check_tools(sheet: ProctorWorksheet, mould: Mould, rammer: Rammer) -> Iterator[Finding]:
    row = sheet.row
    assert row
    if row.size_of(mould.volume_ml) is None:
        message = f"{mould} holds {plain(mould.volume_ml)} mL. {other_size(sheet, row)}"
        yield Finding(code="out_of_tolerance", clause=_CLAUSE, message=message)
    figures = (row.rammer_kg, rammer.mass_kg), (row.drop_mm, rammer.drop_mm)
    if not all(near(nominal, CLOSE_PCT).holds(figure) for nominal, figure in figures):
        message = (
            f"{rammer} is {plain(rammer.mass_kg)} kg with a drop of {plain(rammer.drop_mm)} mm. "
            f"Procedure {sheet.procedure} has {plain(row.rammer_kg)} kg and {plain(row.drop_mm)} "
            f"mm, and soildaq takes a rammer within {CLOSE_PCT} % of those."
        )
        yield Finding(code="out_of_tolerance", clause=_CLAUSE, message=message)


def _passes_on(result: Result) -> dict[str, float | str]:
    """Give the uncorrected peak: T166 6.1(b) corrects it for the field test's own oversize."""
    given: dict[str, float | str] = {
        "max_density_t_m3": float(result.reported["for_calc_max_dry_density_t_m3"]),
        "optimum_moisture_pct": float(result.reported["for_calc_optimum_moisture_pct"]),
    }
    procedure = result.particulars.get("procedure", "")
    if procedure in SHIPPED and (effort := compaction.EFFORTS.get(procedure.upper())):
        given = {"reference_method": procedure.upper(), "effort": effort, **given}
    else:
        given["reference_procedure"] = procedure or "a Proctor test by no procedure"
        if sieve_mm := result.particulars.get("sieve_mm"):
            given["reference_sieve_mm"] = float(sieve_mm)
    if half := (result.uncertainty or {}).get("max_dry_density_t_m3"):
        given["max_density_uncertainty_t_m3"] = min(round(half, 3), MOST_SPREAD_T_M3)
    return given | compaction.oversize_passed_on(result)


def _sieve(given: Mapping[str, Any]) -> str:
    sizes_mm = [given["sieve_mm"]] if "sieve_mm" in given else given.get("procedure_sieves_mm", [])
    sizes = " or ".join(dict.fromkeys(f"{plain(float(size))} mm" for size in sizes_mm))
    return sizes or "the sieve"


def _wording(result: Result) -> Wording:
    said = result.particulars
    leads = ["max_dry_density_t_m3", "optimum_moisture_pct"]
    if "max_dry_density_pcf" in result.values:
        leads[0] = "max_dry_density_pcf"
    labels = {"sieve_mm": "Sieve for oversize"}
    if standard := said.get("standard"):
        notes = []
    elif "procedure" in said:
        notes = [
            "No standard is claimed: the laboratory had not confirmed this procedure against its "
            "own copy when the test began. The apparatus and effort are as stated."
        ]
    else:
        notes = ["No procedure was given, so no standard, apparatus or effort is claimed."]
    if "corrected_max_dry_density_t_m3" in result.values:
        leads = [f"corrected_{name}" for name in leads]
        density = "Maximum dry density, without the oversize"
        labels |= {"max_dry_density_t_m3": density, "max_dry_density_pcf": density}
        labels["optimum_moisture_pct"] = "Optimum moisture content, without the oversize"
        notes.append(
            "Corrected values are for the whole material, with its oversize put back by "
            "calculation. The points and the plot are of the soil that was compacted."
        )
    labels |= located.labels(result, "dry", _sieve(said))
    if "relative_compaction_pct" in result.values:
        leads.insert(0, "relative_compaction_pct")
        notes.append("The relative compaction is the field dry density over the maximum.")
    unprinted = [*ROW_FIELDS, "pounds", "measure_layers", *located.UNPRINTED]
    unprinted += ["basis", "max_bulk_density_t_m3"]
    return Wording(leads, labels, unprinted, notes, standard and f"{standard}: {_TITLE}")


METHOD = Method(
    name="proctor",
    short_title="Proctor",
    subject=_TITLE,
    clause=_CLAUSE,
    worksheet=ProctorWorksheet,
    calculate=_calculate,
    wording=_wording,
    mould_volume_ml=lambda _: None,
    from_peak=_from_peak,
    compaction=_compaction,
    check_tools=_check_tools,
    reports=("oversize_pct",),
    passes_on=_passes_on,
    sieve=_sieve,
)
