"""What people are told of a restore: on the board, on a lot, and on the reports that follow it."""

from collections.abc import Iterator

from daq.journal import Journal, first_and_last_signed, first_of_lot, restores
from daq.office.audit import when
from daq.procedure.model import events as ev


def _since(event: ev.JournalRestored) -> str:
    return when(event.kept_until) if event.kept_until else "the beginning"


def losses_in_words(event: ev.JournalRestored) -> Iterator[str]:
    cause = f"The backup {event.backup} was restored" if event.backup else "Records were lost"
    if not (event.backup or event.knows_reports):
        cause = "The database was moved or copied here, so newer records may have been lost"
    yield (
        f"{cause}. Nothing that was done after {_since(event)} is in the records. "
        f"New reports' numbers end in {event.series}."
    )
    if event.reports:
        names = ", ".join(each.report for each in event.reports)
        yield f"These signed reports are no longer in force. Tell whoever has them: {names}."
    if event.lots:
        yield f"Check these lots against their samples: {', '.join(event.lots)}."
    for check in event.failed_checks:
        yield f"Balance {check.balance} failed a check on {check.day}. Check it before it is used."
    if event.removed_accounts:
        names = ", ".join(event.removed_accounts)
        yield f"These accounts had been removed, and still are: {names}."
    if event.changed_accounts:
        names = ", ".join(event.changed_accounts)
        yield f"Accounts are as they were then. Add, change or remove these again: {names}."
    if not event.knows_reports:
        yield (
            "The newer records could not be read, so what was signed since is not known. Compare "
            "the reports that clients have, check each balance, and look through the accounts."
        )
    elif not event.knows_work:
        yield "Which tests lost work is not known. Check each open lot against its samples."


def _of_lot(journal: Journal, lot: str, seq: int, event: ev.JournalRestored) -> bool:
    return lot in event.lots or (not event.knows_work and 0 < first_of_lot(journal, lot) < seq)


def lot_cautions(journal: Journal, lot: str) -> Iterator[str]:
    for seq, event in restores(journal, unreviewed=True):
        if _of_lot(journal, lot, seq, event):
            did = "lost" if lot in event.lots else "may have lost"
            yield (
                f"This lot {did} what was recorded after {_since(event)}, when the records went "
                "back to that time. Check its tests against its samples."
            )
            if names := [each.report for each in event.reports if each.lot == lot]:
                yield f"The client may have {', '.join(names)}, which these records no longer hold."


def superseded(journal: Journal, *, lot: str | None = None, test: str | None = None) -> list[str]:
    """Word what a lot's or a test's next report must say of those that were lost since its last."""
    first, signed = first_and_last_signed(journal, lot, test)
    said = []
    for seq, event in restores(journal):
        if seq < signed:
            continue
        if names := [e.report for e in event.reports if (e.lot, e.test) == (lot, test)]:
            said.append(f"This report replaces {', '.join(names)}, whose records were lost.")
        elif not event.knows_reports and 0 < first < seq:
            said.append(
                f"The laboratory's records went back to {_since(event)}. This report replaces any "
                "that was issued for the same work between then and now."
            )
    return said
