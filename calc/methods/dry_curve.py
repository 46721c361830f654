"""Dry density against moisture content, which WA 133.1 and every Proctor procedure share."""

from collections.abc import Sequence
from fractions import Fraction
from statistics import mean
from typing import NamedTuple, Protocol, Self

from pydantic import Field, model_validator

from calc import curves, soil
from calc.chart import Chart
from calc.curves import Curve, Fit, Point
from calc.numbers import exact, plain, text
from calc.result import Advice
from calc.tally import Tally
from calc.worksheet import (
    Density,
    Fault,
    Grams,
    Model,
    Moisture,
    Number,
    Text,
    Volume,
    check_filled_mould,
    impossible,
    not_given,
    wet_density_t_m3,
)

MOST_LAYERS = 20
# soildaq's own limits
_TINS_AGREE_PCT = 1
_DENSITIES_AGREE_T_M3 = Fraction("0.007")  # one rounded to 0.01, from a moisture rounded to 0.1
_TIN_MASSES = ("tin_g", "wet_tin_g", "dry_tin_g")
_IN_WORDS = {1: "one", 2: "two", 3: "three", 4: "four"}


class Specimen(Model):
    """A mould's masses or a dry density, and a moisture content or the tins that give it."""

    mould_g: Grams | None = None
    filled_mould_g: Grams | None = None
    mould_volume_ml: Volume | None = Field(None, description="Left out, the worksheet's")
    moisture_pct: Moisture | None = None
    tin_id: Text | None = None
    tin_g: Grams | None = None
    wet_tin_g: Grams | None = None
    dry_tin_g: Grams | None = None
    layer_height_mm: list[Number] = Field(default=[], max_length=MOST_LAYERS)
    second_tin_id: Text | None = None
    second_tin_g: Grams | None = None
    second_wet_tin_g: Grams | None = None
    second_dry_tin_g: Grams | None = None
    dry_density_t_m3: Density | None = Field(None, description="In place of the mould's masses")

    def _masses(self, prefix: str) -> list[float | None]:
        return [getattr(self, prefix + name) for name in _TIN_MASSES]

    @model_validator(mode="after")
    def _possible_density(self) -> Self:
        if self.mould_g is not None and self.filled_mould_g is not None:
            check_filled_mould(self.mould_g, self.filled_mould_g)
        elif self.mould_g is not None or self.filled_mould_g is not None:
            raise not_given("mould_g" if self.mould_g is None else "filled_mould_g")
        elif self.dry_density_t_m3 is None:
            way_out = "give it and the empty mould, or else the dry density"
            raise not_given("filled_mould_g", f"is required: {way_out}")
        return self

    @model_validator(mode="after")
    def _possible_moisture(self) -> Self:
        self._check_tin("")
        if any(grams is not None for grams in self._masses("second_")):
            self._check_tin("second_")
            if self.wet_tin_g is None:
                raise not_given("wet_tin_g", "is required where there is a second tin")
        by_tins, typed = self._mean_of_tins(), self.moisture_pct
        if by_tins is not None and typed is not None and abs(by_tins - exact(typed)) > exact(0.1):
            raise impossible("moisture_pct", f"is not the tin's {text(by_tins, '0.1')} %")
        if self.dry_density_t_m3 is not None and self.moisture() is None:
            raise not_given("moisture_pct", "is required with a dry density")
        return self

    def _check_tin(self, prefix: str) -> None:
        tin_g, wet_g, dry_g = self._masses(prefix)
        empty, wet, dry = (prefix + name for name in _TIN_MASSES)
        if tin_g and tin_g < 1 and (wet_g or 0) > 50:
            raise impossible(empty, f"is {plain(tin_g)}, which looks like kilograms: give grams")
        if tin_g is None or wet_g is None:
            if self.moisture_pct is None or dry_g is not None:
                missing = wet if tin_g is not None else empty if wet_g or prefix else "moisture_pct"
                raise not_given(
                    missing, "is required: give a moisture content, or the tin's masses"
                )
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

    def samples_g(self) -> list[Fraction]:
        """Give the wet soil in each tin that was filled."""
        return [
            exact(wet_g) - exact(tin_g)
            for tin_g, wet_g, _ in map(self._masses, ("", "second_"))
            if tin_g is not None and wet_g is not None
        ]

    def _mean_of_tins(self) -> Fraction | None:
        dried = [share for share in self.by_tin() if share is not None]
        return mean(dried) if dried and len(dried) == len(self.by_tin()) else None

    def moisture(self) -> Fraction | None:
        if (by_tins := self._mean_of_tins()) is None and self.moisture_pct is not None:
            return exact(self.moisture_pct)
        return by_tins

    def wet_density_t_m3(self, usual_volume_ml: float | None) -> Fraction:
        if self.mould_g is not None and self.filled_mould_g is not None:
            volume_ml = self.mould_volume_ml or usual_volume_ml
            return wet_density_t_m3(self.mould_g, self.filled_mould_g, volume_ml)
        moisture = self.moisture()
        assert self.dry_density_t_m3
        assert moisture is not None
        return exact(self.dry_density_t_m3) * (1 + moisture / 100)

    def disagreement(self, usual_volume_ml: float | None) -> str | None:
        """Say so if the dry density that was given is not what the masses give."""
        if self.dry_density_t_m3 is None or (moisture := self.moisture()) is None:
            return None
        ours = soil.dry_density(self.wet_density_t_m3(usual_volume_ml), moisture)
        if abs(ours - exact(self.dry_density_t_m3)) <= _DENSITIES_AGREE_T_M3:
            return None
        return (
            f"is {plain(self.dry_density_t_m3)}, but the masses give {text(ours, '0.001')} t/m³: "
            "correct the one that is wrong"
        )


