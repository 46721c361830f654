"""The signed reports that a change would withdraw, and whether whoever asks for it has agreed.

The lots' reports are read before a command is decided, and any that is signed later is heard of.
So the check itself waits for nothing, and is made at the instant that the change is submitted.
"""

from collections.abc import AsyncIterator, Collection, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from daq.errors import NotNowError
from daq.journal.answers import agreed_withdrawals
from daq.journal.live import LiveJournal
from daq.journal.storage import Change, Journal
from daq.procedure import Test
from daq.procedure.model import events as ev

_OFFERS_NOTHING = ("running", "abandoned")  # to a test that refers to it


class _SignedLot(NamedTuple):
    report: str
    references: Collection[str]  # the tests whose results it takes


def _read_signed(
    journal: Journal, lots: Collection[str], tests: Collection[str]
) -> dict[str, _SignedLot]:
    """Find the reports in force of some lots, and of those that refer to some tests."""
    signed = {}
    with journal.one_instant():
        for lot in {*lots, *(lot for test in tests for lot in journal.lots_referring_to(test))}:
            history = journal.lot_history(lot)
            if not history or not isinstance(last := history[max(history)].event, ev.LotApproved):
                continue
            references = journal.references_of(lot)
            is_undecided = any(status in _OFFERS_NOTHING for status in references.values())
            if journal.lot_revision(lot) == max(history) and not is_undecided:
                signed[lot] = _SignedLot(last.report, references)
    return signed


@dataclass
class Consent:
    """What one request may withdraw."""

    agreed: Collection[str] | None
    signed: dict[str, _SignedLot] = field(default_factory=dict)
    meanwhile: Sequence[Change] = ()

    def check(self, *changes: Change, before: Sequence[Test] = ()) -> None:
        """Refuse changes that would withdraw any other report. `before` are their stored tests."""
        approved = {test.id: test for test in before if test.status == "approved"}
        lots: set[str] = set()
        results: set[str] = set()
        of_tests = {}
        for change in changes:
            lots.update(event.lot for event in change.events if isinstance(event, ev.OfLot))
            if not (change.events and (test := change.test)):
                continue
            lots.add(test.get("lot"))
            is_recalculated = any(isinstance(e, ev.ResultCalculated) for e in change.events)
            if is_recalculated or test.status in _OFFERS_NOTHING:
                results.add(test.id)
            if (was := approved.get(test.id)) and test.status != "approved":
                of_tests[was.approvals[-1].report] = f"sample {was.get('sample')}"
        self._refuse_others(of_tests | self._of_lots(lots, results))

    def check_lots(self, lots: Collection[str]) -> None:
        """Refuse before the first of several changes to these lots is made."""
        self._refuse_others(self._of_lots(lots, set()))

    def _of_lots(self, lots: Collection[str], results: set[str]) -> dict[str, str]:
        signed = self.signed | {
            event.lot: _SignedLot(event.report, change.references)
            for change in self.meanwhile
            for event in change.events
            if isinstance(event, ev.LotApproved)
        }
        return {
            report: f"lot {lot}" if lot in lots else f"lot {lot}, which takes this test's result"
            for lot, (report, references) in sorted(signed.items())
            if lot in lots or not results.isdisjoint(references)
        }

    def _refuse_others(self, subjects: dict[str, str]) -> None:
        if self.agreed is not None and any(report not in self.agreed for report in subjects):
            raise NotNowError(
                "would_withdraw",
                f"That would withdraw {' and '.join(subjects)}, so it was not done.",
                {report: f"The signed report of {of}" for report, of in subjects.items()},
            )


@asynccontextmanager
async def consent_for(
    journal: LiveJournal, lots: Iterable[object], tests: Collection[str] = ()
) -> AsyncIterator[Consent]:
    """Prepare to check changes to some stored tests, and to some lots or their tests."""
    if (agreed := agreed_withdrawals.get()) is None:
        yield Consent(None)
        return
    named = {lot.strip() for lot in lots if isinstance(lot, str)}
    with journal.changes_meanwhile() as meanwhile:
        signed = await journal.read(partial(_read_signed, lots=named, tests=tests))
        yield Consent(agreed, signed, meanwhile)
