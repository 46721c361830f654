"""Prove a register map against a known number of blows."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from config.messages import either, joined, setting
from config.model import Compactor, Counter
from drivers.counter.links import Link
from drivers.protocols.registers import (
    Block,
    CounterError,
    NoSuchRegisterError,
    Words,
    blocks,
    count_in,
)
from drivers.setup.outcomes import Diagnosis

_LAYERS = 25, 50  # blows, at which a counter may clear itself
_ENCODINGS = {"float32": "a float", "bcd": "BCD", "unsigned": "a plain integer"}


async def survey(settings: Compactor, link: Link) -> Words:
    """Read the mapped counts and the registers beside them, in both tables, where they exist."""
    words: Words = {}
    counters = filter(None, (settings.blows, settings.drops))
    near = product(
        ("input", "holding"), {c.address + step for c in counters for step in (-1, 0, 1)}
    )
    beside = [
        Block(table, address, size) for table, address in near for size in (2, 1) if address >= 0
    ]
    # The mapped registers are read first. Silence there is a fault, but a device may also be
    # silent when asked for a register that it lacks.
    mapped = blocks(settings)
    for block in [*mapped, *beside]:  # both sizes, since some give a 32-bit value only whole
        with suppress(NoSuchRegisterError if block in mapped else CounterError):
            for offset, word in enumerate(await link.read(settings.device_id, block)):
                words.setdefault((block.table, block.address + offset), word)
    return words


class _Reading(NamedTuple):
    """One way to read a count's words, and what it gives."""

    counter: Counter
    before: int
    after: int

    def gained(self, blows: int) -> bool:
        gain = self.after - self.before
        if self.counter.clears and gain <= 0 < blows:
            return blows - gain in _LAYERS and blows not in _LAYERS
        return gain % self.counter.rolls_over_at == blows

    def shows(self, display: int | None) -> bool:
        return display in (None, self.before, self.after)


def _reading(counter: Counter, before: Words, after: Words) -> _Reading | None:
    try:
        first, last = count_in(counter, before), count_in(counter, after)
    except KeyError:
        return None
    return None if first is None or last is None else _Reading(counter, first, last)


def _other_maps(counter: Counter) -> Iterator[Counter]:
    """Give the nearest first: one key changed, then another encoding of the same words."""
    addresses = counter.address - 1, counter.address + 1
    for key, values in (
        ("word_order", ("big", "little")),
        ("address", addresses),
        ("table", ("input", "holding")),
    ):
        yield from (counter.model_copy(update={key: value}) for value in values)
    for encoding, order in product(_ENCODINGS, (counter.word_order, "big", "little")):
        change: dict[str, object] = {"encoding": encoding, "word_order": order, "modulus": None}
        has_no_order = counter.bits == 16 and encoding != "float32"
        if encoding == counter.encoding or (has_no_order and order != counter.word_order):
            continue
        if encoding == "float32" and counter.bits == 16:  # the mapped word may be half of it
            address = counter.address - (order == "little")
            change |= {"bits": 32, "address": address}
        yield counter.model_copy(update=change)


def _proposal(mapped: Counter, other: _Reading) -> str:
    keys = ("encoding", "bits", "word_order", "address", "table")
    changes = {k: new for k in keys if (new := getattr(other.counter, k)) != getattr(mapped, k)}
    cause = {
        "encoding": f"the count is {_ENCODINGS[other.counter.encoding]}",
        "word_order": "the word order is wrong",
        "address": "the address is off by one",
        "table": "the table is wrong",
    }[next(iter(changes))]
    lines = joined(", ", (setting(key, value) for key, value in changes.items()))
    return f"{cause} (try " + lines + f", which reads {other.after})"


