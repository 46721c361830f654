"""Main Roads WA 133.1 at the bench."""

from calc.methods import wa133_1
from calc.result import Finding
from daq.procedure.methods import dry_curve
from daq.procedure.model.record import Test
from daq.procedure.steps.base import MethodStep, Need
from daq.procedure.steps.moulds import EmptyMould, LayerHeight, layers
from daq.procedure.steps.sequence import Sequence


class LimitedHeight(MethodStep):
    """A layer's height, which must be within the method's limits."""

    quantity = LayerHeight.quantity
    needs = Need.MOULD

    def prompt(self, test: Test) -> str:
        allowed = wa133_1.LAYER_HEIGHTS_MM[(self.layer or 1) - 1]
        return f"Enter the height of the soil after layer {self.layer}: it must be {allowed} mm."

    def void(self, test: Test, value: float) -> Finding | None:
        return wa133_1.check_layer_height(self.layer or 1, value)


def _specimen(test: Test, n: int) -> list[MethodStep]:
    may_be_timed = test.get("curing_h") is None and test.get("binder") is None
    timed = may_be_timed and test.way.asks_for_everything
    wetted_here = test.get("subsample_g", n) is not None or (timed and not test.struck(n))
    ramming = layers(test, n, "Use a fresh, cured increment, well mixed.")
    return [
        *(dry_curve.curing(n) if wetted_here else ()),
        *dry_curve.point(n, ramming, LimitedHeight),
    ]


SEQUENCE = Sequence(
    for_each_mould=(EmptyMould,),
    specimen=_specimen,
    side_chains=(*dry_curve.TINS,),
    preparation=dry_curve.curing,
    least_specimens=lambda _: wa133_1.LEAST_POINTS,
    leaves_when_valid=False,
    required_fields=(("curing_h", "binder"), ("oversize_pct", "all_passing_by_eye")),
)
