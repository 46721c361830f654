"""Each make's commands, factory line settings and parser."""

from collections.abc import Callable
from typing import NamedTuple

from drivers.frames import Frame
from drivers.protocols import mt_sics


class Protocol(NamedTuple):
    classify: Callable[[str], Frame]
    baud: int
    framing: str
    ask_weight: bytes  # the weight now, so that an overload is not mistaken for silence
    ask_serial_number: bytes


PROTOCOLS = {"mt-sics": Protocol(mt_sics.classify, 9600, "8N1", b"SI\r\n", b"I4\r\n")}
