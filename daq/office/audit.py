"""What an auditor asks of a test: where each value came from, and what was out of the ordinary."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from calc.labels import day_in_words, label, number_of, with_unit
from calc.numbers import plain
from daq.procedure import Test, is_check_weighing, page_only
from daq.procedure.model import events as ev


class Value(BaseModel):
    """One value and its origin."""

    quantity: str
    specimen: int | None
    layer: int | None
    mould: str | None = Field(None, description="Which, if not the one that the test started with")
    value: ev.Datum
    source: Literal["balance", "counter", "hand", "manual", "registered"]
    state: Literal["current", "reweighed", "amended", "discarded"] = "current"
    at: datetime
    operator: str | None
    reason: str | None = None
    reading_g: float | None = None
    frame: str | None = Field(None, description="The balance's own line")
    balance: str | None = None
    serial_number: str | None = None
    carried_from: str | None = page_only("The test that first recorded it", None)
    calibrations: list[ev.Calibration] = Field(
        [], description="Of each dated item that it was taken with, as they stood then"
    )


class Deviation(BaseModel):
    """A departure from the plain run of a test, which its report lists."""

    code: str
    specimen: int | None
    message: str
    reason: str | None
    at: datetime
    operator: str | None
    quantity: str | None = page_only("The value that it is of", None)

    @property
    def in_words(self) -> str:
        whose = f"Specimen {self.specimen}: " if self.specimen else ""
        return f"{whose}{self.message}" + (f" Reason: {self.reason}" if self.reason else "")


class Entry(BaseModel):
    """One line of the audit trail."""

    at: datetime
    operator: str | None
    action: str
    specimen: int | None = None
    layer: int | None = None
    quantity: str | None = None
    old_value: ev.Datum | None = None
    new_value: ev.Datum | None = None
    source: str | None = None
    reason: str | None = None
    frame: str | None = None
    balance: str | None = None
    serial_number: str | None = None


_ENTRY_FIELDS = frozenset(Entry.model_fields)
_OUTCOMES = ("value", "status", "report", "code", "station", "blows")  # the first that an event has


def trail(test: Test) -> list[Entry]:
    """List everything that was done to a test but its routine counts, oldest first."""
    entries = []
    current: dict[ev.Slot, ev.Datum | None] = {}
    for at, event in test.log:
        data = vars(event)
        new = next((data[name] for name in _OUTCOMES if name in data), None)
        old = data.get("counted", data.get("replaces"))
        if isinstance(event, ev.ValueRecorded | ev.ValueWithdrawn):
            old = current.get(event.slot) if new is None else old
            current[event.slot] = new
        known = {name: value for name, value in data.items() if name in _ENTRY_FIELDS}
        known["reason"] = known.get("reason") or data.get("message")
        entries.append(Entry(at=at, action=event.type, old_value=old, new_value=new, **known))
    return entries


def lot_trail(history: Iterable[ev.Stamped]) -> Iterator[Entry]:
    """List what was done to a lot, with a line for each limit that changed."""
    before: dict[str, Any] = {}
    for at, event in history:
        entry = Entry(at=at, operator=event.operator, action=event.type)
        if isinstance(event, ev.LotSpecified):
            after = event.specification.model_dump()
            changed = [name for name, value in after.items() if value != before.get(name)]
            for name in changed:
                change = {"quantity": name, "old_value": before.get(name), "new_value": after[name]}
                yield entry.model_copy(update=change)
            yield from () if changed else [entry]
            before = after
        elif isinstance(event, ev.TestExcluded | ev.TestLeftLot | ev.RetestAccepted):
            yield entry.model_copy(update={"new_value": event.test, "reason": event.reason})
        elif isinstance(event, ev.LotOpened):
            for name, value in event.model_dump(
                exclude={"lot", "operator"}, exclude_none=True
            ).items():
                yield entry.model_copy(update={"quantity": name, "new_value": value})
        elif isinstance(event, ev.LocationsDrawn):
            yield entry.model_copy(update={"quantity": "seed", "new_value": event.seed})
        elif isinstance(event, ev.LotLostWork):
            yield entry
        elif isinstance(event, ev.LotApproved):
            issue = {"old_value": event.replaces, "new_value": event.report}
            yield entry.model_copy(update=issue | {"reason": event.statement})


def values(test: Test) -> list[Value]:
    """List every value ever recorded, oldest first. A closed layer is a value of `blows`."""
    listed: list[Value] = []
    current: dict[ev.Slot, Value] = {}
    for at, event in test.log:
        if isinstance(event, ev.ValueRecorded | ev.LayerClosed):
            data = event.model_dump()
            if isinstance(event, ev.LayerClosed):
                data.update(quantity="blows", value=event.blows)
            value = Value(at=at, **{k: v for k, v in data.items() if k in Value.model_fields})
            slot = ev.Slot(value.specimen, value.quantity, value.layer, value.mould)
            if slot in current and not is_check_weighing(slot.quantity):
                current[slot].state = "amended"
            listed.append(value)
            current[slot] = value
        elif isinstance(event, ev.ValueWithdrawn):
            current.pop(event.slot).state = "amended" if event.reason else "reweighed"
        elif isinstance(event, ev.SpecimenDiscarded):
            for slot in [slot for slot in current if slot.specimen == event.specimen]:
                current.pop(slot).state = "discarded"
    return listed


def shown(value: ev.Datum | None) -> str:
    if isinstance(value, list):
        return ", ".join(map(shown, value))
    return plain(value).replace("−", "-") if isinstance(value, float) else str(value)


def when(time: datetime) -> str:
    """Write a time on the laboratory's own clock."""
    local = time.astimezone()
    return f"{day_in_words(local.date())}, {local:%H:%M %z}"


