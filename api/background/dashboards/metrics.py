"""The service's state for Prometheus. The names are public. No label names a sample or a person."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import accumulate
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)

from api.background.backups import Backups
from api.background.dashboards.tallies import Tallies
from daq.bench import Histogram, Lab
from daq.clock import calibration_day, now
from daq.office import Queue, equipment_states
from daq.procedure import Work

Rows = Iterable[tuple[*tuple[str, ...], float]]  # each has its labels' values, then the metric's


def _gauge(name: str, help_text: str, value: float) -> Metric:
    return GaugeMetricFamily(f"soildaq_{name}", help_text, value)


def _labelled(name: str, help_text: str, labels: str, rows: Rows) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"soildaq_{name}", help_text, labels=labels.split())
    for row in rows:
        family.add_metric(row[:-1], row[-1])
    return family


def _histogram(name: str, help_text: str, label: str, each: Mapping[str, Histogram]) -> Metric:
    family = HistogramMetricFamily(f"soildaq_{name}", help_text, labels=[label])
    for value, times in each.items():
        limits = [*(str(float(limit_s)) for limit_s in times.limits_s), "+Inf"]
        buckets = list(zip(limits, accumulate(times.counts), strict=True))
        family.add_metric([value], buckets, times.sum_s)
    return family


def _connections(lab: Lab) -> Rows:
    for station, at in lab.stations.items():
        for name, balance in {b.name: b for b in (at.balance, at.moisture_balance)}.items():
            yield station, "balance", name, balance.pan.connected
        if at.counter:
            yield station, "compactor", at.counter.name, not at.counter.problem


@dataclass
class Metrics:
    lab: Lab
    tallies: Tallies
    queue: Queue
    mqtt: tuple[bool, int] | None  # whether it is connected, and its backlog
    is_file_refused: bool
    backups: Backups
    last_event: int
    journal_bytes: int

    def text(self) -> bytes:
        return generate_latest(self)

    def collect(self) -> Iterator[Metric]:
        for part in (self._stations, self._work, self._journal, self._upkeep):
            yield from part()

    def _stations(self) -> Iterator[Metric]:
        stations, tallies = self.lab.stations, self.tallies
        counters = {name: at.counter for name, at in stations.items() if at.counter}
        help_text = "Whether it answers. One that stations share is given for each."
        yield _labelled(
            "instrument_connected", help_text, "station kind name", _connections(self.lab)
        )
        lateness = {name: counter.lateness for name, counter in counters.items()}
        help_text = "How much later than its poll_s each of a counter's answers followed the last."
        yield _histogram("poll_lateness_seconds", help_text, "station", lateness)
        help_text = (
            "Blows counted, in a layer or not, or confirmed of a hand rammer. Jumps add none."
        )
        yield _labelled(
            "blows_total", help_text, "station", ((s, tallies.blows[s]) for s in stations)
        )
        help_text = "Holds that were raised."
        yield _labelled(
            "holds_total", help_text, "station", ((s, tallies.holds[s]) for s in stations)
        )
        tests = {name: self.lab.journal.running_at(name) for name in stations}
        running = ((name, test is not None) for name, test in tests.items())
        yield _labelled("station_running", "Whether a test is there.", "station", running)
        held = ((name, bool(test and test.hold)) for name, test in tests.items())
        yield _labelled("station_held", "Whether that test is held.", "station", held)

    def _work(self) -> Iterator[Metric]:
        waiting = Counter(work.next for work in self.queue.items)
        kinds = ((kind, waiting[kind]) for kind in get_args(Work.model_fields["next"].annotation))
        yield _labelled("queue_items", "The queue's items, by what is to be done.", "next", kinds)
        help_text = "From a bench test's being logged or started."
        yield _histogram("turnaround_seconds", help_text, "stage", self.tallies.turnaround)

    def _journal(self) -> Iterator[Metric]:
        is_writable = not self.lab.journal.problem
        yield _gauge("journal_writable", "At 0, nothing is being recorded.", is_writable)
        yield _gauge("journal_events", "The number of the last event.", self.last_event)
        yield _gauge("journal_size_bytes", "The database's size.", self.journal_bytes)
        if self.mqtt:
            connected, behind = self.mqtt
            yield _gauge("mqtt_connected", "Whether the broker answers.", connected)
            yield _gauge("mqtt_backlog_events", "Events that the broker has yet to take.", behind)

    def _upkeep(self) -> Iterator[Metric]:
        lab, last_at = self.lab, self.backups.state().last_at
        last_s = last_at.timestamp() if last_at else 0
        help_text = "Whether a change is kept out of force."
        yield _gauge("lab_file_refused", help_text, self.is_file_refused)
        yield _gauge("last_backup_timestamp_seconds", "Of the last good one, or 0.", last_s)
        codes = ((code, bool(found)) for code, found in self.backups.concerns().items())
        help_text = (
            "Whether the backup failed or is late, or its disk or the database's is filling."
        )
        yield _labelled("backup_concern", help_text, "code", codes)
        states = equipment_states(
            lab.file, lab.wiring.checks, calibration_day(), lab.register.gauge_checks
        )
        dues = (
            (state.kind, state.name, _end_of(state.calibration_due))
            for state in states
            if state.calibration_due
        )
        help_text = "The end of the last day on which it may be used."
        yield _labelled("calibration_due_timestamp_seconds", help_text, "kind name", dues)
        concerns = ((s.kind, s.name, concern.code, 1) for s in states for concern in s.concerns)
        help_text = "A calibration or a check that is due, has expired or has failed."
        yield _labelled("equipment_concern", help_text, "kind name code", concerns)


def _end_of(day: date) -> float:
    """Go by today's offset from UTC, since Windows has no local time for far-off days."""
    return datetime.combine(day, time(23, 59, 59), now().astimezone().tzinfo).timestamp()
