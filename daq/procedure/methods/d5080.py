"""ASTM D5080 at the bench. Its first specimen is compacted at field moisture."""

from fractions import Fraction

from calc.methods import d5080
from daq.errors import NotNowError
from daq.procedure.methods.hilf import HilfMould
from daq.procedure.model.record import Test
from daq.procedure.steps import field, tins
from daq.procedure.steps.base import MethodStep
from daq.procedure.steps.bowls import Subsample, Water
from daq.procedure.steps.moulds import EmptyMould, layers
from daq.procedure.steps.sequence import Sequence
from daq.procedure.steps.water_advice import added_pct


def _at_field_moisture(test: Test, specimen: int) -> bool:
    return d5080.at_field_moisture(added_pct(test, specimen) or Fraction(0))


def _has_first(test: Test) -> bool:
    return any(_at_field_moisture(test, specimen) for specimen in test.finished)


def _preparation(n: int) -> list[MethodStep]:
    return [
        Subsample(n, reminder="Take 2.50 kg."),
        Water(n, reminder="Soil that was heated must cool before it is weighed."),
    ]


def _specimen(test: Test, n: int) -> list[MethodStep]:
    to_come = not test.struck(n) and (n != test.specimen or _has_first(test))
    if test.get("subsample_g", n) is None and not to_come:
        return [*layers(test, n, "Compact the minus No. 4 soil at field moisture."), HilfMould(n)]
    is_moderate = -3.75 < (added_pct(test, n) or 0) < 5.75
    rescreen = "" if is_moderate else " Rescreen it through the No. 4 sieve."
    return [
        *_preparation(n),
        *layers(test, n, f"Mix well, and keep it covered.{rescreen}"),
        HilfMould(n),
    ]


def _out_of_order(test: Test, specimen: int) -> NotNowError | None:
    if _has_first(test) or _at_field_moisture(test, specimen):
        return None
    return NotNowError(
        "field_moisture_first",
        f"Specimen {specimen} has had its water changed. Compact one at field moisture first.",
    )


SEQUENCE = Sequence(
    for_each_mould=(EmptyMould,),
    specimen=_specimen,
    side_chains=(*field.CHAINS, tins.REQUIRED_FIELD_TIN),
    preparation=_preparation,
    prepares_unasked=False,
    out_of_order=_out_of_order,
    unless_weighed={"water_g": 0.0},
    required_fields=(("field_moisture_pct",),),
)
