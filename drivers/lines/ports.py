"""List the serial ports, and open one or say why not."""

import errno
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast

import serial
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from config.addresses import port_key
from drivers.lines.serial_lines import MOST_BYTES, Device, EagerLine, Rfc2217, Socket

# Windows' error numbers for: not ready, an unknown command, not functioning, timed out, gone,
# an I/O error, and not connected.
_WINDOWS_DEVICE_FAULTS = 21, 22, 31, 121, 433, 1117, 1167


# By the adapter's own serial number, or failing that by the socket that it is plugged into.
_LASTING_NAMES = Path("/dev/serial/by-id"), Path("/dev/serial/by-path")
_SERIAL_DEVICE = re.compile(
    r"/dev/(tty[A-Za-z.][^/]*|cu\.[^/]+|rfcomm\d+|pts/\d+|serial[\w/.:#+-]*)"
)


class ListedPort(NamedTuple):
    port: str  # by a name that survives replugging, where it has one
    description: str


def listed_ports() -> list[ListedPort]:
    return with_lasting_names(comports(), _LASTING_NAMES)


def with_lasting_names(found: Sequence[ListPortInfo], folders: Sequence[Path]) -> list[ListedPort]:
    by_id, by_path = (
        {str(link.resolve()): str(link) for link in sorted(folder.glob("*"))} for folder in folders
    )
    listed = []
    for each in sorted(found, key=lambda port: (port.vid is None, port.device)):
        # Two cheap adapters of one kind have one id, which goes to whichever was plugged in last.
        twins = [
            o
            for o in found
            if (o.vid, o.pid, o.serial_number) == (each.vid, each.pid, each.serial_number)
        ]
        has_own_id = (
            each.serial_number
            and len({o.location and o.location.split(":")[0] for o in twins}) == 1
        )
        port = (by_id.get(each.device) if has_own_id else None) or by_path.get(each.device)
        about = [each.description if each.description != "n/a" else None, each.serial_number]
        words = ", ".join(filter(None, about))
        name = Path(each.device).name
        words = words or name
        listed.append(
            ListedPort(port or each.device, words if name in words else f"{words} ({name})".strip())
        )
    return listed


def is_a_port(name: str) -> bool:
    """Tell a serial port or a network address from any other file, even if it is unplugged."""
    if re.match(r"(socket|rfc2217|tcp)://", name) or re.fullmatch(r"(?i)COM\d{1,3}", name):
        return True
    return name.isprintable() and _SERIAL_DEVICE.fullmatch(os.path.realpath(name)) is not None


def is_same_port(one: str, other: str) -> bool:
    one, other = port_key(one), port_key(other)
    return one == other or ("://" not in one and os.path.realpath(one) == os.path.realpath(other))


def open_port(port: str, baud: int, framing: str, timeout_s: float = 0.1) -> serial.Serial:
    """Open a device path, `socket://` or `rfc2217://`, with a deadline on reads and writes."""
    scheme = port.partition("://")[0].lower() if "://" in port else None
    settings: dict[str, Any] = {
        "baudrate": baud,
        "bytesize": int(framing[0]),
        "parity": framing[1],
        "stopbits": int(framing[2]),
        "timeout": timeout_s,
        "exclusive": True,
    }
    if scheme == "socket":
        return cast(serial.Serial, Socket(port, **settings))
    if scheme:  # RFC 2217, whose client refuses a write timeout: its socket has one of its own
        return cast(serial.Serial, Rfc2217(port, **settings))
    return (Device if os.name == "posix" else serial.Serial)(port, write_timeout=1, **settings)


def read_some(port: serial.Serial) -> bytes:
    """Give what has arrived, waiting up to the port's timeout for a first byte."""
    return port.read(MOST_BYTES if isinstance(port, EagerLine) else port.in_waiting or 1)


def _failing_adapter(port: str, error: Exception) -> str | None:
    # Windows words its errors in the user's language, and pyserial keeps only the words.
    found = re.search(r"None, (\d+)\)|WinError (\d+)", str(error))
    number = getattr(error, "winerror", None) or (int(found[1] or found[2]) if found else None)
    if number not in _WINDOWS_DEVICE_FAULTS:
        return None
    return (
        f"The USB adapter of {port}, or its driver, is not working (Windows error {number}). "
        "Unplug it and plug it in again. If that does not last, try another driver or adapter."
    )


def why_lost(port: str, error: Exception) -> str:
    return _failing_adapter(port, error) or f"The link to {port} was lost. Check its cable."


def why_not_open(port: str, error: Exception) -> str:
    """Give the likely cause and cure of a failure to open a port."""
    if str(error).startswith("Remote does not"):  # pyserial's words for a failed negotiation
        return f"{port} refuses RFC 2217 or these line settings. Check its mode, or use socket://."
    if "://" in port:
        return f"Nothing accepts a connection at {port}. Check its address, power and network."
    if re.fullmatch(r"[\w.-]+:\d+", port):
        return f"{port} is an address, so begin it with socket://, or for Modbus TCP with tcp://."
    if failing := _failing_adapter(port, error):
        return failing
    number = getattr(error, "errno", None)
    # On Windows pyserial gives no errno, and a port in use is a PermissionError.
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        present = ", ".join(sorted(found.device for found in comports())) or "none"
        return f"There is no port {port}. Check its cable and its name. Ports present: {present}."
    if number in (errno.EAGAIN, errno.EBUSY) or "PermissionError" in str(error):
        return f"{port} is in use. Close the other program that has it open."
    if number in (errno.EACCES, errno.EPERM):
        return (
            f"No permission to open {port}. Add this user to the group dialout, and log in again."
        )
    return f"{port} cannot be opened: {os.strerror(number) if number else error}."
