"""Each make's commands, factory line settings and parser.

The same bytes do different things on different makes, so a protocol is never probed for.
"""

from typing import NamedTuple

from drivers.frames import Classify
from drivers.protocols import a_and_d, adam, kern_legacy, mt_sics, ohaus, sbi


class Protocol(NamedTuple):
    classify: Classify
    baud: int
    framing: str
    ask_weight: bytes  # the weight now, so that an overload is not mistaken for silence
    ask_serial_number: bytes | None = None
    start_stream: bytes | None = None
    hides_zero: bool = False  # one of its formats prints no weight at zero
    one_width: bool = False  # its parser alone can tell a line that lost a byte


# Strictest parser first, which is the order in which `soildaq listen` suggests them.
PROTOCOLS = {
    "mt-sics": Protocol(mt_sics.classify, 9600, "8N1", b"SI\r\n", b"I4\r\n", b"SIR\r\n"),
    "kern-kcp": Protocol(mt_sics.classify, 9600, "8N1", b"SI\r\n", b"I4\r\n", b"SIR\r\n"),
    "sbi": Protocol(sbi.classify, 9600, "8O1", b"\x1bP\r\n", b"\x1bx2_\r\n", one_width=True),
    "and": Protocol(a_and_d.classify, 2400, "7E1", b"Q\r\n", b"?SN\r\n", b"SIR\r\n"),
    "kern-legacy": Protocol(kern_legacy.classify, 9600, "8N1", b"w", one_width=True),
    "adam": Protocol(adam.classify, 4800, "8N1", b"P\r\n", hides_zero=True),
    "ohaus": Protocol(ohaus.classify, 9600, "8N1", b"IP\r\n", start_stream=b"CP\r\n"),
}


def speakers_of(line: str) -> list[str]:
    """List the protocols in which a line is a weight."""
    return [name for name, make in PROTOCOLS.items() if make.classify(line, "g").kind == "weight"]
