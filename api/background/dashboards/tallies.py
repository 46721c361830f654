"""What the service has stored since it started, counted for the metrics."""

from collections import Counter

from daq.bench import Histogram
from daq.journal import Change
from daq.procedure.model import events as ev

_TURNAROUND_LIMITS_S = [3600 * hours for hours in (0.25, 0.5, 1, 2, 4, 8, 24, 48, 168)]


class Tallies:
    def __init__(self) -> None:
        self.blows, self.holds = Counter[str](), Counter[str]()  # by station
        self.turnaround = {
            stage: Histogram(*_TURNAROUND_LIMITS_S) for stage in ("completed", "approved")
        }

    def add(self, changes: list[Change]) -> None:
        for change in changes:
            for event in change.events:
                match event:
                    case ev.CounterRead() | ev.LayerClosed(source="hand"):
                        self.blows[change.station or ""] += max(event.blows, 0)
                    case ev.HoldRaised():
                        self.holds[change.station or ""] += 1
            if (test := change.test) and test.at_bench:
                for stage, at in (("completed", test.completed_at), ("approved", test.approved_at)):
                    if at == change.at:
                        self.turnaround[stage].add((change.at - test.started_at).total_seconds())
