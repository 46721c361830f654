"""RMS T162 at the bench."""

from daq.procedure.methods.hilf import HilfMould
from daq.procedure.model.record import Test
from daq.procedure.steps import field, tins
from daq.procedure.steps.base import MethodStep
from daq.procedure.steps.bowls import Subsample, Water
from daq.procedure.steps.moulds import EmptyMould, layers
from daq.procedure.steps.sequence import Sequence


def _preparation(n: int) -> list[MethodStep]:
    return [Subsample(n), Water(n)]


def _specimen(test: Test, n: int) -> list[MethodStep]:
    return [
        *_preparation(n),
        *layers(test, n, "Mix well. Keep the layers within 5 mm of each other."),
        HilfMould(n, reminder="Discard it if underfilled, or overfilled by more than 5 mm."),
    ]


SEQUENCE = Sequence(
    for_each_mould=(EmptyMould,),
    specimen=_specimen,
    side_chains=(*field.CHAINS, tins.FIELD_TIN),
    preparation=_preparation,
)