def of_quantity(quantity: str, value: ev.Datum | None) -> str:
    if value is None:
        return "none"
    if quantity == "tested_on":
        return day_in_words(date.fromisoformat(str(value)))
    if quantity.endswith("_at") and isinstance(value, str):
        return when(datetime.fromisoformat(value))
    return with_unit(quantity, shown(value))


def _of_a_value(
    event: ev.Event, known: dict[ev.Slot, ev.Datum], *, issued: bool
) -> tuple[str, str] | None:
    if isinstance(event, ev.ValueWithdrawn):
        code, outcome = ("amended", "withdrawn") if event.reason else ("reweighed", "weighed again")
        old = of_quantity(event.quantity, known[event.slot])
        return code, f"{label(event.quantity)} of {old} was {outcome}."
    if not isinstance(event, ev.ValueRecorded):
        return None
    known[event.slot] = event.value
    name, value = label(event.quantity), of_quantity(event.quantity, event.value)
    if event.replaces is not None:
        return (
            "amended",
            f"{name} was changed from {of_quantity(event.quantity, event.replaces)} to {value}.",
        )
    if event.reason:
        return "typed", f"{name} was typed as {value}."
    issued = issued and not is_check_weighing(event.quantity)
    return ("added", f"{name} was added as {value}, after a report was issued.") if issued else None


def _unusual(event: ev.Event) -> tuple[str, str] | None:
    match event:
        case ev.BlowsEntered(layer=None):
            blows = number_of(event.counted, "blow") if event.counted else "Blows"
            return "blows_entered", f"{blows} outside a layer missed the specimen, it was declared."
        case ev.BlowsEntered() if event.reason:
            counted = f"{event.counted} had been counted"
            return (
                "blows_entered",
                f"Layer {event.layer} was entered as {number_of(event.blows, 'blow')}; {counted}.",
            )
        case ev.CounterRead(change="zeroed"):
            return "counter_gap", f"The counter came back at zero before layer {event.layer}."
        case ev.CounterRead():
            blows = number_of(event.blows, "blow")
            return "counter_gap", f"Layer {event.layer} had {blows} counted after an outage."
        case ev.TimesShifted():
            said = "The computer's clock was wrong or was set during the test"
            return "clock", f"{said}, so its curing and its time limits cannot be known exactly."
        case ev.SpecimenDiscarded():
            cause = f" ({event.code.replace('_', ' ')})" if event.code else ""
            return "discarded", f"The specimen was discarded{cause}."
        case ev.StatusChanged(status="abandoned"):
            return "abandoned", "The test was abandoned."
    return None


def _other_equipment(event: ev.Event, last: dict[str, dict[str, Any]]) -> tuple[str, str] | None:
    """Say what changed of a running test's instruments. `last` follows them."""
    if not (equipment := getattr(event, "equipment", None)):
        return None
    before, now = dict(last), {role: item.stored() for role, item in equipment.by_role()}
    last.clear()
    last.update(now)
    if not isinstance(event, ev.EquipmentChanged):
        return None
    changes = []
    for role in before | now:
        was, to, what = before.get(role, {}), now.get(role, {}), label(role).lower()
        if was.get("name") != to.get("name"):
            changes.append(f"{what} {was.get('name', 'none')} became {to.get('name', 'none')}")
        elif keys := [label(key).lower() for key in was | to if was.get(key) != to.get(key)]:
            changes.append(f"{what} {to['name']}'s {', '.join(keys)}")
    said = f"The instruments or their settings changed in mid-test: {'; '.join(changes)}."
    return "equipment_changed", f"{said} {event.unfit}".strip()


def _other_balance(event: ev.Event, numbers: dict[str | None, str]) -> tuple[str, str] | None:
    """Notice a balance that was exchanged while the service was stopped."""
    if not isinstance(event, ev.ValueRecorded) or not (number := event.serial_number):
        return None
    before, numbers[event.balance] = numbers.get(event.balance, number), number
    message = f"Balance {event.balance} changed from serial number {before} to {number}."
    return None if before == number else ("equipment_changed", message)


def _lapsed(event: ev.Event, said: set[object]) -> Iterator[tuple[str, str]]:
    """Name each item that was used out of calibration, once for each specimen."""
    if isinstance(event, ev.ValueRecorded | ev.LayerClosed):
        for cited in event.calibrations:
            if cited.lapsed and (cited, event.specimen) not in said:
                said.add((cited, event.specimen))
                words = f"{cited.item} was used after its calibration was due, on {cited.due}."
                yield "calibration_lapsed", words


def deviations(test: Test) -> list[Deviation]:
    numbers: dict[str | None, str] = {}
    equipment: dict[str, dict[str, Any]] = {}
    known: dict[ev.Slot, ev.Datum] = {}
    lapses: set[object] = set()
    issues = (i for i, (_, event) in enumerate(test.log) if isinstance(event, ev.TestApproved))
    first_issue = next(issues, len(test.log))
    return [
        Deviation(
            code=found[0],
            message=found[1],
            specimen=getattr(event, "specimen", None),
            reason=getattr(event, "reason", None),
            at=at,
            operator=event.operator,
            quantity=getattr(event, "quantity", None),
        )
        for index, (at, event) in enumerate(test.log)
        for found in (
            _of_a_value(event, known, issued=index > first_issue),
            _other_balance(event, numbers),
            _other_equipment(event, equipment),
            _unusual(event),
            *_lapsed(event, lapses),
        )
        if found
    ]
