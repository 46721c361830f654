"""Tell from the bytes that came what is on a line, and so why it gives no reading. No I/O."""

import re
from typing import Literal, NamedTuple

from config.messages import BAUD_AND_FRAMING, either, setting
from drivers.protocols.blocks import Sifter
from drivers.protocols.frames import Frame
from drivers.protocols.makes import PROTOCOLS
from drivers.protocols.modbus_messages import is_tcp_frame, rtu_frames

Sort = Literal["nothing", "echo", "balance", "rtu", "tcp", "lines", "frames", "unended", "noise"]
_TEXT = re.compile(rb"[ -~\r\n\t\0\x01-\x06\x0c\x11\x13\x15\x17\x1b]*")
# A raw check byte may have any value. It stands next to what ends a frame.
_CHECK_BYTE = re.compile(rb"(?<=[ -~]{4}).(?=[\x03\r])|(?<=[ -~]{4}[\x03\r]).", re.DOTALL)
_CHECK_PORT = "Check " + setting("port") + "."
_LEAST_TEXT = 4  # bytes: fewer may be anything
_AN_AND_ERROR = re.compile(rb"EC,E\d\d\r")
_WHOLE_FRAMES = {
    "frames": re.compile(rb"\x02[^\x02\x03]{0,128}\x03"),
    "lines": re.compile(rb"(?<=[\r\n])[^\r\n]{1,128}[\r\n]+"),
}
_WHAT: dict[Sort, str] = {
    "echo": "only what soildaq sent, as its echo",
    "rtu": "Modbus RTU frames",
    "tcp": "Modbus TCP frames",
    "lines": "clean lines of text",
    "frames": "text in frames between STX and ETX",
    "unended": "text with no line end",
    "noise": "bytes that are neither text nor Modbus",
}


class Heard(NamedTuple):
    sort: Sort
    data: bytes = b""  # less any echo, and any parity bits
    framing: str | None = None  # of seven-bit text that was read as eight
    makes: tuple[str, ...] = ()  # whose formats fit it best
    weight: Frame | None = None  # as the first of those reads it
    stray: str = ""  # a line among a make's weights that the make cannot read

    @property
    def is_text(self) -> bool:
        return self.sort in ("balance", "lines", "frames", "unended")

    @property
    def in_words(self) -> str:
        """Say what came, with a sample of it."""
        if self.makes:
            line = self.weight.raw if self.weight else self.data[-24:].decode()
            return f"{line!r}, which looks like " + setting("protocol", self.makes[0])
        if self.stray:
            return f"weights, with other lines among them, such as {self.stray!r}"
        whole = _WHOLE_FRAMES[self.sort].findall(self.data) if self.sort in _WHOLE_FRAMES else ()
        text = whole[-1] if whole else self.data[-48:]
        sample = repr(text.decode("latin-1")) if self.is_text else self.data[-16:].hex(" ")
        return _WHAT[self.sort] + (f", such as {sample}" if sample else "")


def seven_bit_framing(data: bytes) -> str | None:
    """Name the framing of 7-bit text that was read as 8N1, if its top bits fit one."""
    text = _low_bits(data)
    if data.isascii() or len(data) < 8 or not (_is_text(text) and re.search(rb"\d", text)):
        return None
    if all(byte > 127 for byte in data):
        return "7N2"
    parities = {byte.bit_count() % 2 for byte in data}
    return ("7O1" if parities.pop() else "7E1") if len(parities) == 1 else None


def _is_text(data: bytes) -> bool:
    return _TEXT.fullmatch(_CHECK_BYTE.sub(b"", data)) is not None


def _low_bits(data: bytes) -> bytes:
    return bytes(byte & 0x7F for byte in data)


