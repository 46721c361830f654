"""The ways of working a test, and all that differs between them.

A test's way is chosen when it starts. The rules ask it for one of these facts, and never how the
test began.
"""

from dataclasses import dataclass, replace

from daq.procedure.model import events as ev


@dataclass(frozen=True)
class Way:
    has_steps: bool
    # It keeps its station from one specimen to the next, and the station asks for each in turn.
    stays_at_station: bool
    # Its bowls are named, and are weighed at any balance and in any order.
    prepares_apart: bool
    # It is asked for all that its method wants: the least specimens, timed curing, a field tin.
    asks_for_everything: bool
    learns_from_lot: bool  # its advice follows the peaks of its lot's other tests
    reuses_numbers: bool  # a finished specimen that is discarded leaves its number free
    heaviest_tin_g: float  # where bowls are about, a heavier load could be a filled one

    def resumed(self, event: ev.TestResumed) -> "Way":
        """Give the way for one visit to a station. Any test may come for one specimen alone."""
        return replace(self, stays_at_station=event.specimen is None)


AT_A_STATION = Way(
    has_steps=True,
    stays_at_station=True,
    prepares_apart=False,
    asks_for_everything=False,
    learns_from_lot=False,
    reuses_numbers=False,
    heaviest_tin_g=5000,
)
IN_BATCHES = Way(
    has_steps=True,
    stays_at_station=False,
    prepares_apart=True,
    asks_for_everything=True,
    learns_from_lot=True,
    reuses_numbers=True,
    heaviest_tin_g=2000,
)
TYPED_IN = replace(AT_A_STATION, has_steps=False)


def way_of(start: ev.TestStarted) -> Way:
    if start.logged:
        return IN_BATCHES
    return AT_A_STATION if start.station else TYPED_IN
