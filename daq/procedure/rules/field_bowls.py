"""The bowl or bag in which a location's soil or stones are weighed."""

from collections.abc import Iterator, Mapping
from typing import Any

from calc.numbers import exact
from daq.errors import BadInputError, NotNowError
from daq.procedure.model import events as ev
from daq.procedure.model.record import Test
from daq.procedure.steps.base import Weigh
from daq.procedure.steps.field import EMPTY_BOWLS, EmptyFieldBowl, HoleSoil


def _listed(step: Weigh, bowl_id: str, registered_g: Mapping[str, float]) -> list[ev.Event]:
    for name, mass_g in registered_g.items():
        if name.casefold() == bowl_id.strip().casefold():
            mass = f"{step.prefix}bowl_g"
            return [
                ev.ValueRecorded(quantity=f"{step.prefix}bowl_id", value=name),
                ev.ValueRecorded(quantity=mass, value=mass_g, source="registered"),
            ]
    raise NotNowError(
        "bowl_not_weighed",
        f"Bowl {bowl_id} is not registered, so its mass is not known. Weigh it empty first.",
    )


def unnamed(test: Test, step: Weigh, reason: str | None = None) -> list[ev.Event]:
    """Take back a weighing's bowl, since the wrong one may have been named."""
    names = (f"{step.prefix}bowl_{part}" for part in ("g", "id"))
    known = (name for name in names if name != step.quantity and test.get(name) is not None)
    return [ev.ValueWithdrawn(quantity=name, reason=reason) for name in known]


def named(
    test: Test, step: Weigh, given: str | None, registered_g: Mapping[str, float]
) -> list[ev.Event]:
    """Record a bowl with its weighing, or check that it is the one that was weighed empty."""
    known = step.container_id(test)
    if isinstance(step, EmptyFieldBowl):
        if not given:
            raise BadInputError("bowl_needed", "Which bowl or bag is this? Give its id.")
        return [ev.ValueRecorded(quantity=f"{step.prefix}bowl_id", value=given)]
    if given and known and given.casefold() != known.casefold():
        raise NotNowError("wrong_bowl", f"This is to be weighed in {known}, not {given}.")
    return _listed(step, given, registered_g) if given and not known else []


def from_the_log(fields: dict[str, Any], registered_g: Mapping[str, float]) -> list[ev.Event]:
    """Take a logged bag off the soil that was weighed in it. Both leave `fields`."""
    bowl_id, step = fields.pop("hole_bowl_id", None), HoleSoil()
    if bowl_id is None or step.quantity not in fields:  # its weighing will name its own
        return []
    name, mass = _listed(step, bowl_id, registered_g)
    assert isinstance(mass, ev.ValueRecorded)
    gross_g = fields.pop(step.quantity)
    soil_g = float(exact(gross_g) - exact(str(mass.value)))
    return [name, mass, ev.ValueRecorded(quantity=step.quantity, value=soil_g, reading_g=gross_g)]


def waiting_to_be_filled(test: Test) -> Iterator[str]:
    """Name each bowl that was weighed empty for a weighing that is still to come."""
    for kind in EMPTY_BOWLS:
        if (bowl_id := test.get(f"{kind.prefix}bowl_id")) and not kind.filled().done(test):
            yield bowl_id
