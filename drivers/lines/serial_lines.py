"""pyserial's ports, mended where the service needs more than they give.

pyserial waits with select(), which refuses a descriptor above 1023, and each serial device takes
five descriptors. Its socket also counts waiting bytes as 0 or 1, so it reads a byte at a time.
"""

import os
import selectors
import socket
import sys
from contextlib import nullcontext, suppress
from typing import Any

import serial
from serial import rfc2217
from serial.urlhandler import protocol_socket

MOST_BYTES = 4096
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)  # Windows has no poll()
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPALIVE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3}


def _keep_alive(connection: socket.socket) -> None:
    """Notice a device server that lost power, even on a line where nothing is ever sent."""
    # Each system has only some of these, and may refuse one that it names. The line still works.
    with suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEPALIVE.items():
        with suppress(AttributeError, OSError):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


class EagerLine(serial.SerialBase):
    """A port whose `read` returns as soon as anything has arrived."""

    def open(self) -> None:
        super().open()  # type: ignore[misc]
        self._arrivals = _Selector()
        self._arrivals.register(self.fileno(), selectors.EVENT_READ)

    def read(self, size: int = 1) -> bytes:
        if not self._arrivals.select(self.timeout):
            return b""
        if not (data := self._receive(size)):
            raise serial.SerialException("the other end has gone")
        return data

    def write(self, data: Any) -> int:
        # A command is a few bytes. With no room for it, the line has long been stuck.
        if (sent := self._transmit(data)) < len(data):
            raise serial.SerialTimeoutException("the line takes no more")
        return sent

    def _receive(self, size: int) -> bytes:
        return os.read(self.fileno(), size)

    def _transmit(self, data: bytes) -> int:
        return os.write(self.fileno(), data)


class Device(EagerLine, serial.Serial):
    """A serial device, on any system but Windows."""


class Socket(EagerLine, protocol_socket.Serial):
    """A raw TCP connection to a serial device server."""

    _socket: socket.socket

    def open(self) -> None:
        super().open()
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        _keep_alive(self._socket)

    def close(self) -> None:
        if self.is_open:  # pyserial's would sleep, and leave a reset socket open
            self.is_open = False
            self._socket.close()

    @property
    def in_waiting(self) -> int:
        ready = self._arrivals.select(0)
        return len(self._socket.recv(MOST_BYTES, socket.MSG_PEEK)) if ready else 0

    def reset_input_buffer(self) -> None:
        """Keep it all: to drop what has come so far could leave the tail of a line."""

    def _receive(self, size: int) -> bytes:
        return self._socket.recv(size)

    def _transmit(self, data: bytes) -> int:
        return self._socket.send(data)


class Rfc2217(rfc2217.Serial):
    """A connection to a serial device server that takes its line settings from the client."""

    _socket: socket.socket | None

    def open(self) -> None:
        super().open()
        assert self._socket
        _keep_alive(self._socket)

    def close(self) -> None:
        with self._socket or nullcontext():  # pyserial's would leave a reset socket open
            super().close()


def mark_parity_errors(port: serial.Serial) -> None:
    """Have the system put FF 00 before a byte with bad parity, if it can. Only for text.

    pyserial sends parity but turns its checking off, so one flipped bit would be another digit.
    """
    if sys.platform != "win32" and isinstance(port, Device) and port.parity != serial.PARITY_NONE:
        import termios

        modes = termios.tcgetattr(port.fileno())
        modes[0] = modes[0] & ~(termios.IGNPAR | termios.BRKINT) | termios.INPCK | termios.PARMRK
        termios.tcsetattr(port.fileno(), termios.TCSANOW, modes)
