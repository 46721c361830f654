"""Open a serial port, or say why not."""

import errno
import os
import re
from typing import Any, cast

import serial
from serial.tools.list_ports import comports

from drivers.lines import MOST_BYTES, Device, EagerLine, Rfc2217, Socket

# Not ready, an unknown command, not functioning, timed out, gone, an I/O error, not connected
_WINDOWS_DEVICE_FAULTS = 21, 22, 31, 121, 433, 1117, 1167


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
