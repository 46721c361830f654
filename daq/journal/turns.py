"""Check what is new in a journal, and one turn's share of the rest.

An event or a test belongs to a turn by its number alone. So a round of turns misses none, however
the journal grows meanwhile.
"""

import sqlite3
from collections.abc import Generator, Iterator
from typing import NamedTuple

from daq.journal.database import damage
from daq.journal.soundness import faults_of_test
from daq.journal.storage import HEAD, Journal
from daq.journal.verification import ROW, faults, lot_row, read_checked

MOST_TURNS = 30  # for the events and reports, which nothing can make again
REPLAY_TURNS = 181  # for the derived rows. A prime, so tests of one length do not share a turn
_BLOCK = 256  # events that are read together
_WHOLE_UP_TO = 2000  # events. So few take no time to verify


class Turn(NamedTuple):
    checked: tuple[int, str]  # the head at the last check
    number: int
    of: int  # how many turns make a round


def faults_in_turn(journal: Journal, turn: Turn) -> Generator[str, None, None]:
    """Name what is wrong. A small journal, or one that was never checked, is verified whole."""
    try:
        beyond = journal.db.execute("SELECT 1 FROM events LIMIT 1 OFFSET ?", (_WHOLE_UP_TO,))
        if not (beyond.fetchall() and turn.checked[0] and journal.holds(*turn.checked)):
            yield from faults(journal, lambda _: None)
            return
        with journal.one_instant():
            yield from _share(journal, turn)
    except sqlite3.Error as error:
        yield f"The file is damaged: {error}."


def _share(journal: Journal, turn: Turn) -> Iterator[str]:
    checked, head = turn.checked[0], journal.head()[0]
    if (written := journal.cursor(HEAD)) != head:
        yield f"The journal ends at event {head}, but {written} were written."
    if turn.number % turn.of == 0:
        found = damage(journal.db, "quick_check")  # it leaves out what the indexes hold
        yield from (f"The file is damaged: {message}." for message in found)
    yield from _events(journal, checked + 1, head)
    for first in _blocks(journal, turn):
        yield from _events(journal, first, first + _BLOCK - 1)
    query = """SELECT test FROM events NOT INDEXED WHERE seq > ? AND test IS NOT NULL
        UNION SELECT id FROM tests WHERE seq % ? = ?"""
    tests = journal.db.execute(query, (checked, REPLAY_TURNS, turn.number % REPLAY_TURNS))
    for (test_id,) in tests.fetchall():
        yield from faults_of_test(journal, test_id)


def _blocks(journal: Journal, turn: Turn) -> Iterator[int]:
    """Give the first number of each of a turn's blocks. The numbers may have long gaps."""
    query, start = "SELECT min(seq) FROM events WHERE seq >= ?", 0
    while (seq := journal.db.execute(query, (start,)).fetchone()[0]) and seq <= turn.checked[0]:
        block = seq // _BLOCK
        block += (turn.number - block) % turn.of
        yield block * _BLOCK
        start = (block + 1) * _BLOCK


def _events(journal: Journal, first: int, last: int) -> Iterator[str]:
    """Check a stretch of the chain, with the reports and the lots' rows that come of it."""
    before = "SELECT CAST(hash AS BLOB) FROM events WHERE seq < ? ORDER BY seq DESC LIMIT 1"
    (last_hash,) = journal.db.execute(before, (first,)).fetchone() or [b""]
    stretch, lots = "WHERE seq BETWEEN ? AND ? ORDER BY seq", []
    for row in journal.db.execute(f"SELECT {ROW} FROM events {stretch}", (first, last)):
        entry, fault = read_checked(journal, row, last_hash)
        if fault:
            yield fault
        elif listed := lot_row(entry):
            lots.append((row[0], *listed))
        last_hash = row[3]
    if journal.db.execute(f"SELECT * FROM lot_events {stretch}", (first, last)).fetchall() != lots:
        yield "The table of lots disagrees with the journal."
