"""Work out a balance's line settings and protocol from what it sends. Nothing is transmitted."""

import time
from typing import NamedTuple

import serial

from drivers.frames import Parser, seven_bit_framing
from drivers.ports import read_some
from drivers.protocols import PROTOCOLS

BAUDS = (9600, 2400, 4800, 1200, 19200, 38400, 600, 57600, 115200)  # the likeliest first
_PAUSE_S = 0.5
_STREAM_S = 2.0


class Heard(NamedTuple):
    protocols: list[str]  # that fit it best
    framing: str
    line: str
    grams: str
    names_unit: bool
    cr_alone: bool


def burst(port: serial.Serial, until_s: float) -> tuple[bytes, bool]:
    """Read until the line pauses. Also say whether it is a stream, which does not."""
    data, first_s, last_s = b"", 0.0, 0.0
    while (now_s := time.monotonic()) < until_s or data:
        if chunk := read_some(port):
            data, first_s, last_s = (data + chunk)[-4096:], first_s or now_s, time.monotonic()
        if data and (now_s - last_s > _PAUSE_S or last_s - first_s > _STREAM_S):
            break
    return data, last_s - first_s > _STREAM_S


def recognise(data: bytes, *, streaming: bool) -> Heard | None:
    """Find the protocols in which bytes read at 8N1 hold a weight."""
    framing = seven_bit_framing(data)
    if framing:
        data = bytes(byte & 0x7F for byte in data)
    fits = {}
    for name, protocol in PROTOCOLS.items():
        parser = Parser(protocol.classify)
        if streaming:
            parser.skip_line()
        frames = parser.feed(data)
        if weights := [frame for frame in frames if frame.kind == "weight"]:
            fits[name] = sum(frame.kind == "error" for frame in frames), weights[-1]
    if not fits:
        return None
    fewest = min(errors for errors, _ in fits.values())
    best = [name for name, (errors, _) in fits.items() if errors == fewest]
    frame = fits[best[0]][1]
    names_unit = PROTOCOLS[best[0]].classify(frame.raw, "kg").grams == frame.grams
    return Heard(
        best, framing or "8N1", frame.raw, f"{frame.grams:f}", names_unit, b"\n" not in data
    )
