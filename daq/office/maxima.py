"""The maxima that can be assigned to field tests. These shapes are the page's own."""

from collections.abc import Mapping
from datetime import date, datetime

from pydantic import BaseModel, Field

import calc
from calc.labels import BY_BASIS, with_unit
from calc.numbers import exact, text
from daq.journal import Journal, referred_to, referring_to, with_a_result
from daq.procedure import TestSummary, is_behind, offered_by

_MOST_LISTED = 50  # of those in use, and as many of the newest


class Maximum(BaseModel):
    test: str
    sample: str
    material: str | None
    method: str
    started_at: datetime
    status: str
    words: str = Field(description="Its density, and whether that is wet or dry")
    last_day: date | None
    is_expired: bool
    tests: int = Field(description="How many take it")
    behind: list[str] = Field(description="Those that hold a value which it has since changed")


def _maximum(journal: Journal, test: TestSummary, last_day: date | None, today: date) -> Maximum:
    given, users = offered_by(test), referring_to(journal, test.id)
    rules = next(method.reference for method in calc.METHODS.values() if method.reference)
    words = "It has no result now"
    if given:
        name = "max_density_t_m3"
        density = with_unit(name, text(exact(given[name]), "0.001"))
        words = f"{BY_BASIS[rules.basis_of(given)][name]} {density}"
    procedure = test.worksheet.get("procedure")
    return Maximum(
        test=test.id,
        sample=test.sample,
        material=(test.details | test.worksheet).get("description"),
        method=calc.METHODS[test.method].short_title + (f", {procedure}" if procedure else ""),
        started_at=test.started_at,
        status=test.status,
        words=words,
        last_day=last_day,
        is_expired=bool(last_day and last_day < today),
        tests=len(users),
        behind=[user.id for user in users if is_behind(user, test)],
    )


def maxima(
    journal: Journal, wanted: str | None, last_days: Mapping[str, date], today: date
) -> list[Maximum]:
    """List those in use and then the newest, or else those that a search finds."""
    methods = [name for name, method in calc.METHODS.items() if method.passes_on]
    assigned = [] if wanted else [*referred_to(journal, _MOST_LISTED), *last_days]
    tests = [*filter(None, map(journal.summary, assigned))]
    tests += with_a_result(journal, methods, wanted, _MOST_LISTED)
    found = [
        _maximum(journal, test, last_days.get(test.id), today)
        for test in {test.id: test for test in tests}.values()
    ]
    return sorted(found, key=lambda maximum: maximum.is_expired)
