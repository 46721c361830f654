"""A short campaign of kills, and the proof that its check can fail."""

from copy import deepcopy
from random import Random

import pytest

from benchmarks.campaign.disasters import DISASTERS, laboratory
from benchmarks.campaign.run import campaign
from benchmarks.campaign.truth import differences
from benchmarks.campaign.witness import Witness
from benchmarks.rig import MOSQUITTO


def of_lot(record):
    return next(test for test in record.tests if test["lot"])


def masses(record, quantity):
    return [value for value in of_lot(record)["values"] if value["quantity"] == quantity]


def last_blow(record):
    """Find a read that no typed count came after."""
    entered = [(event["test"], event["data"]["layer"]) for event in record.of_type("blows_entered")]
    return next(
        event
        for event in reversed(record.of_type("counter_read"))
        if event["data"]["layer"] and event["data"]["blows"]
        if (event["test"], event["data"]["layer"]) not in entered
    )


def lose_a_mass(record):
    of_lot(record)["values"].remove(masses(record, "wet_tin_g")[0])


def invent_a_mass(record):
    of_lot(record)["values"].append(masses(record, "filled_mould_g")[0] | {"specimen": 9})


def swap_two_masses(record):
    one, other, *_ = masses(record, "filled_mould_g")
    one["specimen"], other["specimen"] = other["specimen"], one["specimen"]


def swap_two_rows(record):
    of_lot(record)["worksheet"]["specimens"].reverse()


def retime_a_mass(record):
    masses(record, "subsample_g")[0]["at"] = "2020-01-01T00:00:00Z"


def lose_a_blow(record):
    last_blow(record)["data"]["blows"] -= 1


def invent_a_blow(record):
    last_blow(record)["data"]["blows"] += 1


def move_a_blow(record):
    last_blow(record)["data"]["specimen"] += 1


def sign_twice(record):
    record.events += record.of_type("lot_approved")


def lose_a_report(record):
    record.report_hashes.popitem()


def lose_a_change(record):
    record.events.remove(record.of_type("lab_file_changed")[-1])


SPOILT = {
    lose_a_mass: "[] g recorded",
    invent_a_mass: "[] g weighed",
    swap_two_masses: "g recorded",
    swap_two_rows: "its row has",
    retime_a_mass: "lost what it acknowledged",
    lose_a_blow: "24 blows counted",
    invent_a_blow: "26 blows counted",
    move_a_blow: "blows counted",
    sign_twice: "not signed once",
    lose_a_report: "not served as it was signed",
    lose_a_change: "were journalled as",
}


@pytest.mark.skipif(not MOSQUITTO, reason="needs mosquitto")
@pytest.mark.long
async def test_a_short_campaign_has_no_fault_until_its_record_is_spoilt(tmp_path):
    outcome = await campaign(tmp_path, kills=5, seed=2, most_samples=2)
    assert outcome.faults == []
    done = outcome.tally
    assert (done["kills"], done["tests in lots"] >= 2, done["masses"] >= 30) == (5, True, True)
    for spoil, finding in SPOILT.items():
        spoil(record := deepcopy(outcome.record))
        assert finding in "\n".join(differences(outcome.truth, record)), spoil.__name__


@pytest.mark.long
async def test_each_disaster_once_has_no_fault(tmp_path):
    office = await laboratory(tmp_path, DISASTERS, Random(1))
    assert office.faults == []
    assert office.tally["lots signed"] >= len(DISASTERS) and office.tally["lost reports"]


def event(seq, kind="test_approved", test="T", **data):
    return {"seq": seq, "at": str(data), "type": kind, "test": test, "data": data}


START, ISSUE = event(1, "test_started", mass_g=6000), event(2, report="T-R1", sha256="a")
RESTORED = event(900, "journal_restored", None, series="K7QM", knows_reports=True)


@pytest.mark.parametrize(
    ("events", "after_cursor", "told", "finding"),
    [
        ([START, RESTORED], [RESTORED], "K7QM T-R1", ""),
        ([START], [], "", "the board does not say so"),
        ([START, RESTORED], [RESTORED], "K7QM", "T-R1 was lost, and is not named"),
        ([START, RESTORED], [event(901)], "K7QM T-R1", "was not told of the loss"),
        ([START, RESTORED, ISSUE | {"seq": 901}], [RESTORED], "K7QM T-R1", "T-R1 was issued twice"),
    ],
)
def test_the_witness_finds_what_is_untold_or_issued_twice(events, after_cursor, told, finding):
    witness = Witness()
    assert not list(witness.hear([START, ISSUE]))
    found = "".join(witness.compare(events, after_cursor, told))
    assert finding in found if finding else not found


def test_the_witness_finds_damage_that_was_signed():
    witness, test = Witness(), {"id": "T", "sample": "S", "worksheet": {}, "result": {}}
    assert not list(witness.hear([START]))
    lot = {"id": "L", "report": "Lot L-R1", "tests": [test | {"sample": "R"}]}
    found = list(witness.check_signed(lot, [test], [event(1, "test_started", mass_g=7000)]))
    assert [fault.split(" was signed on ")[1][:9] for fault in found] == ["event 1, ", "a damaged"]
