"""The tests whose maxima others take, and the tests that used an item of equipment."""

import json
from collections.abc import Collection, Iterator

from daq.journal.search import Search
from daq.journal.storage import Journal, summary_in
from daq.procedure import TestSummary


def referred_to(journal: Journal, limit: int) -> list[str]:
    """Name the reference tests, the one that was last used first."""
    query = """SELECT reference FROM tests WHERE reference IS NOT NULL
        GROUP BY reference ORDER BY max(seq) DESC LIMIT ?"""
    return [test_id for (test_id,) in journal.db.execute(query, (limit,))]


def referring_to(journal: Journal, test_id: str) -> list[TestSummary]:
    query = "SELECT summary FROM tests WHERE reference = ? AND status != 'abandoned' ORDER BY seq"
    return [summary_in(row) for (row,) in journal.db.execute(query, (test_id,))]


def with_a_result(
    journal: Journal, methods: Collection[str], text: str | None, limit: int
) -> list[TestSummary]:
    """Give the newest finished tests of some methods whose sample or description has some text."""
    more = {"method IN (SELECT value FROM json_each(?))": json.dumps(list(methods))}
    where, values = Search(text=text).sql(journal.db, **more)
    query = f"""SELECT summary FROM tests WHERE {where} AND status NOT IN ('running', 'abandoned')
        AND json_extract(summary, '$.result.valid') ORDER BY seq DESC LIMIT ?"""
    rows = journal.db.execute(query, (*values, limit))
    return [summary_in(row) for (row,) in rows]


def that_used(journal: Journal, item: str) -> Iterator[tuple[TestSummary, str, str]]:
    """Give each test that used an item, newest first, with its first and last use."""
    journal.db.create_function("casefold", 1, str.casefold)  # SQLite's own knows only ASCII
    query = """SELECT summary, value FROM tests, json_each(summary, '$.used')
        WHERE casefold(key) = ? ORDER BY seq DESC"""
    for row, times in journal.db.execute(query, (item.casefold(),)):
        first, last = json.loads(times)
        yield summary_in(row), first, last
