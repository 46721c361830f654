"""Listen to a balance, and turn what is heard into the lab file's keys.

Nothing is sent but a request that a person has chosen.
"""

import json
import re
import time
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import serial

from config.model import Balance
from config.patterns import unescaped
from drivers.balance.requests import KNOWN_REQUESTS, send_request
from drivers.lines.ports import read_some
from drivers.protocols.diagnosis import Heard, for_a_balance, what_came
from drivers.protocols.formats import number_in
from drivers.protocols.frames import GARBLED, GRAMS_IN
from drivers.protocols.makes import PROTOCOLS
from drivers.setup.columns import NotLearntError
from drivers.setup.learning import Learnt, Load, check_typed

BAUDS = (9600, 2400, 4800, 1200, 19200, 38400, 600, 57600, 115200)  # the likeliest first
_PAUSE_S = 0.7  # longer than any within a printed block
_STREAM_S = 2.0
Remarked = dict[str, tuple[Any, str]]  # each key's value, and a comment on it
UNITS = "g", "kg", "lb", "oz"
STEADY_LOADS = (
    "Empty the pan, and zero the balance.",
    "Put on something light, such as a tin.",
    "Put on something heavy: 10 kg or more, if it can take that.",
    "Tare that load and lift it off, so that the reading is negative.",
)
MOVING_LOAD = "Zero the balance. Keep the reading moving with a finger"
FRESH_LOAD = "To prove it, put on a load that you have not used."
PRINT_UNTIL_TAKEN = "Now press PRINT, every two seconds until the mass is taken."
MOVING_S = 10  # some print only when steady
ASKING_S = 3  # at each speed. A board that restarts when its port opens is back by then
_ASK_AGAIN_S = 1.0
_UNREAD = "error", GARBLED


class NotHeardError(Exception):
    """Listening can get no further. The message says why, and what to do."""


def request_in(given: str) -> bytes:
    """Give the bytes of a known request, or of one that was typed."""
    if given in KNOWN_REQUESTS:
        return KNOWN_REQUESTS[given][1]
    with suppress(ValueError):
        if len(request := unescaped(given)) <= 15:
            return request.encode("latin-1")
    raise NotHeardError(r"A request has 1 to 15 plain characters. Write CR LF as \r\n.")


def burst(
    port: serial.Serial, until_s: float, ask: bytes = b"", is_unwanted: Callable[[], bool] = bool
) -> tuple[bytes, bool]:
    """Read until the line pauses. Also say whether it is a stream, which does not."""
    data, first_s, last_s, asked_s = b"", 0.0, 0.0, -_ASK_AGAIN_S
    while ((now_s := time.monotonic()) < until_s or data) and not is_unwanted():
        if ask and not data and now_s - asked_s >= _ASK_AGAIN_S:
            send_request(port, ask)
            asked_s = now_s
        if chunk := read_some(port):
            data, first_s, last_s = (data + chunk)[-4096:], first_s or now_s, time.monotonic()
        if data and (now_s - last_s > _PAUSE_S or last_s - first_s > _STREAM_S):
            break
    return data, last_s - first_s > _STREAM_S


def drop_waiting(port: serial.Serial) -> None:
    """Drop what has come already, which is of an earlier load."""
    deadline_s = time.monotonic() + 1
    while port.in_waiting and time.monotonic() < deadline_s:
        read_some(port)


def why_silent(seconds: float, before: Heard | None) -> str:
    if before:
        return f"Nothing more came in {seconds:g} s. " + for_a_balance(before, "")
    return (
        f"Nothing came in {seconds:g} s. Check the cable, which may need to be a null-modem one, "
        "and that the balance's menu sends its output to this port."
    )


def why_unanswered(port: str) -> str:
    speeds = "" if port.startswith("socket://") else " at any speed that was tried"
    return (
        f"It did not answer that request{speeds}. Check the request against its manual, with any "
        "line end that it needs. Check the cable, and that its menu lets it take commands."
    )


