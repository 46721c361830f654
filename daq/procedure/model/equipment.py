"""What a test is run with, as the lab file described it at the time."""

from collections.abc import Iterator
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, GetPydanticSchema
from pydantic.json_schema import SkipJsonSchema
from pydantic_core import core_schema

from calc.apparatus import Balance, Item, MoistureBalance, Mould, Rammer
from config.model import Section, counts_held

AnItem = TypeVar("AnItem", bound=Item)


def how_it_cleared(old: int, new: int, blows_per_layer: int) -> str | None:
    """Name the way of clearing itself at each layer that would take a counter from old to new."""
    if old == blows_per_layer and 0 < new < old:
        return "after_layer"
    return "on_last_blow" if old and (old, new) == (blows_per_layer - 1, 0) else None


class CountRegister(BaseModel):
    bits: int
    modulus: int | None = None
    encoding: str = "unsigned"
    clears: str | None = None

    def gain(self, old: int, new: int, blows_per_layer: int = 0) -> int:
        """Give the change across any roll-over or clearing. It is negative where the count fell."""
        if self.clears and self.clears == how_it_cleared(old, new, blows_per_layer):
            return new or 1
        modulus = self.modulus or counts_held(self.bits, self.encoding)
        return (new - old + modulus // 2) % modulus - modulus // 2


class Compactor(Item):
    kind = "Compactor"
    blows: CountRegister
    drops: CountRegister | None = None
    rest_s: float
    max_blows_per_min: float


def described(kind: type[AnItem], name: str, settings: Section) -> AnItem:
    """Take an item from its table in the lab file."""
    return kind.model_validate(
        {"name": name, **settings.model_dump(mode="json", exclude_none=True)}
    )


class Equipment(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    # Each is None where no step needs it. It is then left out of what is stored and served.
    mould: Mould | SkipJsonSchema[None]
    rammer: Rammer | SkipJsonSchema[None]
    balance: Balance
    moisture_balance: MoistureBalance | None = None
    compactor: Compactor | None = None  # None for a hand rammer

    def by_role(self) -> Iterator[tuple[str, Item]]:
        return ((role, item) for role, item in self if item)

    @property
    def balance_for_tins(self) -> MoistureBalance:
        return self.moisture_balance or MoistureBalance.model_validate(self.balance.stored())


def _from_stored(given: object) -> Equipment | None:
    if given and isinstance(given, dict):
        given = {"mould": None, "rammer": None, **given}
    return Equipment.model_validate(given) if given else None


def _stored(equipment: Equipment | None) -> dict[str, Any]:
    return {role: item.stored() for role, item in equipment.by_role()} if equipment else {}


_AS_STORED = GetPydanticSchema(
    lambda *_: core_schema.no_info_plain_validator_function(
        _from_stored, serialization=core_schema.plain_serializer_function_ser_schema(_stored)
    ),
    # The keys are the lab file's, so the public schema leaves them open.
    lambda *_: {
        "type": "object",
        "additionalProperties": {"type": "object", "additionalProperties": True},
    },
)
StoredEquipment = Annotated[Equipment, _AS_STORED]
AnyEquipment = Annotated[Equipment | None, _AS_STORED]  # a typed test's is None, stored as {}
