"""Each lot's verdict, as a retained message. This has a cursor of its own, so no event waits."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from functools import partial
from urllib.parse import quote

from api.background.dashboards.overview import Overview
from daq.errors import UnavailableError
from daq.journal import Journal, LiveJournal, restores

Message = tuple[str, str, bool]  # the topic under the prefix, the payload, and whether retained
_LOTS_PER_BATCH = 50
# For a broker that lost what it retained: the newest lots, and those that the last events changed.
_LOTS_RESENT, _EVENTS_REREAD = 20, 1000
_CHECK_EVERY_S, _RETRY_S = 0.5, 10
_log = logging.getLogger(__name__)


def _changed_lots(
    journal: Journal, cursor: str, *, after_connecting: bool
) -> tuple[int, list[str], list[str]]:
    """Give the last event, the lots to publish, and those that a restore has taken away."""
    with journal.one_instant():
        after, lots = journal.cursor(cursor), []
        if after_connecting:
            after, lots = max(0, after - _EVENTS_REREAD), journal.recent_lots(_LOTS_RESENT)
        lots += journal.lots_changed(after)
        taken_back = {lot for seq, e in restores(journal) if seq > after for lot in e.lots}
        gone = {lot for lot in taken_back if not journal.lot_revision(lot)}
        return journal.head()[0], list(dict.fromkeys([*lots, *taken_back - gone])), [*gone]


async def follow_lots(
    journal: LiveJournal,
    overview: Overview,
    cursor: str,
    publish: Callable[[list[Message]], Awaitable[None]],
) -> None:
    """Publish every verdict that has changed, for as long as one connection lasts."""
    published_version: object = None
    last_sent: set[Message] = set()  # most weighings leave their lot's verdict as it was
    while True:
        if (version := journal.version) is not published_version:
            read = partial(_changed_lots, cursor=cursor, after_connecting=published_version is None)
            seq, lots, gone = await journal.read(read)
            await publish([(f"lots/{quote(lot, safe='')}", "", True) for lot in gone])
            try:
                for start in range(0, len(lots), _LOTS_PER_BATCH):
                    messages = [
                        (f"lots/{quote(verdict.id, safe='')}", verdict.model_dump_json(), True)
                        for verdict in await overview.verdicts(
                            lots[start : start + _LOTS_PER_BATCH]
                        )
                    ]
                    await publish([message for message in messages if message not in last_sent])
                    last_sent = set(messages)
            except UnavailableError as error:
                _log.info("Lots' verdicts wait to be published. %s", error)
                await asyncio.sleep(_RETRY_S)
                continue
            await journal.save_cursor(cursor, seq)
            published_version = version
        await asyncio.sleep(_CHECK_EVERY_S)
