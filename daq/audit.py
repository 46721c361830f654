"""What an auditor asks of a test: where each value came from, and what was out of the ordinary."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from calc.numbers import plain
from daq import events as ev
from daq.record import Test


class Value(BaseModel):
    """One value and its origin."""

    quantity: str
    specimen: int | None
    layer: int | None
    value: ev.Datum
    source: Literal["balance", "counter", "hand", "manual"]
    state: Literal["current", "reweighed", "amended", "discarded"] = "current"
    at: datetime
    operator: str | None
    reason: str | None = None
    reading_g: float | None = None
    frame: str | None = Field(None, description="The balance's own line")
    balance: str | None = None
    serial_number: str | None = None


class Deviation(BaseModel):
    """A departure from the plain run of a test, which its report lists."""

    code: str
    specimen: int | None
    message: str
    reason: str | None
    at: datetime
    operator: str | None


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
            slot = ev.Slot(value.specimen, value.quantity, value.layer)
            if slot in current:
                current[slot].state = "amended"
            listed.append(value)
            current[slot] = value
        elif isinstance(event, ev.ValueWithdrawn):
            current.pop(event.slot).state = "amended" if event.reason else "reweighed"
        elif isinstance(event, ev.SpecimenDiscarded):
            for slot in [slot for slot in current if slot.specimen == event.specimen]:
                current.pop(slot).state = "discarded"
    return listed


def _shown(value: ev.Datum | None) -> str:
    if isinstance(value, list):
        return ", ".join(map(plain, value))
    return plain(value) if isinstance(value, float) else str(value)


def _unusual(event: ev.Event) -> tuple[str, str] | None:
    match event:
        case ev.ValueRecorded(replaces=old) if old is not None:
            return (
                "amended",
                f"{event.quantity} was changed from {_shown(old)} to {_shown(event.value)}.",
            )
        case ev.ValueRecorded(source="manual") if event.reason:
            return "typed", f"{event.quantity} was typed as {_shown(event.value)}."
        case ev.ValueWithdrawn() if event.reason:
            return "amended", f"{event.quantity} was withdrawn."
        case ev.ValueWithdrawn():
            return "reweighed", f"{event.quantity} was weighed again."
        case ev.BlowsEntered(layer=None):
            return (
                "blows_entered",
                "Blows outside a layer were declared to have missed the specimen.",
            )
        case ev.BlowsEntered() if event.reason:
            counted = f"{event.counted} had been counted"
            return (
                "blows_entered",
                f"Layer {event.layer} was entered as {event.blows} blows; {counted}.",
            )
        case ev.CounterRead(change="zeroed"):
            return "counter_gap", f"The counter came back at zero before layer {event.layer}."
        case ev.CounterRead():
            return (
                "counter_gap",
                f"{event.blows} blows of layer {event.layer} were counted after an outage.",
            )
        case ev.SpecimenDiscarded():
            cause = f" ({event.code.replace('_', ' ')})" if event.code else ""
            return "discarded", f"The specimen was discarded{cause}."
        case ev.EquipmentChanged():
            return (
                "equipment_changed",
                f"The instruments or their settings changed in mid-test. {event.unfit}".strip(),
            )
    return None


def deviations(test: Test) -> list[Deviation]:
    return [
        Deviation(
            code=found[0],
            message=found[1],
            specimen=getattr(event, "specimen", None),
            reason=getattr(event, "reason", None),
            at=at,
            operator=event.operator,
        )
        for at, event in test.log
        if (found := _unusual(event))
    ]