def _makes(data: bytes, *, joined_late: bool) -> tuple[tuple[str, ...], Frame | None]:
    fits = {}
    for name, protocol in PROTOCOLS.items():
        parser, sifter = protocol.parser(), Sifter(by_key=not joined_late)
        if joined_late:
            parser.skip_line()
        frames = parser.feed(data)
        if weights := [frame for frame in frames if frame.kind == "weight"]:
            nets = [
                frame for frame in sifter.sift(frames) + sifter.pause() if frame.kind == "weight"
            ]
            if joined_late:  # its last line may be the first of a block
                nets = [frame for frame in nets if frame.basis != "gross"] or nets
            fits[name] = sum(frame.kind == "error" for frame in frames), nets, len(weights)
    # One frame that fits, among many that do not, is chance.
    fits = {name: fit for name, fit in fits.items() if fit[0] <= 2 + 2 * fit[2]}
    fewest = min((errors for errors, *_ in fits.values()), default=0)
    best = tuple(name for name, (errors, *_) in fits.items() if errors == fewest)
    return best, next(reversed(fits[best[0]][1]), None) if best else None


def what_came(data: bytes, *, sent: bytes = b"", joined_late: bool = False) -> Heard:
    """Sort out some bytes. If the line was `joined_late`, their first frame may be a tail."""
    if not data:
        return Heard("nothing")
    if sent and sent in data and not (data := data.replace(sent, b"")).strip(b"\0\xff"):
        return Heard("echo")
    if is_tcp_frame(data):
        return Heard("tcp", data)
    if framing := seven_bit_framing(data):
        data = _low_bits(data)
    makes, weight = _makes(data, joined_late=joined_late)
    if makes or _AN_AND_ERROR.search(data):
        return Heard("balance", _low_bits(data), framing, makes or ("and",), weight)
    if any(rtu_frames(data)):
        return Heard("rtu", data)
    if len(data) < _LEAST_TEXT or not _is_text(data) or not re.search(rb"[!-~]", data):
        return Heard("noise", data)
    if b"\x02" in data and b"\x03" in data:
        return Heard("frames", data, framing)
    return Heard("lines" if re.search(rb"[\r\n]", data) else "unended", data, framing)


def for_a_balance(heard: Heard, protocol: str) -> str:
    """Say why a line that talks gives no weight."""
    learn: str = (
        "Check " + setting("protocol") + ", or teach soildaq its format with Listen, in Settings."
    )
    if heard.framing:
        framing = setting("framing", heard.framing)
        return "The balance sent text with the wrong parity: set " + framing + "."
    if heard.sort == "balance" and protocol not in heard.makes:
        return "The balance sent " + heard.in_words + "."
    if heard.sort == "balance":
        return "The balance sent a line that is no weight, among its weights. Check its cable."
    cures: dict[Sort, str] = {
        "echo": "The adapter works, but no balance answers. Check its power, cable and menu.",
        "rtu": "This is a counter's line, and no balance's. " + _CHECK_PORT,
        "tcp": "This is a counter's address, and no balance's. " + _CHECK_PORT,
        "noise": "With no line end or text in them, check " + BAUD_AND_FRAMING + ".",
    }
    if protocol == "custom":
        learn = either("Check pattern and ends, or work them", "Work its format")
        learn += " out with Listen, in Settings."
        if heard.sort == "frames":
            learn += either(
                r" These need ends = '\x03', and a pattern from \x02 up to but not with \x03."
            )
    cure = cures.get(heard.sort, "That is no weight in this format. " + learn)
    return "The line carries " + heard.in_words + ". " + cure


def for_a_counter(heard: Heard, port: str) -> str:
    """Say what a line that gave no reply did carry, and what to do about it."""
    address = port.partition("://")[2]
    over_tcp, by_socket = port.startswith("tcp://"), setting("port", f"socket://{address}")
    if heard.sort == "rtu" and over_tcp:
        cure = "Its gateway passes them on as they are: set " + by_socket + "."
    elif heard.sort == "tcp" and not over_tcp:
        cure = (
            "Its gateway converts to Modbus TCP: set " + setting("port", f"tcp://{address}") + "."
        )
    elif heard.sort == "rtu":
        cure = "None is its reply. Check " + setting("device_id")
        cure += ", and that nothing else polls its line."
    elif heard.sort == "tcp":
        cure = "None is a whole reply. Check the network, and raise " + setting("timeout_s") + "."
    elif heard.is_text:
        cure = "That is no counter. " + _CHECK_PORT
    elif over_tcp:
        cure = "If its gateway is transparent, set " + by_socket
        cure += ". Or check " + setting("port") + "."
    else:
        cure = "Check " + BAUD_AND_FRAMING + ", and that wires A and B are not swapped."
    return "The line carries " + heard.in_words + ". " + cure
