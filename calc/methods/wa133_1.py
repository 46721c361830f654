"""Main Roads WA 133.1 (2022): dry density and moisture content, at modified effort."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from fractions import Fraction
from math import ceil
from statistics import mean
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from calc.apparatus import Compaction, Item, Mould, Rammer, Range, blow_j, check_figure
from calc.curves import Fit, Point
from calc.method import Method, Window, Wording
from calc.methods import dry_curve
from calc.numbers import exact, plain, text
from calc.result import Finding, Result
from calc.tally import Tally
from calc.worksheet import (
    MAX_SPECIMENS,
    Density,
    Fault,
    Flag,
    InMoulds,
    Moisture,
    Number,
    Scatter,
    Share,
    Times,
    Worksheet,
    as_first_published,
    impossible,
)

_TABLE_1 = "WA 133.1 Table 1"
_VOLUME_ML = Range.around(1000, 15)
_DROP_MM = Range.around(450, 2)
_LAYERS, _BLOWS = 5, 25
LAYER_HEIGHTS_MM = [Range.of(*mm) for mm in ((23, 28), (47, 52), (70, 75), (93, 98), (116, 120))]
_MAX_OVERSIZE_PCT = 20
LEAST_POINTS = 4  # 5(m)
_RULES = dry_curve.Rules(
    curve_clause="WA 133.1 5(c)",
    tins_clause="WA 133.1 5(k)",
    points_clause="WA 133.1 5(m)",
    least_points=LEAST_POINTS,
    least_drier=2,
    divisions=("0.2", "0.002"),  # 6(c) Note 1
)
_LOW_PLASTICITY_PCT, _HIGH_PLASTICITY_PCT = 35, 50  # Table 2's liquid limits
_WAIT_H = {"portland-cement": 2, "low-heat-cement": 3, "bitumen": 3, "lime": 3}  # 5(b) Note 2


class WA133Specimen(dry_curve.Specimen):
    """m1, m2, and a moisture content or the one or two tins that give it.

    A point that is worked out already needs only moisture_pct and dry_density_t_m3.
    """

    model_config = ConfigDict(json_schema_extra=as_first_published("mould_g", "filled_mould_g"))

    layer_height_mm: list[Number] = Field(default=[], max_length=_LAYERS)

    @model_validator(mode="after")
    def _every_layer(self) -> Self:
        if self.layer_height_mm and len(self.layer_height_mm) != _LAYERS:
            raise impossible("layer_height_mm", "must list all five layers' heights")
        return self


class WA133Worksheet(Scatter, Times, InMoulds, Worksheet):
    """A WA 133.1 test's masses and particulars."""

    method: Literal["wa133.1"]
    fit: Fit = "spline"
    oversize_pct: Share | None = None
    all_passing_by_eye: Flag = False
    for_cbr: Flag = False
    curing_h: Annotated[Number, Field(ge=0, le=10_000)] | None = None
    granular: Flag = False
    liquid_limit_pct: Moisture | None = None
    offset_from_optimum_pct: Annotated[Number, Field(ge=-100, le=100)] | None = None
    for_compaction_control: Flag = False
    binder: Literal["portland-cement", "low-heat-cement", "bitumen", "lime"] | None = None
    particle_density_t_m3: Density | None = None
    specimens: list[WA133Specimen] = Field(default=[], max_length=MAX_SPECIMENS)

    @model_validator(mode="after")
    def _one_account_of_oversize(self) -> Self:
        if self.all_passing_by_eye and self.oversize_pct:
            raise impossible("all_passing_by_eye", "cannot be true of a soil with oversize")
        return self

    def conflicts(self) -> list[Fault]:
        return dry_curve.disagreements(self)


def check_layer_height(layer: int, height_mm: float) -> Finding | None:
    if (allowed := LAYER_HEIGHTS_MM[layer - 1]).holds(height_mm):
        return None
    message = f"Layer {layer} ends at {plain(height_mm)} mm, outside {allowed} mm."
    return Finding(code="layer_height", clause="WA 133.1 5(g)", message=message)


