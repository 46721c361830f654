"""What is on a balance's pan, and how it got there: a pure fold of the balance's readings."""

from dataclasses import dataclass, replace
from decimal import Decimal

from config.messages import page_text
from config.model import Balance
from daq.procedure.model.events import BalanceChecked
from drivers.protocols.frames import Reading
from drivers.protocols.makes import hides_zero

STALE_S = 2.0
_TARE_G = -50  # a reading under this shows a tare, even if it never settles
_OTHER_LOAD_G = 50  # a settled change this large is a new load, not the old one creeping
_AGREEMENT = Decimal("0.00005")  # of the load, where that is more than the last digit


@dataclass(frozen=True, slots=True)
class Pan:
    name: str
    settings: Balance
    shared: bool = False
    check: BalanceChecked | None = None  # the balance's latest check
    shows_zero: bool = False  # it has been seen to read exactly zero
    reading: Reading | None = None
    settled: bool = False
    steady: tuple[float, Decimal, Decimal] | None = None  # of agreeing readings: start, low, high
    resting_g: Decimal | None = None  # the last settled reading, or a tare seen since
    before_g: Decimal | None = None  # what resting_g was just before the present load
    empty_g: Decimal | None = None  # the last zero or tare seen, whatever came after it
    loaded_s: float = 0  # when the present load first settled
    captured: tuple[str, int | None, Decimal] | None = None  # test, specimen and grams of a capture

    @property
    def connected(self) -> bool:
        return self.reading is not None and self.reading.frame is not None

    @property
    def grams(self) -> Decimal | None:
        reading = self.reading
        return reading.frame.grams if reading and reading.frame and not reading.problem else None

    @property
    def problem(self) -> str | None:
        if self.reading is None:
            return f"Connecting to {self.settings.port}."
        return self.reading.problem and page_text(self.reading.problem)

    @property
    def zero_unwatched(self) -> bool:
        """Whether its zero cannot be watched, so that a person must vouch for it."""
        return (hides_zero(self.settings) and not self.shows_zero) or self.settings.mode == "print"

    @property
    def is_loaded(self) -> bool:
        """Whether something was on it when it last settled."""
        return self.resting_g is not None and self.resting_g > self.settings.zero_band_g

    @property
    def was_zeroed(self) -> bool:
        """Whether the empty pan last read zero, as far as that can be watched."""
        return self.is_zero(self.empty_g) or (self.zero_unwatched and self.empty_g is None)

    def is_zero(self, grams: Decimal | None) -> bool:
        return grams is not None and abs(grams) <= self.settings.zero_band_g

    def as_of(self, now_s: float) -> "Pan":
        """Give the pan as it may be shown: with no reading, if its last one is too old."""
        if self.reading and self.connected and now_s - self.reading.at_s > STALE_S:
            return self.hear(Reading(now_s, problem="The balance has stopped answering."))
        return self

    def capture(self, test: str, specimen: int | None) -> "Pan":
        """Note that the present reading was captured, so that it serves nothing else."""
        return replace(self, captured=(test, specimen, self.grams or Decimal(0)))

    def hear(self, reading: Reading) -> "Pan":
        frame = reading.frame
        if frame is None:  # out of reach, where anything may happen to its zero
            fresh = Pan(self.name, self.settings, self.shared, self.check)
            return replace(fresh, reading=reading, captured=self.captured)
        pan, grams, capacity_g = self.as_of(reading.at_s), frame.grams, self.settings.capacity_g
        if grams is not None and capacity_g and grams > capacity_g:
            overload = f"The load is over the balance's capacity of {capacity_g:g} g."
            reading, grams = replace(reading, problem=overload), None
        if frame.kind == "ignore":  # nothing has been printed lately
            return replace(pan, reading=reading, settled=False)
        if frame.kind in ("underload", "blank"):
            pan = replace(pan, resting_g=None, before_g=None, empty_g=None, captured=None)
        if grams is None:
            return replace(pan, reading=reading, settled=False, steady=None)
        steady = (
            None if frame.stable is False else pan._agreeing(reading.at_s, grams, frame.digit_g)
        )
        settled = steady is not None and reading.at_s - steady[0] >= self.settings.settle_s
        if frame.stable and self.settings.mode == "print":  # one line is all that there will be
            settled = True
        return pan._weighing(grams, reading, steady, settled=settled)

    def _agreeing(
        self, at_s: float, grams: Decimal, digit_g: Decimal
    ) -> tuple[float, Decimal, Decimal]:
        if self.steady:
            start_s, low, high = (
                self.steady[0],
                min(self.steady[1], grams),
                max(self.steady[2], grams),
            )
            readability_g = Decimal(str(self.settings.readability_g or 0))
            if high - low <= max(digit_g, readability_g, abs(grams) * _AGREEMENT):
                return start_s, low, high
        return at_s, grams, grams

    def _weighing(
        self,
        grams: Decimal,
        reading: Reading,
        steady: tuple[float, Decimal, Decimal] | None,
        *,
        settled: bool,
    ) -> "Pan":
        captured, resting_g, before_g = self.captured, self.resting_g, self.before_g
        loaded_s, empty_g = self.loaded_s, self.empty_g
        moved_g = abs(grams - captured[2]) if captured else Decimal(0)
        # A small movement that does not settle is only a jolt, and the load is still the same.
        if moved_g > _OTHER_LOAD_G or (settled and not self.is_zero(moved_g)):
            captured = before_g = None  # the next load needs a zero of its own
        if settled and (resting_g is None or abs(grams - resting_g) > _OTHER_LOAD_G):
            before_g, loaded_s = resting_g, reading.at_s
        if settled or grams < _TARE_G:
            resting_g = grams
            empty_g = grams if grams <= self.settings.zero_band_g else empty_g
        return Pan(
            name=self.name,
            settings=self.settings,
            shared=self.shared,
            check=self.check,
            shows_zero=self.shows_zero or not grams,
            reading=reading,
            settled=settled,
            steady=steady,
            resting_g=resting_g,
            before_g=before_g,
            empty_g=empty_g,
            loaded_s=loaded_s,
            captured=captured,
        )
