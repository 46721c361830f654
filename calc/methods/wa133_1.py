"""Main Roads WA 133.1 (2022): dry density and moisture content, at modified effort."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from math import ceil
from statistics import mean
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from calc import curves, soil
from calc.apparatus import Compaction, Item, Mould, Rammer, Range, check_figure
from calc.chart import Chart
from calc.curves import Curve, Fit, Point
from calc.method import Method, Window, Wording
from calc.numbers import exact, plain, text
from calc.result import Advice, Finding, Result
from calc.tally import Tally
from calc.worksheet import (
    MAX_SPECIMENS,
    Density,
    FilledMould,
    Flag,
    Grams,
    InMoulds,
    Moisture,
    Number,
    Scatter,
    Share,
    Text,
    Times,
    Worksheet,
    impossible,
)

_TABLE_1 = "WA 133.1 Table 1"
_VOLUME_ML = Range.around(1000, 15)
_DROP_MM = Range.around(450, 2)
_GRAVITY_M_S2 = Fraction("9.80665")
_LAYERS, _BLOWS = 5, 25
LAYER_HEIGHTS_MM = [Range.of(*mm) for mm in ((23, 28), (47, 52), (70, 75), (93, 98), (116, 120))]
_MAX_OVERSIZE_PCT = 20
LEAST_POINTS = 4  # 5(m)
_TINS_AGREE_PCT = 1  # soildaq's own limit
_TIN_MASSES = ("tin_g", "wet_tin_g", "dry_tin_g")
_LOW_PLASTICITY_PCT, _HIGH_PLASTICITY_PCT = 35, 50  # Table 2's liquid limits
_WAIT_H = {"portland-cement": 2, "low-heat-cement": 3, "bitumen": 3, "lime": 3}  # 5(b) Note 2


class WA133Specimen(FilledMould):
    """m1, m2, and a moisture content or the one or two tins that give it."""

    moisture_pct: Moisture | None = None
    tin_id: Text | None = None
    tin_g: Grams | None = None
    wet_tin_g: Grams | None = None
    dry_tin_g: Grams | None = None
    layer_height_mm: list[Number] = Field(default=[], max_length=_LAYERS)
    second_tin_id: Text | None = None
    second_tin_g: Grams | None = None
    second_wet_tin_g: Grams | None = None
    second_dry_tin_g: Grams | None = None

    def _masses(self, prefix: str) -> list[float | None]:
        return [getattr(self, prefix + name) for name in _TIN_MASSES]

    @model_validator(mode="after")
    def _possible_moisture(self) -> Self:
        if self.layer_height_mm and len(self.layer_height_mm) != _LAYERS:
            raise impossible("layer_height_mm", "must list all five layers' heights")
        self._check_tin("")
        if any(grams is not None for grams in self._masses("second_")):
            self._check_tin("second_")
            if self.wet_tin_g is None:
                raise impossible("wet_tin_g", "is required where there is a second tin")
        by_tins, typed = self._mean_of_tins(), self.moisture_pct
        if by_tins is not None and typed is not None and abs(by_tins - exact(typed)) > exact(0.1):
            raise impossible("moisture_pct", f"is not the tin's {text(by_tins, '0.1')} %")
        return self

    def _check_tin(self, prefix: str) -> None:
        tin_g, wet_g, dry_g = self._masses(prefix)
        empty, wet, dry = (prefix + name for name in _TIN_MASSES)
        if tin_g and tin_g < 1 and (wet_g or 0) > 50:
            raise impossible(empty, f"is {plain(tin_g)}, which looks like kilograms: give grams")
        if tin_g is None or wet_g is None:
            if self.moisture_pct is None or dry_g is not None:
                missing = wet if tin_g is not None else empty if wet_g or prefix else "moisture_pct"
                raise impossible(missing, "is required: give moisture_pct, or the tin's masses")
        elif wet_g <= tin_g:
            raise impossible(wet, f"must be more than the empty tin's {plain(tin_g)} g")
        elif dry_g is not None and not tin_g + (wet_g - tin_g) / 11 <= dry_g <= wet_g:
            raise impossible(dry, "must lie between the empty and the wet masses")

    def by_tin(self) -> list[Fraction | None]:
        """Give the moisture content in each tin that was filled, or None while it dries."""
        return [
            None if dry_g is None else soil.moisture_pct(tin_g, wet_g, dry_g)
            for tin_g, wet_g, dry_g in map(self._masses, ("", "second_"))
            if tin_g is not None and wet_g is not None
        ]

    def _mean_of_tins(self) -> Fraction | None:
        dried = [share for share in self.by_tin() if share is not None]
        return mean(dried) if dried and len(dried) == len(self.by_tin()) else None

    def moisture(self) -> Fraction | None:
        if (by_tins := self._mean_of_tins()) is None and self.moisture_pct is not None:
            return exact(self.moisture_pct)
        return by_tins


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
            raise impossible("all_passing_by_eye", "cannot be true of a soil with oversize_pct")
        return self


def check_layer_height(layer: int, height_mm: float) -> Finding | None:
    if (allowed := LAYER_HEIGHTS_MM[layer - 1]).holds(height_mm):
        return None
    message = f"Layer {layer} ends at {plain(height_mm)} mm, outside {allowed} mm."
    return Finding(code="layer_height", clause="WA 133.1 5(g)", message=message)


def _calculate(sheet: WA133Worksheet, tally: Tally) -> None:
    measured = _tabulate(sheet, tally)
    points = curves.distinct(measured)
    peak = curves.peak(curve := curves.fitted(points, sheet.fit))
    tally.chart = Chart(
        "moisture_pct",
        "dry_density_t_m3",
        {"Specimens": measured},
        curve,
        peak,
        particle_density_t_m3=sheet.particle_density_t_m3,
        air_voids_pct=(0, 5, 10),
        divisions=("0.2", "0.002"),  # 6(c) Note 1
    )
    tally.curve = Curve("WA 133.1 5(c)", measured, sheet.fit, peak)
    tally.describe(sheet, "fit", "binder")
    if undried := len(sheet.specimens) - len(measured):
        message = f"{undried} of the {len(sheet.specimens)} tins have no dry mass yet."
        tally.problem("awaiting_oven", "WA 133.1 5(k)", message)
    _judge_points(sheet, tally, points, peak, undried)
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


def _tabulate(sheet: WA133Worksheet, tally: Tally) -> list[Point]:
    measured = []
    for specimen in sheet.specimens:
        wet = specimen.wet_density_t_m3(sheet.mould_volume_ml)
        tally.points.append(row := {"wet_density_t_m3": wet})
        if (moisture := specimen.moisture()) is not None:
            measured.append(Point(moisture, soil.dry_density(wet, moisture)))
            row.update(moisture_pct=moisture, dry_density_t_m3=measured[-1].density)
        tins = [share for share in specimen.by_tin() if share is not None]
        if tins and max(tins) - min(tins) > _TINS_AGREE_PCT:
            both = " and ".join(text(share, "0.1") for share in tins)
            message = f"One specimen's two tins gave {both} %, and were averaged. Check them."
            tally.warn("tins_disagree", "WA 133.1 5(k)", message)
    return measured


def _judge_points(
    sheet: WA133Worksheet, tally: Tally, points: Sequence[Point], peak: Point | None, undried: int
) -> None:
    clause = "WA 133.1 5(m)"
    if (count := len(points) + undried) < LEAST_POINTS:
        message = f"Four points at least 0.5 % apart are needed, and there are {count}."
        tally.problem("too_few_points", clause, message)
    if undried or len(points) < 2:
        action = (
            "Compact the next increment" if count < LEAST_POINTS else "Finish, and dry the tins,"
        )
        until = "once the wet mass has risen and begun to fall"
        tally.advice = Advice(
            message=f"{action}." if count < LEAST_POINTS else f"{action} {until}."
        )
        return
    drier = sum(point.water < peak.water for point in points) if peak else 0
    if count >= LEAST_POINTS and drier >= 2:
        return
    needs_wetter = drier >= 2 if peak else points[-1].density > points[0].density
    if count >= LEAST_POINTS:
        message = "Two points must be drier than the optimum, and one wetter."
        tally.problem("not_straddled", clause, message)
        if needs_wetter and (sheet.liquid_limit_pct or 0) <= _LOW_PLASTICITY_PCT:  # 5(m) Note
            message = "A free-draining soil may give no wet point. It can be approved as no peak."
            tally.warn("no_wet_point", clause, message)
    moisture = points[-1].water + 2 if needs_wetter else max(points[0].water - 2, Fraction(0))
    tally.advice = Advice(
        message=f"Compact an increment at about {text(moisture, '0.5')} % moisture."
    )


def _judge_oversize(sheet: WA133Worksheet, tally: Tally) -> None:
    if sheet.all_passing_by_eye:
        tally.particulars["oversize_assessment"] = "all passes 19.0 mm, by visual assessment"
    if sheet.oversize_pct is not None or sheet.all_passing_by_eye:
        tally.value("oversize_pct", exact(sheet.oversize_pct or 0), "1")
    else:
        tally.particulars["oversize_pct"] = "not recorded"
    if (sheet.oversize_pct or 0) > _MAX_OVERSIZE_PCT and not sheet.for_cbr:
        message = "Over 20 % is retained on 19.0 mm, which only a test for CBR allows (for_cbr)."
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
        message = "To check the curing time, give liquid_limit_pct or say that it is granular."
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
        message = "Give mixed_at, and the later times at which compaction started and finished."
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
    blow_j = exact(rammer.mass_kg) * _GRAVITY_M_S2 * exact(rammer.drop_mm) / 1000
    input_kj_m3 = 1000 * _LAYERS * _BLOWS * blow_j / exact(mould.volume_ml)
    for name, energy, allowed in (
        ("energy_per_blow_j", blow_j, Range.around(21.62, 0.08)),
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
    title="Main Roads WA 133.1 (2022): Dry density/moisture content, modified compaction",
    clause="WA 133.1 6",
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
)
