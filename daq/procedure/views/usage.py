"""The equipment that a test used, so that the tests of any item can be found."""

from collections.abc import Iterator
from datetime import datetime

from daq.procedure.model import events as ev
from daq.procedure.model.record import Test


def _items(test: Test) -> Iterator[tuple[str, str, datetime | str]]:
    for at, event in test.log:
        if equipment := getattr(event, "equipment", None):
            tools = (("mould", equipment.mould), ("rammer", equipment.rammer))
            yield from ((kind, item.name, at) for kind, item in tools if item)
        elif isinstance(event, ev.ValueRecorded) and event.balance:
            yield "balance", event.balance, at
        elif isinstance(event, ev.ValueRecorded) and event.quantity in ("sand_cone", "oven"):
            yield event.quantity, str(event.value), at
    if gauge := test.get("gauge"):  # which was read on its own day, whenever that was entered
        yield "gauge", gauge, test.get("gauge_read_on", default=test.start.day.isoformat())


def used_by(test: Test) -> dict[str, tuple[str, str]]:
    """Give the first and last use of each item, by its kind and its id, as "mould A"."""
    used: dict[str, tuple[str, str]] = {}
    for kind, name, at in _items(test):
        key = f"{kind} {name.strip()}"
        time = at if isinstance(at, str) else at.isoformat(timespec="seconds")
        used[key] = used.get(key, (time,))[0], time
    return used
