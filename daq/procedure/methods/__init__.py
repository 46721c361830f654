"""Each method's order of work at the bench. Nothing else in the procedure knows one method."""

import calc
from daq.procedure.methods import d5080, proctor, t162, t163, wa133_1
from daq.procedure.model.record import Test
from daq.procedure.steps import field
from daq.procedure.steps.base import Need
from daq.procedure.steps.moulds import Layer
from daq.procedure.steps.sequence import Sequence
from daq.procedure.steps.tins import AWAITED_FIELD_TIN, FIELD_TIN

SEQUENCES = {
    "t162": t162.SEQUENCE,
    "d5080": d5080.SEQUENCE,
    "wa133.1": wa133_1.SEQUENCE,
    "t163": t163.SEQUENCE,
    "t166": Sequence(side_chains=(*field.CHAINS, AWAITED_FIELD_TIN)),
    "proctor": proctor.SEQUENCE,
}


def sequence_of(test: Test) -> Sequence:
    return SEQUENCES[test.method]


def has_specimens(method: str) -> bool:
    """Say whether a method has steps for each specimen, and so can be worked at a station."""
    return SEQUENCES[method].specimen is not None


def has_steps(method: str) -> bool:
    """Say whether a method has any steps, and so can be logged for the bench."""
    return has_specimens(method) or bool(SEQUENCES[method].side_chains)


def station_needs(method: str) -> Need:
    """Give what a station must provide, before a test of a method can take it."""
    needs = Need.BALANCE | (Layer.needs if calc.METHODS[method].compaction else Need.NOTHING)
    for kind in SEQUENCES[method].for_each_mould:
        needs |= kind.needs
    return needs


def has_field_tin(method: str) -> bool:
    chains = SEQUENCES[method].side_chains
    return any(chain.steps == FIELD_TIN.steps and not chain.per_specimen for chain in chains)
