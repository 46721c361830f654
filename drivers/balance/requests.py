"""Ask a balance for its weight."""

import time

import serial

from config.messages import MAKES
from drivers.lines.transcripts import Tap, no_tap
from drivers.protocols.makes import PROTOCOLS

_ENQ, _DC1 = b"\x05", b"\x11"
_ACK_WAIT_S = 0.5
# What a person may choose to send to a silent balance: its words and its bytes, by its name.
KNOWN_REQUESTS = {
    "cas": ("CAS (ENQ, then DC1)", _ENQ + _DC1),
    **{name: (MAKES[name], p.ask_weight) for name, p in PROTOCOLS.items() if p.ask_weight},
}


def send_request(port: serial.Serial, request: bytes, tap: Tap = no_tap) -> None:
    """Send it whole, but for CAS's: such a scale hears DC1 only once it has acknowledged ENQ."""
    if request == _ENQ + _DC1:
        send_request(port, _ENQ, tap)
        request, answer, deadline_s = _DC1, b"", time.monotonic() + _ACK_WAIT_S
        while not answer and time.monotonic() < deadline_s:
            answer = port.read(1)
        if answer:
            tap("received", answer)
    tap("sent", request)
    port.write(request)
