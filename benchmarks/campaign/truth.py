"""What was really done in a campaign, and every way in which the record differs from it."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from simulators.technician import Json


class Weighing(NamedTuple):
    test: str
    specimen: int | None
    quantity: str
    mould: str | None = None  # only where an empty mould is weighed


class Layer(NamedTuple):
    test: str
    specimen: int
    layer: int


@dataclass
class Truth:
    """What was done at the benches, and what the service said that it had kept."""

    masses_g: dict[Weighing, float] = field(default_factory=dict)
    struck: Counter[Layer] = field(default_factory=Counter)
    moulds: dict[tuple[str, int], str] = field(default_factory=dict)  # of each specimen
    lots: dict[str, list[str]] = field(default_factory=dict)  # the ids of each one's tests
    lab_names: list[str] = field(default_factory=list)  # each change to the lab file gives one
    acknowledged: set[tuple[str, str]] = field(default_factory=set)
    half_done: list[str] = field(default_factory=list)  # what should have been all or none

    def acknowledge(self, test: Json) -> None:
        self.acknowledged |= _values_of(test)


@dataclass
class Record:
    """What the service gives afterwards."""

    tests: list[Json]
    events: list[Json]
    report_hashes: dict[str, str]  # of each report's PDF as it is served, by the report's name

    def of_type(self, kind: str) -> list[Json]:
        return [event for event in self.events if event["type"] == kind]


def _values_of(test: Json) -> set[tuple[str, str]]:
    return {(test["id"], json.dumps(value, sort_keys=True)) for value in test["values"]}


def _masses(truth: Truth, record: Record) -> Iterator[str]:
    first_mould: dict[str, str] = {}
    for event in record.events:
        if mould := event["data"].get("equipment", {}).get("mould"):
            first_mould.setdefault(event["test"], mould["name"])
    recorded = defaultdict[Weighing, list[float]](list)
    for test in record.tests:
        for value in test["values"]:
            if value["source"] == "balance" or value["quantity"] == "bowl_g":
                is_mould = value["quantity"] == "mould_g"
                mould = (value["mould"] or first_mould[test["id"]]) if is_mould else None
                weighing = Weighing(test["id"], value["specimen"], value["quantity"], mould)
                recorded[weighing].append(value["value"])
    for weighing in recorded.keys() | truth.masses_g.keys():
        weighed = [truth.masses_g[weighing]] if weighing in truth.masses_g else []
        if recorded[weighing] != weighed:
            yield f"{weighing}: {recorded[weighing]} g recorded, {weighed} g weighed"
    for test_id, value in truth.acknowledged.difference(*map(_values_of, record.tests)):
        yield f"{test_id} lost what it acknowledged: {value}"


def _worksheets(truth: Truth, record: Record) -> Iterator[str]:
    """Follow each specimen's masses into the row that its result is worked out from."""
    rows = {
        (test["id"], specimen): test["worksheet"] | row
        for test in record.tests
        for specimen, row in zip(test["specimens"], test["worksheet"]["specimens"], strict=True)
    }
    for key in rows.keys() ^ truth.moulds.keys():
        yield f"{key} is in a worksheet or was compacted, but not both"
    for key in rows.keys() & truth.moulds.keys():
        test, specimen = key
        own = (Weighing(test, specimen, q) for q in ("subsample_g", "water_g", "filled_mould_g"))
        for weighing in (*own, Weighing(test, None, "mould_g", truth.moulds[key])):
            used_g, weighed_g = rows[key].get(weighing.quantity), truth.masses_g.get(weighing)
            if used_g != weighed_g:
                yield f"{key}: its row has {weighing.quantity} {used_g}, not {weighed_g}"


def _blows(truth: Truth, record: Record) -> Iterator[str]:
    counted, closed = Counter[Layer](), Counter[Layer]()
    for event in record.events:
        kind, data = event["type"], event["data"]
        layer = Layer(event["test"], data.get("specimen"), data.get("layer"))
        # A test's other reads come with a hold, and their blows are in the count then entered.
        if kind == "counter_read" and (layer.layer or not layer.test):
            counted[layer] += data["blows"]
        elif kind == "blows_entered":
            if counted[layer] > data["blows"]:
                yield f"{layer}: {counted[layer]} blows counted, when {data['blows']} were struck"
            counted[layer] = data["blows"]
        elif kind == "layer_closed":
            closed[layer] += data["blows"]
        elif kind == "hold_raised" and "cannot tell" not in data["message"]:
            yield f"an unearned hold: {event}"
    for layer in counted | closed | truth.struck:
        if not counted[layer] == closed[layer] == truth.struck[layer]:
            yield (
                f"{layer}: {counted[layer]} blows counted, closed at {closed[layer]}, "
                f"{truth.struck[layer]} struck"
            )


def _approvals(truth: Truth, record: Record) -> Iterator[str]:
    yield from truth.half_done
    in_lots = {test_id for tests in truth.lots.values() for test_id in tests}
    for test in record.tests:
        if test["status"] != ("approved" if test["id"] in in_lots else "complete"):
            yield f"{test['id']} is {test['status']}"
    of_tests, of_lots = record.of_type("test_approved"), record.of_type("lot_approved")
    if Counter(event["data"]["lot"] for event in of_lots) != Counter(truth.lots.keys()):
        yield "the lots were not signed once each"
    if Counter(event["test"] for event in of_tests) != Counter(in_lots):
        yield "the lots' tests were not signed once each"
    for issued in (event["data"] for event in (*of_tests, *of_lots)):
        if record.report_hashes.get(issued["report"]) != issued["sha256"]:
            yield f"report {issued['report']} is not served as it was signed"


def _lab_file(truth: Truth, record: Record) -> Iterator[str]:
    journalled = [
        change["new"]
        for event in record.of_type("lab_file_changed")
        for change in event["data"]["changes"]
        if change["key"] == "lab.name"
    ]
    if journalled != truth.lab_names:
        yield f"the lab file's changes were journalled as {journalled}, not {truth.lab_names}"


def differences(truth: Truth, record: Record) -> list[str]:
    checks = _masses, _worksheets, _blows, _approvals, _lab_file
    return [fault for check in checks for fault in check(truth, record)]
