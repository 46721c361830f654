"""The series that a journal's restores have begun, and the gaps between them."""

from daq.journal.storage import Journal
from daq.procedure.model import events as ev


def restores(journal: Journal, *, unreviewed: bool = False) -> list[tuple[int, ev.JournalRestored]]:
    """Give each start of a new series and its number, oldest first."""
    reviews = journal.lab_events(ev.LossesReviewed, 1) if unreviewed else []
    after = reviews[0][0] if reviews else 0
    return [(n, e) for n, _, e in reversed(journal.lab_events(ev.JournalRestored)) if n > after]


def series_of(journal: Journal) -> str:
    """Give the ending of a new report's number."""
    return "".join(f"-{e.series}" for *_, e in journal.lab_events(ev.JournalRestored, 1))


def count_after(journal: Journal, seq: int) -> int:
    """Count the events that follow one, with no need to read them."""
    gaps = (first - max(seq, e.after) - 1 for first, e in restores(journal) if first > seq)
    return max(0, journal.head()[0] - seq - sum(gaps))


def _first_of_lot(journal: Journal, lot: str) -> int:
    query = "SELECT coalesce(min(seq), 0) FROM tests WHERE lot = ?"
    return int(journal.db.execute(query, (lot,)).fetchone()[0])


def first_and_last_signed(journal: Journal, lot: str | None, test: str | None) -> tuple[int, int]:
    """Give the numbers of a lot's or a test's first event, and of its last approval or 0."""
    if lot is not None:
        history = journal.lot_history(lot).items()
        signed = [seq for seq, (_, event) in history if isinstance(event, ev.LotApproved)]
        return _first_of_lot(journal, lot), max(signed, default=0)
    query = "SELECT min(seq), max(iif(instr(body, ?), seq, 0)) FROM events WHERE test = ?"
    first, last = journal.db.execute(query, (f'"type":"{ev.TestApproved.type}"', test)).fetchone()
    return first, last
