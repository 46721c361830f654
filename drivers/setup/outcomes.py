"""What `soildaq check` and the page's settings say of an instrument."""

from typing import NamedTuple

from config.messages import either, joined, setting
from config.model import Balance
from drivers.counter.polling import Poll
from drivers.protocols.frames import Frame, Reading
from drivers.protocols.makes import PROTOCOLS

_MARKS = {True: "stable", False: "unstable", None: "no stability mark"}
_COUNTS = "blows {}", "drops {}", either("drop_height_mm {}", "drop height {} mm")


class Diagnosis(NamedTuple):
    sound: bool
    words: str


def of_a_balance(reading: Reading, settings: Balance) -> Diagnosis:
    if reading.problem or (frame := reading.frame) is None or frame.kind == "ignore":
        nothing = "Nothing came. Check the cable, or try Listen, in Settings."
        return Diagnosis(False, reading.problem or nothing)
    if frame.grams is None:
        words = "it answers with no weight, as it does at zero. Load it, and check again."
        return Diagnosis(True, words)
    identity = f", serial number {reading.serial_number}" if reading.serial_number else ""
    words = f"{frame.grams:f} g, {_MARKS[frame.stable]}{identity}"
    if settings.protocol == "custom":
        words += f", from {frame.raw!r}"
    if "unit" not in settings.model_fields_set and _names_no_unit(frame, settings):
        words += ". It names no unit, so grams are assumed: if it shows another, set "
        words += setting("unit") + "."
    return Diagnosis(True, words)


def _names_no_unit(frame: Frame, settings: Balance) -> bool:
    if settings.pattern:
        return frame.unit is None
    classify = PROTOCOLS[settings.protocol].classify
    return classify(frame.raw, "g").grams != classify(frame.raw, "kg").grams


def of_a_counter(poll: Poll) -> Diagnosis:
    if poll.counts is None:
        return Diagnosis(False, poll.problem or "")
    counts = zip(_COUNTS, poll.counts, strict=True)
    read = joined(", ", (words.format(n) for words, n in counts if n is not None))
    return Diagnosis(True, read + (". " + " ".join(sorted(poll.quirks)) if poll.quirks else ""))