def _calculate(sheet: WA133Worksheet, tally: Tally) -> None:
    peak = dry_curve.tally_curve(sheet, tally, _RULES)
    tally.describe(sheet, "binder")
    dry_curve.judge_points(
        tally,
        _RULES,
        may_drain=(sheet.liquid_limit_pct or 0) <= _LOW_PLASTICITY_PCT,  # 5(m) Note
    )
    heights = [pair for s in sheet.specimens for pair in enumerate(s.layer_height_mm, 1)]
    tally.problems += filter(None, (check_layer_height(*pair) for pair in sorted(heights)))
    if peak:
        _from_peak(sheet, tally, peak)
    _judge_oversize(sheet, tally)
    uncured = "none: stabilised" if sheet.binder else "not recorded"
    tally.particulars["curing_h"] = uncured if sheet.curing_h is None else plain(sheet.curing_h)
    if sheet.binder:
        _judge_window(sheet, tally, _WAIT_H[sheet.binder])
    elif sheet.curing_h is not None:
        _judge_curing(sheet, tally, sheet.curing_h)
    _find_contradictions(sheet, tally)


def _from_peak(_: WA133Worksheet, tally: Tally, peak: Point) -> None:
    tally.value("max_dry_density_t_m3", peak.density, "0.001")
    tally.value("optimum_moisture_pct", peak.water, "0.1")


def _judge_oversize(sheet: WA133Worksheet, tally: Tally) -> None:
    if sheet.all_passing_by_eye:
        tally.particulars["oversize_assessment"] = "all passes 19.0 mm, by visual assessment"
    if sheet.oversize_pct is not None or sheet.all_passing_by_eye:
        tally.value("oversize_pct", exact(sheet.oversize_pct or 0), "1")
    else:
        tally.particulars["oversize_pct"] = "not recorded"
    if (sheet.oversize_pct or 0) > _MAX_OVERSIZE_PCT and not sheet.for_cbr:
        message = "Over 20 % is retained on 19.0 mm, which only a test for CBR allows."
        tally.problem("too_much_oversize", "WA 133.1 1", message)


def _least_curing_h(sheet: WA133Worksheet) -> int | None:
    """Read Table 2 and its Note 1. With no estimate of the moisture, the longer time holds."""
    offset = None if sheet.offset_from_optimum_pct is None else abs(sheet.offset_from_optimum_pct)
    if sheet.granular or (sheet.for_compaction_control and offset is not None and offset <= 4):
        return 2
    if (limit := sheet.liquid_limit_pct) is None:
        return None
    near, far = (
        (24, 48)
        if limit <= _LOW_PLASTICITY_PCT
        else (48, 96)
        if limit <= _HIGH_PLASTICITY_PCT
        else (96, 168)
    )
    return near if offset is not None and offset <= 2 else far


def _judge_curing(sheet: WA133Worksheet, tally: Tally, curing_h: float) -> None:
    clause, least_h = "WA 133.1 5(d)", _least_curing_h(sheet)
    if curing_h < (least_h or 2):
        message = f"The soil cured for {plain(curing_h)} h, and needs at least {least_h or 2} h."
        tally.problem("curing_too_short", clause, message)
    elif least_h is None and curing_h < 168:
        message = "To check the curing time, give the liquid limit or say that it is granular."
        tally.warn("curing_unchecked", clause, message)


def _find_contradictions(sheet: WA133Worksheet, tally: Tally) -> None:
    if sheet.granular and (limit := sheet.liquid_limit_pct or 0) > _LOW_PLASTICITY_PCT:
        # A gravel may have somewhat plastic fines, but it is no heavy clay.
        (tally.problem if limit > _HIGH_PLASTICITY_PCT else tally.warn)(
            "granular_but_plastic",
            "WA 133.1 Table 2",
            f"The soil is given as granular, which cures for 2 h, but its liquid limit of "
            f"{plain(limit)} % is a clay's, which needs days. Amend the one that is wrong.",
        )
    compacted_at = sheet.compaction_finished_at or sheet.compaction_started_at
    since_h = sheet.hours_between(sheet.sampled_at, compacted_at)
    if since_h is not None and (sheet.curing_h or 0) > ceil(since_h):
        tally.problem(
            "cured_before_sampling",
            "WA 133.1 5(d)",
            f"The soil is given as cured for {plain(sheet.curing_h or 0)} h, but it was compacted "
            f"{text(since_h, '0.1')} h after it was sampled. Amend the one that is wrong.",
        )


