"""Which tests are wanted, as a query of the derived table."""

import json
import sqlite3
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from daq.errors import NotNowError
from daq.names import as_printed

_FEW_EVENTS = 20_000  # with more new events than this, checking each test is quicker
_ONE_OF = "IN (SELECT value FROM json_each(?))"
TESTED_ON = "iif(length(tested) = 10, tested, date(tested, 'localtime'))"


def in_use(db: sqlite3.Connection, column: str) -> list[str]:
    """List a column's values by stepping through its index, so that many tests cost nothing."""
    query = f"""WITH RECURSIVE found(name) AS (SELECT '' UNION ALL
        SELECT (SELECT min({column}) FROM tests WHERE {column} > name) FROM found
        WHERE name NOTNULL) SELECT name FROM found WHERE name > ''"""
    return [name for (name,) in db.execute(query)]


def _spellings(db: sqlite3.Connection, column: str, names: Sequence[str]) -> str:
    """Earlier releases stored a name as it was typed, so one may have several spellings."""
    wanted = {*map(as_printed, names)}
    return json.dumps([*names, *(n for n in in_use(db, column) if as_printed(n) in wanted)])


class Search(NamedTuple):
    statuses: Sequence[str] = ()
    method: str | None = None
    lot: str | None = None
    day: date | None = None
    text: str | None = None
    project: str | None = None
    since: date | None = None
    until: date | None = None
    in_oven: bool = False
    test: str | None = None
    station: str | None = None
    changed_after: int = 0  # an event's number
    tested_since: date | None = None
    tested_until: date | None = None
    client: str | None = None
    projects_of_client: Sequence[str] = ()  # for the tests that name no client themselves
    lots: Sequence[str] | None = None

    def sql(self, db: sqlite3.Connection, **more: object) -> tuple[str, list[object]]:
        one, *others = self.statuses or [""]
        # A + keeps SQLite off a column's index, so that it takes the narrower one.
        is_narrowed = self.lot or self.day or self.test or self.in_oven or self.changed_after
        status_prefix = "+" if is_narrowed else ""
        station_prefix = "+" if is_narrowed or one else ""
        terms = {
            f"{status_prefix}status = ?": not others and one,
            f"{status_prefix}status IN (SELECT value FROM json_each(?))": others
            and json.dumps(self.statuses),
            "method = ?": self.method,
            "lot = ?": self.lot and (self.lot.strip() or self.lot),
            f"project {_ONE_OF}": self.project and _spellings(db, "project", [self.project]),
            f"lot {_ONE_OF}": self.lots is not None and json.dumps(self.lots),
            # The first of each pair lets the index be used, and the second is exact.
            "tested >= date(?, '-1 day')": self.tested_since and str(self.tested_since),
            f"{TESTED_ON} >= ?": self.tested_since and str(self.tested_since),
            "tested < coalesce(date(?, '+2 days'), 'A')": self.tested_until
            and str(self.tested_until),
            f"{TESTED_ON} <= ?": self.tested_until and str(self.tested_until),
            f"{station_prefix}station = ?": self.station,
            "id = ?": self.test,
            "day = ?": self.day and self.day.isoformat(),
            "day >= ?": self.since and self.since.isoformat(),
            "day <= ?": self.until and self.until.isoformat(),
            "instr(tests.words, ?)": self.text and self.text.casefold(),
        } | more
        if self.client:
            clients, projects = [self.client], self.projects_of_client
            term = f"""seq IN (SELECT seq FROM tests WHERE client {_ONE_OF} UNION ALL
                SELECT seq FROM tests WHERE project {_ONE_OF} AND client ISNULL)"""
            terms[term] = _spellings(db, "client", clients), _spellings(db, "project", projects)
        if self.changed_after:
            terms[self._changed(db)] = self.changed_after
        given = {term: value for term, value in terms.items() if value}
        values = [v for each in given.values() for v in (each if type(each) is tuple else [each])]
        return " AND ".join(["in_oven" if self.in_oven else "1", *given]), values

    def _changed(self, db: sqlite3.Connection) -> str:
        """Give the SQL for `changed_after`. A change to a test's reference test counts too."""
        (last,) = db.execute("SELECT coalesce(max(seq), 0) FROM events").fetchone()
        if not db.execute("SELECT 1 FROM events WHERE seq = ?", (self.changed_after,)).fetchone():
            message = (
                "The journal has no such event, so changed_after is from another one, or from "
                "before a backup was restored. Ask again without it."
            )
            raise NotNowError("unknown_event", message)
        if last - self.changed_after < _FEW_EVENTS:
            return """seq IN (WITH changed AS (SELECT test FROM events WHERE seq > ?)
                SELECT seq FROM tests WHERE id IN changed OR reference IN changed)"""
        return "EXISTS (SELECT 1 FROM events WHERE test IN (id, reference) AND events.seq > ?)"
