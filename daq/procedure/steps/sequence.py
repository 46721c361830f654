"""How a method declares its work: the steps of each specimen, and its side chains."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from calc.worksheet import MAX_SPECIMENS
from daq.errors import NotNowError
from daq.procedure.model.record import Test
from daq.procedure.steps.base import MethodStep


@dataclass(frozen=True)
class SideChain:
    """Steps that keep their own order, need no station, and are done beside the ramming."""

    title: str  # as the page names it
    steps: tuple[type[MethodStep], ...]
    per_specimen: bool = False  # or else it is done once for the whole test
    after_mould: bool = False  # its specimen must first have had every step at the station
    # Whether the queue asks for it to be begun. With None, no station offers it either.
    is_wanted: Callable[[Test], bool] | None = lambda _: True
    goes_on_once_begun: bool = True  # whether it is wanted or not
    required: bool = False  # no test is complete without it, not even one that is typed in
    awaited: bool = False  # once it is wanted or begun, its test is not complete without it
    applies: Callable[[Test], bool] = lambda _: True  # or else the test has no such steps
    # The words of a button that begins it when it is not wanted, given its specimen.
    offer: Callable[[Test, int | None], str | None] = lambda *_: None
    # The worksheet's fields that are worked out from its values, given its specimen.
    gives: Callable[[Test, int | None], Mapping[str, float | str]] = lambda *_: {}

    def steps_for(self, specimen: int | None) -> list[MethodStep]:
        return [kind(specimen) for kind in self.steps]


@dataclass(frozen=True)
class Sequence:
    """One method's order of work."""

    for_each_mould: tuple[type[MethodStep], ...] = ()
    # A specimen's steps in their order, given its number.
    specimen: Callable[[Test, int], list[MethodStep]] | None = None
    side_chains: tuple[SideChain, ...] = ()
    # The weighings in a bowl. `specimen` may leave them out, until the first of them is made.
    preparation: Callable[[int], list[MethodStep]] = lambda _: []
    # Whether a test that stays at its station may make them where `specimen` leaves them out.
    prepares_unasked: bool = True
    # Why a specimen cannot be compacted before the others.
    out_of_order: Callable[[Test, int], NotNowError | None] = lambda *_: None
    # Where the advice does not say how many to prepare.
    least_specimens: Callable[[Test], int] = lambda _: 0
    most_specimens: int = MAX_SPECIMENS
    leaves_when_valid: bool = True
    # What a specimen's row takes for a quantity that it was not asked to weigh.
    unless_weighed: Mapping[str, float] = field(default_factory=dict)
    discard_reasons: tuple[str, ...] = ("Underfilled", "Overfilled", "Uneven layers")
    # Fields without which the test is not complete. Any one in a group meets it.
    required_fields: tuple[tuple[str, ...], ...] = ()
