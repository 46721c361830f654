"""What is done to several tests at once, all or none."""

import asyncio
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from datetime import date
from functools import partial

from daq import procedure
from daq.bench.lab import Lab
from daq.clock import now
from daq.journal import Change, Journal, Search, answering, consent_for
from daq.procedure import Test
from daq.procedure.model import commands as cmd
from daq.procedure.model import events as ev
from daq.release import SOFTWARE


async def apply_to_all(
    lab: Lab, test_ids: Sequence[str], cause: cmd.Cause, operator: str | None
) -> None:
    journal = lab.journal

    def decide(test_id: str) -> tuple[Test, list[ev.Event]]:
        test = journal.decided(test_id)
        moment = lab.moment(operator, reference=journal.reference_of(test))
        return test, procedure.decide(test, cause, moment)

    async with AsyncExitStack() as stack:
        tests = [await stack.enter_async_context(journal.at_hand(each)) for each in test_ids]
        lots = [test.get("lot") for test in tests]
        consent = await stack.enter_async_context(consent_for(journal, lots, test_ids))
        decided = []
        for test_id in test_ids:
            decided.append(decide(test_id))
            await asyncio.sleep(0)  # so that the counters are polled in between
        fresh = [
            old if journal.decided(old[0].id) is old[0] else decide(old[0].id) for old in decided
        ]
        changed = [(test, Change.to(test, events, now())) for test, events in fresh if events]
        changes = [change for _, change in changed]
        consent.check(*changes, before=[test for test, _ in changed])
        if changes:
            await journal.commit(*changes)


async def check_gauge(
    lab: Lab, gauge: str, counts: tuple[float, float], day: date | None, operator: str | None
) -> ev.GaugeChecked:
    """Record a check, and tell that day's unsigned readings, which may have been entered first."""

    async def record_and_tell() -> ev.GaugeChecked:
        check = await lab.register.check_gauge(lab.file, gauge, counts, day, operator)
        unsigned = Search(["running", "waiting", "complete"], since=check.day)
        tests = await lab.journal.read(partial(Journal.summaries, search=unsigned, limit=-1))
        with answering(may_withdraw=None, names=None):  # whatever follows, the check stands
            await apply_to_all(
                lab, [t.id for t in tests if "gauge" in t.worksheet], check, operator
            )
        return check

    return await asyncio.shield(record_and_tell())


async def carry_over(lab: Lab, test_id: str, operator: str | None) -> str:
    """End a test, and log its location for the method that takes it on. Give the new test's id."""
    journal, new_id = lab.journal, await lab.new_id()
    async with (
        journal.at_hand(test_id) as stored,
        lab.lots_for_retests([lot := stored.get("lot")]) as lots,
        consent_for(journal, [lot], [test_id]) as consent,
    ):
        test = journal.decided(test_id)
        start = procedure.carried_over(test, new_id, SOFTWARE)
        fields = procedure.with_lab_defaults(lab.file, start.fields | {"method": start.method})
        del fields["method"]
        moment = lab.moment(operator, lot_tests=lots.get(lot, []))
        reason = f"Its location went on to {fields['procedure'].upper()}, as test {new_id}"
        ended = Change.to(
            test, procedure.decide(test, cmd.Abandon(reason=reason), moment), moment.at
        )
        others = [other for other in moment.open_tests() if other.id != test_id]
        events = procedure.start(
            replace(start, fields=fields), replace(moment, open_tests=lambda: others)
        )
        changes = ended, Change.to(None, events, moment.at)
        consent.check(*changes)
        await journal.commit(*changes)
    return new_id
