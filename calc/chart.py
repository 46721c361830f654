"""What a plot shows. How it is drawn is for others."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from calc.curves import Piece, Point
from calc.numbers import plain
from calc.soil import PARTICLE_DENSITY_T_M3, air_voids_density

_SAMPLES = 16


@dataclass
class Chart:
    """Densities against water."""

    water_name: str
    density_name: str
    marks: dict[str, Sequence[Point]]  # by their legend
    curve: Sequence[Piece] = ()
    peak: Point | None = None
    window: tuple[Fraction, Fraction] | None = None  # of water, in which points must straddle
    field_density: Fraction | None = None  # drawn as a level
    particle_density_t_m3: float | None = None
    air_voids_pct: Sequence[int] = field(default=())
    pounds: bool = False  # a second scale of density is in pcf
    divisions: tuple[str, str] | None = None  # the coarsest allowed, of water and of density

    def curve_points(self) -> list[Point]:
        if not self.curve:
            return []
        start, end = self.curve[0].start, self.curve[-1].end
        if self.peak:  # D5080's 1 % method may find it outside its points
            start = min(start, self.peak.water)
        count = _SAMPLES * max(2, len(self.curve))
        waters = (start + (end - start) * i / count for i in range(count + 1))
        return [next(p for p in self.curve if water <= p.end).at(water) for water in waters]

    def air_voids_lines(self, driest: Fraction, wettest: Fraction) -> dict[int, list[Point]]:
        particle, driest = (
            self.particle_density_t_m3 or PARTICLE_DENSITY_T_M3,
            max(driest, Fraction(0)),
        )
        waters = [driest + (wettest - driest) * i / _SAMPLES for i in range(_SAMPLES + 1)]
        return {
            voids: [Point(water, air_voids_density(water, particle, voids)) for water in waters]
            for voids in self.air_voids_pct
        }

    @property
    def particle_note(self) -> str:
        assumed = "" if self.particle_density_t_m3 else ", assumed"
        density = plain(self.particle_density_t_m3 or PARTICLE_DENSITY_T_M3)
        return f"Particle density {density} t/m³{assumed}"


def air_voids_chart(
    tests: Iterable[tuple[Point | None, Point | None]], particle_t_m3: float | None
) -> Chart:
    """Plot each test's field point and its maximum, by T166 Appendix A."""
    pairs = list(tests)
    marks: dict[str, Sequence[Point]] = {
        "Field": [field for field, _ in pairs if field],
        "Maximum at optimum": [maximum for _, maximum in pairs if maximum],
    }
    return Chart(
        "moisture_pct",
        "dry_density_t_m3",
        marks,
        particle_density_t_m3=particle_t_m3,
        air_voids_pct=(0, 5),
    )
