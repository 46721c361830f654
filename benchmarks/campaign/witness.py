"""Remembers all that a laboratory ever said, and finds where its records go back on that."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from simulators.technician import Json

_ISSUES = "test_approved", "lot_approved"
_RESTORED = "journal_restored"


@dataclass
class Witness:
    held: dict[int, Json] = field(default_factory=dict)  # the journal, as each event was first read
    lost: set[int] = field(default_factory=set)
    hashes: dict[str, str] = field(default_factory=dict)  # of every report, by its number
    lost_reports: set[str] = field(default_factory=set)
    first_read: dict[int, Json] = field(default_factory=dict)

    @property
    def cursor(self) -> int:
        return max(self.held, default=0)

    def hear(self, events: list[Json]) -> Iterator[str]:
        """Take the events that follow the cursor."""
        for event in events:
            seq, data = event["seq"], event["data"]
            if event["type"] != _RESTORED and seq != self.cursor + 1:
                yield f"event {seq} followed {self.cursor}, with no word of a restore"
            first = self.held[seq] = self.first_read.setdefault(seq, event)
            if (first["at"], first["type"]) != (event["at"], event["type"]) and seq in self.lost:
                yield f"the number {seq} was given to two events"
            if event["type"] in _ISSUES and first is event:
                if data["report"] in self.hashes:
                    yield f"{data['report']} was issued twice"
                self.hashes[data["report"]] = data["sha256"]

    def compare(self, events: list[Json], after_cursor: list[Json], told: str) -> Iterator[str]:
        """Take the whole journal after a fault, with what the cursor gave and the board says."""
        present = {event["seq"] for event in events}
        gone, cursor = (
            [event for seq, event in self.held.items() if seq not in present],
            self.cursor,
        )
        self.lost |= {event["seq"] for event in gone}
        known, self.held = {*self.held}, {}
        yield from self.hear(events)
        if not gone:
            return
        news = [e["data"] for e in events if e["type"] == _RESTORED and e["seq"] not in known]
        if not (news and news[-1]["series"] in told):
            yield f"{len(gone)} events were lost, and the board does not say so"
            return
        if cursor not in present and after_cursor[0]["type"] != _RESTORED:
            yield f"a reader at event {cursor} was not told of the loss"
        for name in (event["data"]["report"] for event in gone if event["type"] in _ISSUES):
            is_named = name in told or name in self.lost_reports
            if not is_named and news[-1]["knows_reports"]:
                yield f"{name} was lost, and is not named"
            self.lost_reports.add(name)

    def check_signed(self, lot: Json, tests: list[Json], events: list[Json]) -> Iterator[str]:
        """Compare what a lot was just signed on with what was first stored."""
        test_ids = {test["id"] for test in tests}
        for event in events:
            first = self.held.get(event["seq"], event)
            if first != event and (
                first["test"] in test_ids or first["data"].get("lot") == lot["id"]
            ):
                yield f"{lot['report']} was signed on event {event['seq']}, which is damaged"
        for listed, test in zip(lot["tests"], tests, strict=True):
            if any(listed[part] != test[part] for part in ("sample", "worksheet", "result")):
                yield f"{lot['report']} was signed on a damaged listing of {test['id']}"
