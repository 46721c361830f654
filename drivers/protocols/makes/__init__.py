"""Each make's commands, factory line settings and format.

The same bytes do different things on different makes, so a protocol is never probed for, and a make
is sent only the commands that two sources agree on.
"""

from typing import NamedTuple

from config.model import Balance
from drivers.protocols.frames import Classify, Parser
from drivers.protocols.makes import a_and_d, declared, mt_sics, sbi, toledo


class Protocol(NamedTuple):
    classify: Classify
    baud: int
    framing: str
    ask_weight: bytes | None = None  # asks for it at once, so an overload is not taken for silence
    ask_serial_number: bytes | None = None
    start_stream: bytes | None = None
    hides_zero: bool = False  # one of its formats prints no weight at zero
    one_width: bool = False  # its parser alone can tell a line that lost a byte
    ends: bytes | None = None  # what ends each frame, if a line end does not
    after_end: int = 0  # the bytes of a check that follow that
    binary: bool = False
    keeps_unit: bool = False  # a frame with no unit takes the unit of the one before

    def parser(self, unit: str = "g") -> Parser:
        return Parser(
            self.classify,
            unit,
            ends=self.ends,
            after_end=self.after_end,
            binary=self.binary,
            keeps_unit=self.keeps_unit,
        )


# Strictest parser first, which is the order in which `soildaq listen` suggests them.
PROTOCOLS = {
    "mt-sics": Protocol(mt_sics.classify, 9600, "8N1", b"SI\r\n", b"I4\r\n", b"SIR\r\n"),
    "kern-kcp": Protocol(mt_sics.classify, 9600, "8N1", b"SI\r\n", b"I4\r\n", b"SIR\r\n"),
    "sbi": Protocol(sbi.classify, 9600, "8O1", b"\x1bP\r\n", b"\x1bx2_\r\n", one_width=True),
    "and": Protocol(a_and_d.classify, 2400, "7E1", b"Q\r\n", b"?SN\r\n", b"SIR\r\n"),
    "kern-legacy": Protocol(declared.KERN_LEGACY, 9600, "8N1", b"w", one_width=True),
    "radwag": Protocol(declared.RADWAG, 9600, "8N1", b"SI\r\n", None, b"C1\r\n", one_width=True),
    "vibra": Protocol(declared.VIBRA, 1200, "8N2", b"O8\r\n", None, b"O1\r\n"),
    "rinstrum": Protocol(
        declared.RINSTRUM, 9600, "8N1", one_width=True, ends=b"\x03", keeps_unit=True
    ),
    "toledo": Protocol(toledo.classify, 9600, "7E1", one_width=True, ends=b"\r"),
    "shimadzu": Protocol(declared.SHIMADZU, 1200, "8N1"),
    "st-gs": Protocol(declared.ST_GS, 9600, "8N1", binary=True),
    "adam": Protocol(declared.ADAM, 4800, "8N1", b"P\r\n", hides_zero=True),
    "adam-cbk": Protocol(declared.ADAM_CBK, 9600, "8N1"),
    "ohaus": Protocol(declared.OHAUS, 9600, "8N1", b"IP\r\n", start_stream=b"CP\r\n"),
}


def hides_zero(settings: Balance) -> bool:
    return settings.protocol in PROTOCOLS and PROTOCOLS[settings.protocol].hides_zero
