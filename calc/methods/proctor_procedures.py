"""Proctor procedures as data. Their figures are second-hand, so none ships confirmed."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from calc.apparatus import Range, blow_j
from calc.numbers import exact, plain

# soildaq's own limits. They tell one standard's apparatus from another's, and are no tolerances.
SAME_SIZE_PCT = 5
CLOSE_PCT = 1.5


@lru_cache(maxsize=256)  # the catalogue tries every mould and rammer with every procedure
def near(nominal: float, pct: float) -> Range:
    return Range(*(exact(nominal) * (100 + side * exact(pct)) / 100 for side in (-1, 1)))


class Size(NamedTuple):
    """One of a procedure's moulds, and what goes with it."""

    volume_ml: float
    blows: int
    sieve_mm: float


class Procedure(NamedTuple):
    """One row. The lab file has the same keys, and a worksheet has each after `procedure_`."""

    standard: str
    rammer_kg: float
    drop_mm: float
    layers: int
    moulds_ml: Sequence[float]
    blows: Sequence[int]  # in a layer, for each mould
    sieves_mm: Sequence[float]  # for each mould
    least_points: int = 4
    density_step_t_m3: float = 0.001
    moisture_step_pct: float = 0.1
    pounds: bool = False
    confirmed_by: str | None = None
    confirmed_on: str | None = None

    @property
    def sizes(self) -> list[Size]:
        return [*map(Size, self.moulds_ml, self.blows, self.sieves_mm)]

    def size_of(self, volume_ml: float) -> Size | None:
        nearest = min(self.sizes, key=lambda size: abs(size.volume_ml - volume_ml))
        return nearest if near(nearest.volume_ml, SAME_SIZE_PCT).holds(volume_ml) else None

    def sizes_in_words(self) -> str:
        return f"{' or '.join(map(plain, self.moulds_ml))} mL"

    def effort_kj_m3(self, size: Size) -> Fraction:
        specimen_j = self.layers * size.blows * blow_j(self.rammer_kg, self.drop_mm)
        return 1000 * specimen_j / exact(size.volume_ml)


_ASTM = {"d698": (2.495, 304.8, 3), "d1557": (4.536, 457.2, 5)}  # 5.5 lb, 12 in; 10 lb, 18 in
_ASTM_METHODS = {"a": (943, 25, 4.75), "b": (943, 25, 9.5), "c": (2124, 56, 19)}
_BS = [1000, 2305], [27, 62], [20, 37.5], 5, 0.01, 0.1
_IS = [1000, 2250], [25, 56], [19, 19], 4, 0.01, 0.1
_TFNSW = [1000, 2000], [25, 50], [37.5, 37.5], 3, 0.01, 0.5  # as T162 has them

SHIPPED: dict[str, Procedure] = {
    **{
        f"{name}-{letter}": Procedure(
            f"ASTM {name.upper()}, Method {letter.upper()}",
            *rammer,
            [volume_ml],
            [blows],
            [sieve_mm],
            pounds=True,
        )
        for name, rammer in _ASTM.items()
        for letter, (volume_ml, blows, sieve_mm) in _ASTM_METHODS.items()
    },
    "bs1377-2.5kg": Procedure("BS 1377-4:1990, 2.5 kg rammer", 2.5, 300, 3, *_BS),
    "bs1377-4.5kg": Procedure("BS 1377-4:1990, 4.5 kg rammer", 4.5, 450, 5, *_BS),
    "is2720-7": Procedure("IS 2720 Part 7", 2.6, 310, 3, *_IS),
    "is2720-8": Procedure("IS 2720 Part 8", 4.9, 450, 5, *_IS),
    "t111": Procedure("TfNSW T111", 2.7, 300, 3, *_TFNSW),
    "t112": Procedure("TfNSW T112", 4.9, 450, 5, *_TFNSW),
}
# The fields in which a worksheet keeps its procedure's figures.
ROW_FIELDS = {f"procedure_{key}": key for key in Procedure._fields}
