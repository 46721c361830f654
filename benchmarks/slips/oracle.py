"""Reads the journal, and compares each recorded mass with what the technician really did."""

import re
import time
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

from benchmarks.meter import Json
from benchmarks.slips.laboratory import Container, Laboratory
from benchmarks.slips.screen import View

_KINDS = {"bowl_g": "bowl", "subsample_g": "bowl", "water_g": "bowl"}
_KINDS |= dict.fromkeys(("mould_g", "filled_mould_g"), "mould")
_KINDS |= {f"{n}{state}tin_g": "tin" for n in ("", "second_") for state in ("", "wet_", "dry_")}


class Fault(NamedTuple):
    kind: str  # container, sample, subject, dead end or script
    words: str


class Subject(NamedTuple):
    sample: str
    specimen: int | None


@dataclass
class Record:
    """What the journal holds of one test."""

    sample: str
    method: str
    status: str = "waiting"
    mould: str | None = None
    values: dict[tuple[int | None, str], Any] = field(default_factory=dict)
    emptied: set[int] = field(default_factory=set)  # specimens that have left their bowls

    def held(self) -> list[str]:
        """Name each container that it is using."""
        return [
            str(name).upper()
            for (specimen, quantity), name in self.values.items()
            if quantity.endswith("_id") and self.status != "abandoned"
            if not (quantity == "bowl_id" and specimen in self.emptied)
            if (specimen, quantity.replace("tin_id", "dry_tin_g")) not in self.values
            or quantity == "bowl_id"
        ]


class Moment(NamedTuple):
    """The truth as one action begins."""

    at_s: float
    pan: Container | None
    grams: float
    last_scan: str | None
    shown: str | None  # the sample on the screen that is being pressed
    chosen: str | None  # the sample whose container this action scans


class Oracle:
    def __init__(self, lab: Laboratory) -> None:
        self.records: dict[str, Record] = {}
        self.faults: list[Fault] = []
        self.tally: Counter[str] = Counter()
        self.last_weighed: tuple[Container, float] | None = None
        self._lab, self._seq = lab, 0
        self._moments: list[Moment] = []

    def subject(self, view: View) -> Subject | None:
        places = {
            found.start(): record.sample
            for record in self.records.values()
            if record.sample in view.whose
            if (found := re.search(rf"(?<!\S){re.escape(record.sample)}(?![^\s,])", view.whose))
        }
        specimen = re.search(r"[Ss]pecimen (\d+)", f"{view.whose} {view.heading}")
        return Subject(places[min(places)], specimen and int(specimen[1])) if places else None

    def in_use(self) -> dict[str, str]:
        """Give the sample that each container is held for."""
        return {name: record.sample for record in self.records.values() for name in record.held()}

    def note(
        self,
        pan: Container | None,
        grams: float,
        last_scan: str | None,
        shown: Subject | None = None,
        *,
        is_scan: bool = False,
    ) -> None:
        at_s = int(time.time() * 1000) / 1000  # as the journal keeps it
        sample = shown and shown.sample
        chosen = self.in_use().get(last_scan or "") if is_scan else None
        moment = Moment(at_s, pan and replace(pan), round(grams, 1), last_scan, sample, chosen)
        self._moments = [*self._moments[-20:], moment]

    def check_subject(self, screen: str, before: View, now: View) -> None:
        """Judge a screen that nobody has touched. Its work may have been done elsewhere."""
        was, subject = self.subject(before), self.subject(now)
        if subject and subject != was and not now.path.startswith("/bench"):
            words = f"Untouched, screen {screen} went from “{before}” to “{now}”."
            self.faults.append(Fault("subject", words))

    async def read_journal(self) -> None:
        page = await self._lab.service.get("/events", after=self._seq)
        self._seq = page["next"]
        for event in page["items"]:
            if event["test"]:
                self.tally["events"] += 1
                self._fold(event["test"], event["type"], event["data"])
                if event["type"] == "value_recorded":
                    self._judge(event)

    def _fold(self, test: str, kind: str, data: Json) -> None:
        if kind == "test_started":
            self.records[test] = Record(data["fields"]["sample"], data["method"])
        record = self.records[test]
        if mould := data.get("equipment", {}).get("mould"):
            record.mould = mould["name"]
        if kind == "value_recorded":
            record.values[data["specimen"], data["quantity"]] = data["value"]
            if data["quantity"].endswith("_id"):  # a slip of the hand is the truth from here on
                kind = data["quantity"].split("_")[-2]
                self._lab.container(kind, data["value"]).soil = record.sample
        elif kind == "value_withdrawn":
            record.values.pop((data["specimen"], data["quantity"]), None)
        elif kind == "specimen_discarded":
            record.values = {k: v for k, v in record.values.items() if k[0] != data["specimen"]}
        elif kind == "specimen_finished":
            record.emptied.add(data["specimen"])
            self.tally["specimens"] += 1
        elif kind in ("status_changed", "test_approved"):
            record.status = data.get("status", "approved")

    def _judge(self, event: Json) -> None:
        data, record = event["data"], self.records[event["test"]]
        quantity, specimen = data["quantity"], data["specimen"]
        if quantity not in _KINDS or data["source"] == "registered":
            return
        at_s = datetime.fromisoformat(event["at"]).timestamp()
        earlier = [moment for moment in reversed(self._moments) if moment.at_s <= at_s]
        # A reading reaches the service a little after the load has changed.
        moment = next((m for m in earlier if m.grams == data["reading_g"]), earlier[0])
        kind, pan = _KINDS[quantity], moment.pan
        prefix = "second_" * quantity.startswith("second_")
        name = record.values.get((specimen, f"{prefix}{kind}_id"))
        name = str((record.mould if kind == "mould" else name) or "").upper()
        how = "typed" if data["source"] == "manual" else "weighed"
        went = (
            f"{quantity} {data['value']} was {how} for {kind} {name or 'with no id'} of "
            f"{record.sample}, specimen {specimen}"
        )
        self.tally["masses"] += 1
        self.tally["typed masses"] += how == "typed"
        self.tally["dry tins"] += quantity.endswith("dry_tin_g")
        self.last_weighed = (self._lab.containers[pan.name], moment.grams) if pan else None
        if pan and pan.name == moment.last_scan:
            self.tally["masses of a scanned container"] += 1
            if not _is_that_container(pan, kind, name):
                self.faults.append(Fault("container", f"{went}. On the pan, and scanned: {pan}."))
        # A scan may both choose its container's sample and weigh it. A mould needs no press.
        chose_it = moment.last_scan == name and moment.chosen == record.sample
        needs_no_press = kind == "mould" and how == "weighed" and not moment.shown
        if moment.shown != record.sample and not (chose_it or needs_no_press):
            words = f"{went}. The screen showed {moment.shown}. On the pan: {pan}."
            self.faults.append(Fault("sample", words))


def _is_that_container(pan: Container, kind: str, name: str) -> bool:
    """Say whether a mass went to the pan's container. Only a listed one's kind can be known."""
    if not name:
        return pan.kind == kind
    return pan.name == name and (pan.kind == kind or not pan.is_listed)
