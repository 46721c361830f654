"""What every step has: what it needs, what it asks, and how it judges its value."""

from dataclasses import dataclass
from enum import Flag, auto
from fractions import Fraction
from typing import ClassVar, Literal

from calc.labels import in_sentence
from calc.numbers import plain
from calc.result import Finding
from daq.procedure.model.events import Slot
from daq.procedure.model.record import Test

_HEAVIEST_G = 100_000


class Need(Flag):
    """What a step cannot be done without."""

    NOTHING = 0
    BALANCE = auto()
    CONTAINER = auto()  # a bowl or a tin, which holds one thing at a time
    MOULD = auto()
    RAMMER = auto()


@dataclass(frozen=True)
class MethodStep:
    """One thing that a method asks of the technician."""

    kind: ClassVar[Literal["weigh", "compact", "enter"]] = "enter"
    quantity: ClassVar[str]  # the name of its value, which ends with the unit
    needs: ClassVar[Need] = Need.NOTHING
    several: ClassVar[bool] = False  # it takes a list of readings
    # The report lists its value, unless the worksheet has that already.
    is_reported: ClassVar[bool] = True
    # It may have been measured on site, so it may be typed in any order, and withdrawn.
    from_the_field: ClassVar[bool] = False
    specimen: int | None = None
    layer: int | None = None
    reminder: str = ""  # what the method asks here that no instrument can check
    mould: str | None = None

    @property
    def slot(self) -> Slot:
        return Slot(self.specimen, self.quantity, self.layer, self.mould)

    @property
    def needs_station(self) -> bool:
        """Whether its test must hold a station."""
        return bool(self.needs & (Need.MOULD | Need.RAMMER))

    def done(self, test: Test) -> bool:
        return self.slot in test.values

    def answers(self, due: "MethodStep | None") -> bool:
        """Say whether its value is what the station is asking for."""
        return self == due

    def is_done_apart(self, test: Test) -> bool:
        """Say whether any balance may weigh it, and before the station's own steps are done."""
        return not self.needs_station and test.way.prepares_apart

    def prompt(self, test: Test) -> str:
        raise NotImplementedError

    def implausible(self, test: Test, value: float) -> str | None:
        """Say why this cannot be the value, so that it is not recorded."""
        return None

    def void(self, test: Test, value: float) -> Finding | None:
        """Say why a value that was recorded voids its specimen."""
        return None

    def way_to_mend(self, test: Test, void: Finding) -> str:
        """Tell the queue's reader what to do about such a value, before the specimen is rammed."""
        return f"{void.message} Correct the {in_sentence(self.quantity)}, or discard it."

    def notice(self, test: Test, value: float) -> str | None:
        """Say what the technician should know at once about a value that was recorded."""
        return finding.message if (finding := self.void(test, value)) else None


class Weigh(MethodStep):
    """A mass. Only a mould's is taken with no touch: a pause in pouring looks like a final mass."""

    kind = "weigh"
    needs = Need.BALANCE
    container: ClassVar[Literal["bowl", "tin"] | None] = None  # given with Need.CONTAINER
    typed_freely: ClassVar[bool] = False  # it may be typed with no reason
    typed_hint: ClassVar[str | None] = None  # where the value is not the balance's reading
    # A scan of its container takes the load. Never where an unfinished load would be plausible.
    scan_confirms: ClassVar[bool] = False

    prefix: ClassVar[str] = ""  # of its container's quantities, where a test has several

    def container_id(self, test: Test) -> str | None:
        return None

    def takes_id(self, test: Test) -> bool:
        """Say whether this is its container's first weighing, with which that is named."""
        return False

    def on_moisture_balance(self, test: Test) -> bool:
        return False

    def from_true_zero(self, test: Test) -> bool:
        """Say whether the empty pan must have read zero, so that nothing is tared."""
        return True

    def why_not_captured(self, test: Test) -> str | None:
        """Say why no reading of the balance could give it, so that it must be typed."""
        return None

    def offset_g(self, test: Test) -> Fraction:
        """Give what is on the pan besides the quantity."""
        return Fraction(0)

    def container_g(self, test: Test) -> float | None:
        """Give the mass of what is filled here, which the value would lack if it were tared."""
        return None

    def target_g(self, test: Test) -> Fraction | None:
        return None

    def implausible(self, test: Test, value: float) -> str | None:
        if 0 <= value <= _HEAVIEST_G:
            return None
        return f"{plain(value)} g is not from 0 to 100 kg. {self.prompt(test)}"

    def doubt(self, test: Test, value: float) -> str | None:
        """Say why a mass that would be taken with no touch needs a person's confirmation."""
        return None