def _judge_window(sheet: WA133Worksheet, tally: Tally, wait_h: int) -> None:
    if not sheet.specimens:
        return
    clause = "WA 133.1 5(b) Note 2"
    began = sheet.hours_between(sheet.mixed_at, sheet.compaction_started_at)
    ended = sheet.hours_between(sheet.mixed_at, sheet.compaction_finished_at)
    if began is None or ended is None or ended < began:
        message = (
            "Give the time of mixing, and the later times at which compaction started and finished."
        )
        tally.problem("window_unchecked", clause, message)
    elif began < wait_h or ended > 2 * wait_h:
        tally.problem(
            "outside_time_window",
            clause,
            f"Compaction ran from {text(began, '0.01')} to {text(ended, '0.01')} h after mixing, "
            f"and must lie within {wait_h} to {2 * wait_h} h.",
        )


def _window(sheet: WA133Worksheet, wetted_at: datetime | None) -> Window:
    if sheet.binder and sheet.mixed_at:
        wait = timedelta(hours=_WAIT_H[sheet.binder])
        return Window("WA 133.1 5(b) Note 2", sheet.mixed_at + wait, sheet.mixed_at + 2 * wait)
    if sheet.binder or wetted_at is None or sheet.curing_h is not None:
        return Window()
    return Window("WA 133.1 Table 2", wetted_at + timedelta(hours=_least_curing_h(sheet) or 2))


def _not_both(item: Item, **figures: tuple[float | Fraction | None, Range]) -> list[Finding]:
    """Apply Table 1's notes: either of two tolerances may be exceeded, but not both."""
    clause = f"{_TABLE_1} (either, but not both, may be exceeded)"
    found = [
        finding
        for name, (value, allowed) in figures.items()
        for finding in check_figure(str(item), name, value, clause, allowed)
    ]
    return found if len(found) > 1 else []


def _check_tools(_: WA133Worksheet, mould: Mould, rammer: Rammer) -> Iterator[Finding]:
    diameters = mould.diameters_mm or ([mould.diameter_mm] if mould.diameter_mm else [])
    for each in diameters:
        yield from check_figure(str(mould), "diameters_mm", each, _TABLE_1, Range.around(105, 1))
    yield from mould.check(_TABLE_1, volume_ml=_VOLUME_ML)
    yield from _not_both(
        mould,
        diameter_mm=(mean(map(exact, diameters)) if diameters else None, Range.around(105, 0.5)),
        height_mm=(mould.height_mm, Range.around(115.5, 0.5)),
    )
    yield from _not_both(
        rammer,
        mass_kg=(rammer.mass_kg, Range.around(4.9, 0.01)),
        drop_mm=(rammer.drop_mm, _DROP_MM),
    )
    yield from rammer.check(_TABLE_1, face_diameter_mm=Range.around(50, 0.4))
    each_j = blow_j(rammer.mass_kg, rammer.drop_mm)
    input_kj_m3 = 1000 * _LAYERS * _BLOWS * each_j / exact(mould.volume_ml)
    for name, energy, allowed in (
        ("energy_per_blow_j", each_j, Range.around(21.62, 0.08)),
        ("energy_input_kj_m3", input_kj_m3, Range.around(2703, 60)),
    ):
        yield from check_figure(str(rammer), name, energy, _TABLE_1, allowed)


def _wording(_: Result) -> Wording:
    labels = {
        "max_dry_density_t_m3": "Modified maximum dry density",
        "optimum_moisture_pct": "Modified optimum moisture content",
    }
    notes = ["Oversize is that retained on 19.0 mm. The rest was compacted, at modified effort."]
    return Wording(list(labels), labels, ["all_passing_by_eye"], notes)


METHOD = Method(
    name="wa133.1",
    short_title="Main Roads WA 133.1",
    edition="2022",
    subject="Dry density/moisture content, modified compaction",
    clause="WA 133.1 6",
    oversize_sieve_mm=19,
    worksheet=WA133Worksheet,
    calculate=_calculate,
    wording=_wording,
    mould_volume_ml=lambda _: (_TABLE_1, _VOLUME_ML),
    from_peak=_from_peak,
    compaction=lambda _: Compaction(_LAYERS, _BLOWS, _DROP_MM),
    check_tools=_check_tools,
    check_balance=lambda balance: balance.check(
        "WA 133.1 4(d)", readability_g=Range.of(0, 1), limit_of_performance_g=Range.of(0, 5)
    ),
    window=_window,
    is_timed=lambda _: True,
)
