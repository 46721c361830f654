"""The steps of one point on a dry density curve, which WA 133.1 and Proctor tests share."""

from daq.procedure.steps import tins
from daq.procedure.steps.base import MethodStep
from daq.procedure.steps.bowls import CuringWater, Subsample
from daq.procedure.steps.moulds import FilledMould

TINS = tins.SPECIMEN_TIN, tins.TYPED_MOISTURE, tins.SECOND_TIN


def curing(n: int) -> list[MethodStep]:
    return [Subsample(n), CuringWater(n, reminder="Mix it well, and seal it.")]


def point(n: int, ramming: list[MethodStep], height: type[MethodStep] | None) -> list[MethodStep]:
    if height:
        ramming = [step for layer in ramming for step in (layer, height(n, layer.layer))]
    tin = tins.WetTin(n, reminder="Sample the specimen's full height, or take all of it.")
    return [*ramming, FilledMould(n), tins.EmptyTin(n), tin]