def heard_in(data: bytes, port: str, ask: bytes, *, streaming: bool, is_last_speed: bool) -> Heard:
    """Sort out one burst. If that is not text, it is to be heard again at another speed."""
    heard = what_came(data, sent=ask, joined_late=streaming)
    if ask and heard.makes and not streaming:  # a built-in make is sent only its own request
        makes = tuple(name for name in heard.makes if PROTOCOLS[name].ask_weight == ask)
        heard = heard._replace(makes=makes) if makes else Heard("lines", heard.data, heard.framing)
    if streaming and heard.makes:  # each such line would keep the bench from settling
        (parser := PROTOCOLS[heard.makes[0]].parser()).skip_line()
        if strays := [f.raw for f in parser.feed(heard.data) if (f.kind, f.cause) == _UNREAD]:
            heard = Heard("lines", heard.data, heard.framing, stray=strays[-1])
    if data and not heard.is_text and (heard.sort != "noise" or port.startswith("socket://")):
        served = " For socket://, those are set in the device server." * (heard.sort == "noise")
        raise NotHeardError(for_a_balance(heard, "") + served)
    if not heard.is_text and (streaming or ask) and is_last_speed:
        raise NotHeardError(
            "No speed gives text. Set its menu to a text format, and not a binary one."
        )
    return heard


def what_it_sends(port: str, baud: int, heard: Heard) -> str:
    speed = "" if port.startswith("socket://") else f", at {baud} baud"
    return f"It sends {heard.in_words}{speed}."


def unit_in(data: bytes) -> str | None:
    """Find a unit other than grams in what a balance sent."""
    found = re.search(rb"(?i)(?<![a-z])(kg|lb|oz)(?![a-z][^\x03\r])", data)
    return found[1].decode().lower() if found else None


def shown_in(typed: str) -> Decimal | None:
    """Read what a person says that the display shows."""
    return number_in(typed.replace("−", "-").strip().rstrip("kglboz"))


def load_of(data: bytes, shown: Decimal | None, heard: Heard, *, streaming: bool) -> Load:
    if not data:
        raise NotLearntError("Nothing came from the balance.")
    load = Load(bytes(byte & 0x7F for byte in data) if heard.framing else data, shown, streaming)
    check_typed(load)
    return load


def learnt_keys(
    port: str, baud: int, heard: Heard, learnt: Learnt, ask: bytes, *, streaming: bool
) -> Remarked:
    keys: Remarked = {"protocol": ("custom", "")} | line_keys(port, baud, heard)
    keys |= {"mode": ("stream" if streaming else "poll" if ask else "print", "")}
    if ask:  # the lab file undoes its escapes once more
        keys["ask"] = ask.decode("latin-1").replace("\\", "\\\\"), ""
    return keys | {key: (value, "") for key, value in learnt.keys.items()}


def as_settings(keys: Remarked) -> Balance:
    return Balance.model_validate({key: value for key, (value, _) in keys.items()})


def check_captured(grams: Decimal, shown: Decimal, unit: str) -> None:
    if grams != shown * GRAMS_IN[unit]:
        raise NotLearntError(
            f"The bench would record {grams:f} g, but you typed {shown} {unit}. Check what you "
            "typed. If that is right, the format is not learnt: teach it again."
        )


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


def make_keys(port: str, baud: int, heard: Heard, ask: bytes, *, streaming: bool) -> Remarked:
    """Give the keys of a built-in make that was heard."""
    (name, *others), frame = heard.makes, heard.weight
    if frame is None:
        raise NotHeardError(
            "It sent "
            + heard.in_words
            + ", but no net weight. Set its menu to print the net, and listen again."
        )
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
    elif not ask and len({PROTOCOLS[other].ask_weight for other in heard.makes}) > 1:
        keys["mode"] = "print", "sends nothing; remove it once the protocol is certain"
    return keys


def _as_toml(key: str, value: object) -> str:
    if key in ("pattern", "ignore"):
        return f"'{value}'"
    return json.dumps(value)


def as_table(keys: Remarked) -> str:
    lines = [
        f"{key} = {_as_toml(key, value)}{f'  # {remark}' if remark else ''}"
        for key, (value, remark) in keys.items()
    ]
    return "\n".join(["[balances.main]", *lines])