def fault(
    counter: Counter, before: Words, after: Words, blows: int, display: int | None = None
) -> str | None:
    """Name the likely error in a count's map, or None if it is proved by the blows given.

    `display` is what the counter itself showed, before them or after.
    """
    own = _reading(counter, before, after)
    readings = (
        _reading(other, before, after) for other in _other_maps(counter) if other != counter
    )
    fitting = [r for r in readings if r and r.gained(blows) and r.shows(display)]
    others = {_proposal(counter, reading): reading for reading in reversed(fitting)}
    if own and own.gained(blows) and own.shows(display):
        return _ambiguity(own, others, blows, display)
    if own is None:
        found = "could not be read"
    elif own.gained(blows):
        found = f"went from {own.before} to {own.after}, but its display showed {display}"
    else:
        found = f"gained {(own.after - own.before) % counter.rolls_over_at}, not {blows}"
    recoded = [
        words for words, other in others.items() if other.counter.encoding != counter.encoding
    ]
    if (
        own
        and not recoded
        and (cause := _counting_fault(own, blows, found, stood_still=before == after))
    ):
        return cause
    if others:
        causes = list(reversed(others))
        is_bcd = any(other.counter.encoding == "bcd" for other in others.values())
        if (
            own and is_bcd and own.after - own.before == 2 * blows
        ):  # BCD gains 12 when 6 blows pass a ten
            causes.append("the contact bounces")
        return f"{found}. Probably " + joined(", or ", causes) + ". Go by the counter's display."
    if before == after:
        return f"{found}, and nothing near it moved. Check the sensor, its wiring and the address."
    keys = (
        joined(", ", map(setting, ("address", "bits", "encoding")))
        + " and "
        + setting("word_order")
    )
    return f"{found}. Check " + keys + " against the counter's manual."


def _ambiguity(
    own: _Reading, others: dict[str, _Reading], blows: int, display: int | None
) -> str | None:
    """Doubt a count whose words rose just as they would have in another encoding."""
    ours = own.counter.encoding
    rivals = {words: other for words, other in others.items() if other.counter.encoding != ours}
    if ours == "float32" or not rivals:  # an integer's words hardly ever make a whole float
        return None
    way_out: str = "Prove it again with " + either("--display and ")
    way_out += "the count that its display shows before the blows."
    if display is not None or any(other.after == own.after for other in rivals.values()):
        way_out = "Prove it again with 10 blows or more."
    return (
        f"gained {blows}, to {own.after}, but that does not prove it. It may be that "
        + joined(", or ", rivals)
        + ". "
        + way_out
    )


def _counting_fault(own: _Reading, blows: int, found: str, *, stood_still: bool) -> str | None:
    """Explain what was `found` by how the counter counts, if that can explain it."""
    gain = own.after - own.before
    if gain == blows:
        return None
    if gain < 0 and blows - gain in _LAYERS and own.before <= blows - gain:
        layer = blows - gain
        return (
            f"went from {own.before} to {own.after}, so it clears itself at each layer of {layer}. "
            "Give it "
            + setting("clears", "after_layer")
            + f" if it shows {layer} and then 1, or "
            + setting("clears", "on_last_blow")
            + f" if it shows {layer - 1} and then 0."
        )
    if gain == 0 and blows in _LAYERS and own.after <= blows and stood_still:
        return (
            f"{found}. If it clears itself at each layer, prove it with 10 blows. "
            "Or check the sensor."
        )
    if blows < gain <= 5 * blows:
        return f"{found}. The contact probably bounces: turn on the counter's input filter."
    if 0 < gain < blows:
        return f"{found}. The sensor misses blows: move it nearer, or shorten the input filter."
    return None


def proof(
    settings: Compactor, before: Words, after: Words, blows: int, display: int | None
) -> Iterator[Diagnosis]:
    """Judge each of a compactor's counts, from surveys before and after a number of blows."""
    for key, counter in (("blows", settings.blows), ("drops", settings.drops)):
        if counter:
            found = fault(counter, before, after, blows, _shown(counter, settings, after, display))
            words = found or f"gained {blows}, as it should, to {count_in(counter, after)}"
            yield Diagnosis(not found, f"{key} " + words)


def _shown(counter: Counter, settings: Compactor, words: Words, display: int | None) -> int | None:
    """Give what a count should show. Drops are taken to be stored as the blows are."""
    if counter is settings.blows or display is None:
        return display
    with suppress(KeyError):
        return count_in(counter, words) if counter.encoding == settings.blows.encoding else None
    return None
