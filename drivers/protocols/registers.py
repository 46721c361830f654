"""Which registers to ask a counter for, and how to decode them. No I/O."""

import math
import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from config.messages import IN_THE_LAB_FILE, either, joined, setting
from config.model import Compactor, Counter, Height, Register

Words = dict[tuple[str, int], int]  # by table and address


class CounterError(Exception):
    """A counter gave no usable answer. The message has the likely cause and the cure."""


class NoSuchRegisterError(CounterError):
    """The counter is there, but did not give these registers."""


class Block(NamedTuple):
    """Registers read by one request."""

    table: str
    address: int
    size: int


class Counts(NamedTuple):
    blows: int
    drops: int | None = None
    drop_height_mm: float | None = None


def blocks(settings: Compactor) -> list[Block]:
    """Join registers that touch, so that they are read at one instant.

    A gap is never read: a device may refuse it, and on some, reading a register resets a count.
    """
    mapped = filter(None, (settings.blows, settings.drops, settings.drop_height))
    joined: list[Block] = []
    for block in sorted(Block(r.table, r.address, r.bits // 16) for r in mapped):
        last = joined[-1] if joined else None
        if last and last.table == block.table and block.address <= last.address + last.size:
            joined[-1] = last._replace(
                size=max(last.size, block.address + block.size - last.address)
            )
        else:
            joined.append(block)
    return joined


def number(register: Register, words: Words) -> float | None:
    """Decode a register's words, or give None if they are no number in its encoding."""
    own = [words[register.table, register.address + n] for n in range(register.bits // 16)]
    data = b"".join(word.to_bytes(2) for word in own[:: 1 if register.word_order == "big" else -1])
    if register.encoding == "bcd":
        return int(data.hex()) if data.hex().isdecimal() else None
    if register.encoding == "float32":
        (value,) = struct.unpack(">f", data)
        return float(value) if math.isfinite(value) else None
    return int.from_bytes(data)


def count_in(counter: Counter, words: Words) -> int | None:
    value = number(counter, words)
    is_count = value is not None and value == int(value) and 0 <= value < counter.rolls_over_at
    return int(value or 0) if is_count else None


def _no_number(register: Register, words: Words, kind: str) -> CounterError:
    own = (words[register.table, register.address + n] for n in range(register.bits // 16))
    return CounterError(
        f"The counter's words {' '.join(f'{word:04X}' for word in own)} are no {kind} in the "
        f"encoding {register.encoding}. Check "
        + joined(", ", map(setting, ("encoding", "word_order")))
        + " and "
        + setting("address")
        + IN_THE_LAB_FILE
        + "."
    )


def decode(settings: Compactor, replies: Mapping[Block, Sequence[int]]) -> Counts:
    words = {
        (block.table, block.address + offset): word
        for block, reply in replies.items()
        for offset, word in enumerate(reply)
    }

    def count(counter: Counter) -> int:
        if (found := count_in(counter, words)) is not None:
            return found
        if counter.modulus and (value := number(counter, words) or 0) >= counter.modulus:
            raise CounterError(
                f"The counter reads {value:.0f}, which its modulus of {counter.modulus} rules out. "
                "Check "
                + setting("word_order")
                + either(", address and modulus", " and " + setting("address"))
                + IN_THE_LAB_FILE
                + "."
            )
        raise _no_number(counter, words, "count")

    def height_mm(height: Height) -> float:
        if (value := number(height, words)) is None:
            raise _no_number(height, words, "height")
        return round(value * height.scale_mm, 3 if height.encoding == "float32" else 6)

    return Counts(
        count(settings.blows),
        count(settings.drops) if settings.drops else None,
        height_mm(settings.drop_height) if settings.drop_height else None,
    )
