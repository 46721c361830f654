"""A backup checks what is new at once, and the rest within a round of turns."""

from contextlib import closing
from datetime import UTC, datetime

import pytest

from daq.journal import Change, Journal
from daq.journal.turns import REPLAY_TURNS, Turn, faults_in_turn
from daq.procedure.model import events as ev
from tests.api.test_reports import stored

ROUND = 7


@pytest.fixture
async def journal(site):
    """A signed test, and then so many events that they are checked in turns."""
    await site.post(f"{await stored(site)}/approve", operator="Signatory")
    await site.stop()
    with closing(Journal(site.folder / "lab.db")) as opened:
        grow(opened, 3000)
        yield opened


def grow(journal, count):
    journal.append([Change(datetime.now(UTC), [ev.ServiceStarted(software="x")] * count)])


def turns_that_find(journal, checked, count=ROUND):
    return [n for n in range(count) if list(faults_in_turn(journal, Turn(checked, n, ROUND)))]


async def test_any_old_event_is_checked_in_one_turn_and_a_new_one_in_each(journal):
    checked = journal.head()
    grow(journal, 300)
    assert turns_that_find(journal, checked) == []
    edit = "UPDATE events SET body = replace(body, ?, ?) WHERE seq = ?"
    for seq in (1, 255, 256, 511, 512, *range(700, checked[0], 211), checked[0], checked[0] + 1):
        journal.db.execute(edit, ('"at":"2', '"at":"3', seq))
        assert len(turns_that_find(journal, checked)) == (ROUND if seq > checked[0] else 1), seq
        journal.db.execute(edit, ('"at":"3', '"at":"2', seq))


@pytest.mark.parametrize(
    ("harm", "within"),
    [
        ("DELETE FROM events WHERE seq = 1024", ROUND),
        ("UPDATE events SET test = 'other' WHERE seq = 900", ROUND),
        ("UPDATE reports SET pdf = x'00'", ROUND),
        ("INSERT INTO lot_events VALUES (900, 'L', NULL)", ROUND),
        ("UPDATE cursors SET seq = seq + 1", 1),
        ("UPDATE tests SET lot = 'other'", REPLAY_TURNS),
    ],
)
async def test_each_kind_of_old_damage_is_found_within_its_round(journal, harm, within):
    journal.db.execute(harm)
    assert turns_that_find(journal, journal.head(), within)


async def test_a_journal_that_does_not_hold_the_last_checked_head_is_verified_whole(journal):
    journal.db.execute("UPDATE tests SET lot = 'other'")
    for checked in ((0, ""), (journal.head()[0], "of another history")):
        assert turns_that_find(journal, checked, 2) == [0, 1]
