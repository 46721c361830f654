"""What people are told of a restore: on the board, on a lot, and on the reports that follow it."""

from collections.abc import Iterator

from daq.journal import Journal, first_and_last_signed, restores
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
        names = ", ".join(map(_with_verdict, event.reports))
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


def _with_verdict(report: ev.LostReport) -> str:
    return report.report + (" (which did not conform)" if report.conforms is False else "")


def lot_cautions(journal: Journal, lot: str) -> Iterator[str]:
    """Say what a lot lost, until it is signed again, and what it may have, until a review."""
    first, signed = first_and_last_signed(journal, lot, None)
    unreviewed = dict(restores(journal, unreviewed=True))
    for seq, event in restores(journal):
        is_known = lot in event.lots and seq > signed
        if is_known or (seq in unreviewed and not event.knows_work and 0 < first < seq):
            yield (
                f"This lot {'lost' if is_known else 'may have lost'} what was recorded after "
                f"{_since(event)}, when the records went back to that time. Check its tests "
                "against its samples."
            )
        if is_known and (names := [_with_verdict(e) for e in event.reports if e.lot == lot]):
            yield f"The client may have {', '.join(names)}, which these records no longer hold."


def kept_pdfs(journal: Journal) -> dict[str, ev.LostReport]:
    """Give the lost reports whose PDFs could be saved."""
    lost = {each.report: each for _, event in restores(journal) for each in event.reports}
    query = "SELECT 1 FROM reports WHERE id = ?"
    return {name: e for name, e in lost.items() if journal.db.execute(query, (name,)).fetchone()}


def superseded(journal: Journal, *, lot: str | None = None, test: str | None = None) -> list[str]:
    """Word what a lot's or a test's next report must say of those that were lost since its last."""
    first, signed = first_and_last_signed(journal, lot, test)
    said = []
    for seq, event in restores(journal):
        if seq < signed:
            continue
        if names := [_with_verdict(e) for e in event.reports if (e.lot, e.test) == (lot, test)]:
            said.append(
                f"This report replaces {', '.join(names)}, withdrawn when the laboratory "
                "restored its records. The results may differ."
            )
        elif not event.knows_reports and 0 < first < seq:
            said.append(
                f"This report replaces any that was issued for the same work after "
                f"{_since(event)}, since the laboratory restored its records as they stood then."
            )
    return said
