"""The blocking conversation with a balance: polled, streaming, or by its PRINT key."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import serial

from config.model import Balance
from drivers.frames import GARBLED, Frame, Parser, Reading, Sifter
from drivers.lines import mark_parity_errors
from drivers.ports import open_port, read_some, why_not_open
from drivers.protocols import PROTOCOLS, speakers_of

_REPLY_TIMEOUT_S = 1.0
_STREAM_TIMEOUT_S = 1.8
_STALL_S = 0.3
_PRINT_SHOWN_S = 1.5
_RETRY_S = 0.5
_STATES = {
    "overload": "The balance is overloaded. Take the load off.",
    "underload": "The balance is under its range. Check that its pan is in place.",
    "busy": "The balance is busy or not settling.",
}


class _LinkError(Exception):
    """The line is of no use until it is reopened."""


class BalanceLine:
    def __init__(
        self, settings: Balance, tell: Callable[[Reading], None], stop: threading.Event
    ) -> None:
        self._settings, self._tell, self._stop = settings, tell, stop
        self._protocol = PROTOCOLS[settings.protocol]
        self._baud = settings.baud or self._protocol.baud
        self._framing = settings.framing or self._protocol.framing
        self._serial_number = settings.serial_number
        by_key = settings.mode == "print"  # where one line is all the evidence there will be
        self._sifter = Sifter(
            single_lines=by_key, doubt_first=by_key and not self._protocol.one_width
        )
        self._port: serial.Serial

    def run(self) -> None:
        while not self._stop.is_set():
            opened, name = False, self._settings.port
            try:
                self._port, opened = open_port(name, self._baud, self._framing), True
                mark_parity_errors(self._port)
                self._converse()
            except _LinkError as error:
                self._tell(Reading(time.monotonic(), problem=str(error)))
            except Exception as error:  # pyserial lets termios.error and others through
                lost = f"The link to {name} was lost. Check its cable."
                problem = lost if opened else why_not_open(name, error)
                self._tell(Reading(time.monotonic(), problem=problem))
            if opened:
                with suppress(Exception):
                    self._port.close()
            self._stop.wait(_RETRY_S)

    def _converse(self) -> None:
        self._parser = Parser(self._protocol.classify, self._settings.unit)
        self._sifter.pause()
        self._heard, self._heard_s = False, 0.0
        if early := read_some(self._port):  # a stream joined in mid-line, or an old link's reply
            self._parser.skip_line()
            self._parser.feed(early)
        if self._settings.mode == "print":
            return self._follow_prints()
        if not self._identify() and self._serial_number and self._protocol.ask_serial_number:
            message = f"It does not give its serial number, so it is not {self._serial_number}."
            raise (
                _LinkError(f"{self._other_balance()} {message}") if self._heard else self._silence()
            )
        return self._poll() if self._settings.mode == "poll" else self._follow_stream()

    def _read(self) -> list[Frame]:
        """Wait briefly for bytes, and give the frames that they complete."""
        if not (data := read_some(self._port)):
            return self._sifter.pause(time.monotonic() - self._heard_s)
        self._heard, self._heard_s = True, time.monotonic()
        frames = self._sifter.sift(self._parser.feed(data))
        for frame in frames:  # it may come at any time, as when a balance is switched on
            if number := frame.serial_number:
                if number != (known := self._serial_number or number):
                    raise _LinkError(f"{self._other_balance()} It is {number}, not {known}.")
                self._serial_number = number
        return frames

    def _listen(self, seconds: float) -> Iterator[list[Frame]]:
        deadline_s = time.monotonic() + seconds
        while time.monotonic() < deadline_s and not self._stop.is_set():
            yield self._read()

    def _send(self, command: bytes) -> None:
        """Send a command. What came before it cannot be its answer, and is dropped."""
        deadline_s = time.monotonic() + _REPLY_TIMEOUT_S
        while self._port.in_waiting and time.monotonic() < deadline_s:
            self._read()
        self._sifter.pause()
        self._heard = False
        self._port.write(
            command.removesuffix(b"\n") if self._settings.line_end == "cr" else command
        )

    def _identify(self) -> bool:
        """Ask for the serial number. Replies come in order, so this also clears late ones."""
        if self._protocol.ask_serial_number is None:
            return False
        self._send(self._protocol.ask_serial_number)
        for frames in self._listen(_REPLY_TIMEOUT_S):
            if any(frame.serial_number for frame in frames):
                return True
            if any(frame.kind == "error" for frame in frames) and not self._serial_number:
                break
        return False

    def _poll(self) -> None:
        while not self._stop.is_set():
            asked_s = time.monotonic()
            self._send(self._protocol.ask_weight)
            self._report(asked_s, self._answer())
            self._stop.wait(self._settings.poll_s)

    def _answer(self) -> Frame:
        other: Frame | None = None
        for frames in self._listen(_REPLY_TIMEOUT_S):
            if answers := [frame for frame in frames if frame.kind != "ignore"]:
                return answers[-1]
            if other and not frames and self._protocol.hides_zero and self._quiet():
                return Frame("blank", other.raw)
            other = frames[-1] if frames else other
        if self._heard:
            unended = Frame("error", "", cause="bytes with no line end: check baud and framing")
            return Frame("error", other.raw) if other else unended
        if self._serial_number and self._identify():  # it is set to answer only when stable
            return Frame("busy", "")
        raise self._silence()

    def _quiet(self) -> bool:
        self._stop.wait(0.1)
        return not self._port.in_waiting

    def _follow_stream(self) -> None:
        started, last_s, period_s = False, time.monotonic(), 0.0
        while not self._stop.is_set():
            if frames := [frame for frame in self._read() if frame.kind != "ignore"]:
                gap_s, last_s = time.monotonic() - last_s, time.monotonic()
                if gap_s > max(_STALL_S, 2 * period_s):  # these were queued, and prove nothing
                    frames.insert(0, Frame("busy", ""))
                period_s = gap_s
            for frame in frames:
                self._report(last_s, frame)
            if time.monotonic() - last_s > _STREAM_TIMEOUT_S:
                raise self._silence()
            if not started and time.monotonic() - last_s > 0.5 and self._protocol.start_stream:
                self._send(self._protocol.start_stream)
                started = True

    def _follow_prints(self) -> None:
        last_s, standing = 0.0, Frame("ignore", "")  # which says only that the port is open
        while not self._stop.is_set():
            for frame in self._read():
                if frame.kind != "ignore":
                    self._report(last_s := time.monotonic(), frame)
                    standing = frame if frame.kind == "error" else Frame("ignore", "")
            if time.monotonic() - last_s > _PRINT_SHOWN_S:
                self._report(last_s := time.monotonic(), standing)

    def _report(self, at_s: float, frame: Frame) -> None:
        problem = _STATES.get(frame.kind)
        if frame.kind == "error":
            problem = f"The balance sent {frame.cause}."
            others = [name for name in speakers_of(frame.raw) if name != self._settings.protocol]
            if frame.cause == GARBLED:
                hint = (
                    f'It looks like protocol = "{others[0]}".'
                    if others
                    else "Check protocol and baud."
                )
                problem = f"The balance sent {frame.raw!r}, which is no weight. {hint}"
        self._tell(Reading(at_s, frame, self._serial_number, problem))

    def _other_balance(self) -> str:
        cure = (
            "correct serial_number in the lab file" if self._settings.serial_number else "restart"
        )
        return f"Another balance is on {self._settings.port}: put the first one back, or {cure}."

    def _silence(self) -> _LinkError:
        return _LinkError(
            f"Nothing answers on {self._settings.port} ({self._settings.protocol}, {self._baud} "
            f"{self._framing}). Check the balance's power, cable and menu, or try `soildaq listen`."
        )
