"""A balance on a serial line: one thread polls it, and the event loop hears each reading."""

import asyncio
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import serial

from config.model import Balance
from drivers.frames import Frame, Parser
from drivers.ports import open_port, why_not_open
from drivers.protocols import PROTOCOLS

_REPLY_TIMEOUT_S = 1.0
_RETRY_S = 0.5
_STATES = {
    "overload": "The balance is overloaded. Take the load off.",
    "underload": "The balance is under its range. Check that its pan is in place.",
    "busy": "The balance is busy or not settling.",
}


@dataclass(frozen=True, slots=True)
class Reading:
    """What the balance said, or with no frame, that it is out of reach."""

    at_s: float  # monotonic, and when it was asked for: the weight is no older than this
    frame: Frame | None = None
    serial_number: str | None = None
    problem: str | None = None


class _LinkError(Exception):
    """The line is of no use until it is reopened."""


async def watch_balance(settings: Balance, hear: Callable[[Reading], None]) -> None:
    """Pass every reading to `hear` until cancelled, reconnecting as often as needed."""
    loop, stop = asyncio.get_running_loop(), threading.Event()
    ended = asyncio.Event()

    def deliver(reading: Reading) -> None:
        if not stop.is_set():
            hear(reading)

    def to_loop(call: Callable[..., None], *arguments: Reading) -> None:
        with suppress(RuntimeError):  # the loop closed while a connection attempt was blocked
            loop.call_soon_threadsafe(call, *arguments)

    def work() -> None:
        try:
            _Line(settings, lambda reading: to_loop(deliver, reading), stop).run()
        finally:
            to_loop(ended.set)

    threading.Thread(target=work, name=f"balance {settings.port}", daemon=True).start()
    try:
        await ended.wait()
    finally:
        stop.set()
        with suppress(TimeoutError):
            await asyncio.wait_for(ended.wait(), 2)


class _Line:
    """The blocking side of the driver."""

    def __init__(
        self, settings: Balance, tell: Callable[[Reading], None], stop: threading.Event
    ) -> None:
        self._settings, self._tell, self._stop = settings, tell, stop
        self._protocol = PROTOCOLS[settings.protocol]
        self._baud = settings.baud or self._protocol.baud
        self._framing = settings.framing or self._protocol.framing
        self._parser = Parser(self._protocol.classify)
        self._serial_number: str | None = None

    def run(self) -> None:
        while not self._stop.is_set():
            port, name = None, self._settings.port
            try:
                port = open_port(name, self._baud, self._framing)
                self._converse(port)
            except _LinkError as error:
                self._tell(Reading(time.monotonic(), problem=str(error)))
            except Exception as error:  # pyserial lets termios.error and others through
                lost = f"The link to {name} was lost. Check its cable."
                problem = why_not_open(name, error) if port is None else lost
                self._tell(Reading(time.monotonic(), problem=problem))
            if port is not None:
                with suppress(Exception):
                    port.close()
            self._stop.wait(_RETRY_S)

    def _converse(self, port: serial.Serial) -> None:
        self._parser = Parser(self._protocol.classify)
        # Replies come in order, so this one also clears any that an earlier link left behind.
        answer = self._ask(port, self._protocol.ask_serial_number, _answers_identity)
        self._serial_number = answer.serial_number if answer else None
        while not self._stop.is_set():
            asked_s = time.monotonic()
            frame = self._ask(port, self._protocol.ask_weight, lambda f: f.kind != "ignore")
            if frame is None:
                raise _LinkError(
                    f"Nothing answers on {self._settings.port} ({self._settings.protocol}, "
                    f"{self._baud} {self._framing}). Check the balance's power, cable and menu."
                )
            problem = _STATES.get(frame.kind)
            if frame.kind == "error":
                problem = f"The balance sent {frame.cause}."
            self._tell(Reading(asked_s, frame, self._serial_number, problem))
            self._stop.wait(self._settings.poll_s)

    def _ask(
        self, port: serial.Serial, command: bytes, answers: Callable[[Frame], bool]
    ) -> Frame | None:
        deadline_s = time.monotonic() + _REPLY_TIMEOUT_S
        while (waiting := port.in_waiting) and time.monotonic() < deadline_s:
            self._parser.feed(port.read(waiting))  # sent before the question, so no answer to it
        port.write(command)
        while time.monotonic() < deadline_s and not self._stop.is_set():
            if found := list(filter(answers, self._parser.feed(port.read(port.in_waiting or 1)))):
                return found[-1]
        return None


def _answers_identity(frame: Frame) -> bool:
    return frame.serial_number is not None or frame.kind == "error"
