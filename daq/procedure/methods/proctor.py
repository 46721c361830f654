"""A Proctor test at the bench, by any procedure."""

from daq.procedure.methods import dry_curve
from daq.procedure.model.record import Test
from daq.procedure.steps import field, tins
from daq.procedure.steps.base import MethodStep
from daq.procedure.steps.moulds import EmptyMould, LayerHeight, layers
from daq.procedure.steps.sequence import Sequence


def _specimen(test: Test, n: int) -> list[MethodStep]:
    wetted_here = test.get("subsample_g", n) is not None
    ramming = layers(test, n, "Mix the soil well, and keep the layers even.")
    height = LayerHeight if test.get("measure_layers") else None
    return [*(dry_curve.curing(n) if wetted_here else ()), *dry_curve.point(n, ramming, height)]


SEQUENCE = Sequence(
    for_each_mould=(EmptyMould,),
    specimen=_specimen,
    side_chains=(*field.CHAINS, tins.LOCATION_TIN, *dry_curve.TINS),
    preparation=dry_curve.curing,
    least_specimens=lambda test: int(test.get("procedure_least_points", default=0)),
    leaves_when_valid=False,
)
