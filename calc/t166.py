"""RMS T166 (October 2012): relative compaction."""

from fractions import Fraction
from typing import Self

from pydantic import model_validator

from calc.numbers import exact
from calc.result import Tally
from calc.worksheet import Density, Model, Share, impossible

MAX_OVERSIZE_PCT = 40  # 2(a)


class Oversize(Model):
    """The field test's material retained on the 37.5 mm sieve."""

    oversize_pct: Share | None = None
    oversize_density_t_m3: Density | None = None

    @model_validator(mode="after")
    def _has_density(self) -> Self:
        if self.oversize_pct and self.oversize_density_t_m3 is None:
            raise impossible(
                "oversize_density_t_m3", "is required with oversize_pct; give it first or with it"
            )
        return self


def relative_compaction(
    tally: Tally, field_t_m3: float, maximum_t_m3: Fraction, oversize: Oversize
) -> None:
    """Tally the maximum bulk density and the relative compaction (6.1, 6.2)."""
    bulk = maximum_t_m3
    if oversize.oversize_pct and oversize.oversize_density_t_m3:
        share = exact(oversize.oversize_pct)
        bulk = 100 / (share / exact(oversize.oversize_density_t_m3) + (100 - share) / bulk)
    elif oversize.oversize_density_t_m3 and oversize.oversize_pct is None:
        tally.warn(
            "oversize_not_given",
            "T166 6.1(b)",
            "The oversize has a density but no oversize_pct, so nothing is corrected for it.",
        )
    tally.value("max_bulk_density_t_m3", bulk, "0.01", for_calc="0.001")
    tally.value("relative_compaction_pct", 100 * exact(field_t_m3) / bulk, "0.5", for_calc="0.1")
