"""What the user behind a request has answered, for the commands that it gives.

A program is never asked, so it has None. The page is, and sends its request again with the answer.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

agreed_withdrawals: ContextVar[Collection[str] | None] = ContextVar("agreed", default=None)
chosen_names: ContextVar[Collection[str] | None] = ContextVar("names", default=None)


@contextmanager
def answering(
    *, may_withdraw: Collection[str] | None, names: Collection[str] | None
) -> Iterator[None]:
    agreed, chosen = agreed_withdrawals.set(may_withdraw), chosen_names.set(names)
    try:
        yield
    finally:
        agreed_withdrawals.reset(agreed)
        chosen_names.reset(chosen)
