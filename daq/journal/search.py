"""Which tests are wanted, as a query of the derived table."""

from datetime import date
from typing import NamedTuple


class Search(NamedTuple):
    status: str | None = None
    method: str | None = None
    lot: str | None = None
    day: date | None = None
    text: str | None = None
    project: str | None = None
    since: date | None = None
    until: date | None = None
    in_oven: bool = False
    test: str | None = None

    def sql(self, **more: object) -> tuple[str, list[object]]:
        terms = {
            "likely(status = ?)": self.status,  # so that a narrower index is chosen first
            "method = ?": self.method,
            "lot = ?": self.lot and (self.lot.strip() or self.lot),
            "project = ?": self.project,
            "id = ?": self.test,
            "day = ?": self.day and self.day.isoformat(),
            "day >= ?": self.since and self.since.isoformat(),
            "day <= ?": self.until and self.until.isoformat(),
            "instr(tests.words, ?)": self.text and self.text.casefold(),
        } | more
        given = {term: value for term, value in terms.items() if value}
        return " AND ".join(["in_oven" if self.in_oven else "1", *given]), list(given.values())
