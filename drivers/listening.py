"""Listen to a balance, and turn what is heard into the lab file's keys. Nothing is sent."""

import json
import time
from typing import Any

import serial

from drivers.diagnosis import Heard
from drivers.ports import read_some
from drivers.protocols import PROTOCOLS

BAUDS = (9600, 2400, 4800, 1200, 19200, 38400, 600, 57600, 115200)  # the likeliest first
_PAUSE_S = 0.7  # longer than any within a printed block
_STREAM_S = 2.0
Remarked = dict[str, tuple[Any, str]]  # each key's value, and a comment on it


def burst(port: serial.Serial, until_s: float) -> tuple[bytes, bool]:
    """Read until the line pauses. Also say whether it is a stream, which does not."""
    data, first_s, last_s = b"", 0.0, 0.0
    while (now_s := time.monotonic()) < until_s or data:
        if chunk := read_some(port):
            data, first_s, last_s = (data + chunk)[-4096:], first_s or now_s, time.monotonic()
        if data and (now_s - last_s > _PAUSE_S or last_s - first_s > _STREAM_S):
            break
    return data, last_s - first_s > _STREAM_S


def line_keys(port: str, baud: int, heard: Heard) -> Remarked:
    keys: Remarked = {"port": (port, "")}
    is_served = port.startswith("socket://")  # there, the line is set in the device server
    if not is_served:
        keys["baud"] = baud, ""
    if heard.framing or not is_served:
        factory = PROTOCOLS[heard.makes[0]].framing if heard.makes else ""
        doubt = not heard.framing and factory in ("8O1", "8E1", "8N2")
        hint = f'"{factory}", this make\'s usual setting, sounds the same: see its menu'
        keys["framing"] = heard.framing or "8N1", hint if doubt else ""
    return keys


def make_keys(port: str, baud: int, heard: Heard, *, streaming: bool) -> Remarked:
    """Give the keys of a built-in make that was heard."""
    (name, *others), frame = heard.makes, heard.weight
    assert frame
    protocol = PROTOCOLS[name]
    keys: Remarked = {
        "protocol": (name, f"or {', '.join(others)}: go by the make" if others else "")
    }
    keys |= line_keys(port, baud, heard)
    in_each_unit = (
        {f.grams for f in protocol.parser(unit).feed(heard.data)} for unit in ("g", "kg")
    )
    if frame.grams and frame.grams not in set.intersection(*in_each_unit):
        keys["unit"] = "g", "the line names none: put what the display shows"
    if b"\n" not in heard.data and protocol.ask_weight:
        keys["line_end"] = "cr", ""
    if streaming:
        keys["mode"] = "stream", ""
    elif protocol.ask_weight is None:
        keys["mode"] = "print", 'with continuous output, "stream" captures moulds with no touch'
    elif len({PROTOCOLS[other].ask_weight for other in heard.makes}) > 1:
        keys["mode"] = "print", "sends nothing; remove it once the protocol is certain"
    return keys


def _as_toml(key: str, value: object) -> str:
    if key in ("pattern", "ignore"):
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False)


def as_table(keys: Remarked) -> str:
    lines = [
        f"{key} = {_as_toml(key, value)}{f'  # {remark}' if remark else ''}"
        for key, (value, remark) in keys.items()
    ]
    return "\n".join(["[balances.main]", *lines])
