"""Prove a register map against a known number of blows."""

from contextlib import suppress
from itertools import product

from config.model import Compactor, Counter
from drivers.modbus import Link
from drivers.registers import Block, CounterError, NoSuchRegisterError, Words, blocks, number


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
    # The map comes first, to tell a device out of reach from one that ignores what it lacks.
    mapped = blocks(settings)
    for block in [*mapped, *beside]:  # both sizes, since some give a 32-bit value only whole
        with suppress(NoSuchRegisterError if block in mapped else CounterError):
            for offset, word in enumerate(await link.read(settings.device_id, block)):
                words.setdefault((block.table, block.address + offset), word)
    return words


def _gain(counter: Counter, before: Words, after: Words) -> int | None:
    try:
        return (number(counter, after) - number(counter, before)) % counter.rolls_over_at
    except KeyError:
        return None


def fault(counter: Counter, before: Words, after: Words, blows: int) -> str | None:
    """Name the likely error in a count's map, or None if it gained exactly the blows given."""
    if (gain := _gain(counter, before, after)) == blows:
        return None
    found = "could not be read" if gain is None else f"gained {gain}, not {blows}"
    if gain and gain <= 5 * blows:
        if gain > blows:
            return f"{found}. The contact probably bounces: turn on the counter's input filter."
        return f"{found}. The sensor misses blows: move it nearer, or shorten the input filter."
    others: dict[str, list[dict[str, object]]] = {
        "the word order is wrong": [{"word_order": "big"}, {"word_order": "little"}],
        "the address is off by one": [{"address": counter.address + step} for step in (-1, 1)],
        "the table is wrong": [{"table": "input"}, {"table": "holding"}],
    }
    likely = [
        f"{cause} (try {key} = {value!r}, which reads {number(other, after)})".replace("'", '"')
        for cause, changes in others.items()
        for change in changes
        for key, value in change.items()
        if _gain(other := counter.model_copy(update=change), before, after) == blows
    ]
    if likely:
        return f"{found}. Probably {', or '.join(likely)}. Go by the counter's display."
    if before == after:
        return f"{found}, and nothing near it moved. Check the sensor, its wiring and the address."
    return f"{found}. Check address, bits and word_order against the counter's manual."