class Sheet(Protocol):
    """What a curve is drawn from."""

    @property
    def specimens(self) -> Sequence[Specimen]: ...
    @property
    def mould_volume_ml(self) -> float | None: ...
    @property
    def fit(self) -> Fit: ...
    @property
    def particle_density_t_m3(self) -> float | None: ...


def disagreements(sheet: Sheet) -> list[Fault]:
    return [
        (("specimens", index, "dry_density_t_m3"), why)
        for index, specimen in enumerate(sheet.specimens)
        if (why := specimen.disagreement(sheet.mould_volume_ml))
    ]


class Rules(NamedTuple):
    """What a method asks of its points, and where it says so."""

    curve_clause: str
    tins_clause: str
    points_clause: str
    least_points: int
    least_drier: int  # than the optimum
    divisions: tuple[str, str] | None = None  # of its plot


def tally_curve(sheet: Sheet, tally: Tally, rules: Rules) -> Point | None:
    """Tally the points, their curve and its chart, and give the peak."""
    measured = _tabulate(sheet, tally, rules)
    peak = curves.peak(curve := curves.fitted(curves.distinct(measured), sheet.fit))
    tally.chart = Chart(
        "moisture_pct",
        "dry_density_t_m3",
        {"Specimens": measured},
        curve,
        peak,
        particle_density_t_m3=sheet.particle_density_t_m3,
        air_voids_pct=(0, 5, 10),
        divisions=rules.divisions,
    )
    tally.curve = Curve(rules.curve_clause, measured, sheet.fit, peak)
    tally.describe(sheet, "fit")
    if undried := len(sheet.specimens) - len(measured):
        message = f"{undried} of the {len(sheet.specimens)} tins have no dry mass yet."
        tally.problem("awaiting_oven", rules.tins_clause, message)
    return peak


def _tabulate(sheet: Sheet, tally: Tally, rules: Rules) -> list[Point]:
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
            tally.warn("tins_disagree", rules.tins_clause, message)
    return measured


def judge_points(tally: Tally, rules: Rules, *, may_drain: bool) -> None:
    """Say whether a tallied curve has the points that it needs, and advise the next."""
    assert tally.curve
    clause, least, peak = rules.points_clause, rules.least_points, tally.curve.peak
    points = curves.distinct(tally.curve.measured)
    undried = len(tally.points) - len(tally.curve.measured)
    if (count := len(points) + undried) < least:
        needed = f"{_IN_WORDS[least].capitalize()} points at least 0.5 % apart are needed"
        tally.problem("too_few_points", clause, f"{needed}, and there are {count}.")
    if undried or len(points) < 2:
        finish = "Finish, and dry the tins, once the wet mass has risen and begun to fall."
        tally.advice = Advice(message="Compact the next increment." if count < least else finish)
        return
    enough_drier = peak and sum(p.water < peak.water for p in points) >= rules.least_drier
    if count >= least and enough_drier:
        return
    needs_wetter = enough_drier if peak else points[-1].density > points[0].density
    if count >= least:
        drier = f"{_IN_WORDS[rules.least_drier].capitalize()} point{'s' * (rules.least_drier > 1)}"
        message = f"{drier} must be drier than the optimum, and one wetter."
        tally.problem("not_straddled", clause, message)
        if needs_wetter and may_drain:
            message = "A free-draining soil may give no wet point. It can be approved as no peak."
            tally.warn("no_wet_point", clause, message)
    moisture = points[-1].water + 2 if needs_wetter else max(points[0].water - 2, Fraction(0))
    tally.advice = Advice(
        message=f"Compact an increment at about {text(moisture, '0.5')} % moisture."
    )
