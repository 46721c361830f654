"""The blocking conversation with a balance: polled, streaming, or by its PRINT key."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import serial

from config.messages import IN_THE_LAB_FILE, either, setting
from config.model import Balance
from drivers.balance.requests import send_request
from drivers.lines.ports import open_port, read_some, why_lost, why_not_open
from drivers.lines.serial_lines import mark_parity_errors
from drivers.lines.transcripts import Tap
from drivers.protocols.blocks import BLOCK_S, Sifter, conflict_between
from drivers.protocols.custom import protocol_of
from drivers.protocols.diagnosis import Heard, for_a_balance, what_came
from drivers.protocols.frames import GARBLED, MAX_LINE, Frame, Reading

_REPLY_TIMEOUT_S = 1.0
_STREAM_TIMEOUT_S = 1.8
_STREAM_STALL_S = 0.3
_PRINT_SHOWN_S = 1.6
_RETRY_S = 0.5
_BOARD_RESTART_S = 2.5  # some boards are reset when their port opens
_KEPT_BYTES = 400
_OTHER_MAKE_LINES = 3  # it takes this many to suspect another make, once weights have come
_PROBLEMS = {
    "overload": "The balance is overloaded. Take the load off.",
    "underload": "The balance is under its range. Check that its pan is in place.",
    "busy": "The balance is busy or not settling.",
}


class _LinkError(Exception):
    """The line is of no use until it is reopened."""


class _SilenceError(_LinkError):
    """Nothing of use came in time."""


class _OtherMakeError(Exception):
    """The balance is of another make than the lab file says, so nothing more may be sent to it."""


class BalanceLine:
    def __init__(
        self,
        settings: Balance,
        deliver: Callable[[Reading], None],
        stop: threading.Event,
        tap: Tap,
        *,
        to_record: bool,
    ) -> None:
        self._settings, self._deliver, self._stop, self._tap = settings, deliver, stop, tap
        self._protocol = protocol_of(settings)
        self._baud = settings.baud or self._protocol.baud
        self._framing = settings.framing or self._protocol.framing
        self._serial_number = settings.serial_number
        by_key = settings.mode == "print"
        doubt_first = to_record and by_key and not self._protocol.one_width
        self._sifter = Sifter(by_key=by_key, doubt_first=doubt_first)
        self._other_make: str | None = None  # why nothing is sent, even after reconnecting
        self._port: serial.Serial

    def run(self) -> None:
        while not self._stop.is_set():
            opened, name = False, self._settings.port
            try:
                self._port, opened = open_port(name, self._baud, self._framing), True
                mark_parity_errors(self._port)
                self._use_open_port()
            except _LinkError as error:
                self._deliver(Reading(time.monotonic(), problem=str(error)))
            except Exception as error:  # pyserial lets termios.error and others through
                problem = why_lost(name, error) if opened else why_not_open(name, error)
                self._deliver(Reading(time.monotonic(), problem=problem))
            if opened:
                with suppress(Exception):
                    self._port.close()
            self._stop.wait(_RETRY_S)

    def _use_open_port(self) -> None:
        opened_s = time.monotonic()
        self._parser = self._protocol.parser(self._settings.unit)
        self._sifter.pause()
        self._heard_since_sending, self._last_heard_s = False, 0.0
        # `_unexplained` holds the bytes since the last good frame, to say what is wrong with them.
        self._unexplained = self._sent = b""
        self._has_weighed, self._other_make_lines = False, 0
        try:
            self._converse()
        except _SilenceError as silence:
            if self._has_weighed:
                raise
            # The balance may be restarting because its port was opened, so wait and try again
            # without reopening. The wait also drops any late replies.
            self._deliver(Reading(time.monotonic(), problem=str(silence)))
            wait_s = max(_REPLY_TIMEOUT_S, opened_s + _BOARD_RESTART_S - time.monotonic())
            for _ in self._listen(wait_s, check_make=False):
                pass
            self._converse()

    def _converse(self) -> None:
        while not self._stop.is_set():
            try:
                self._skip_partial_line()
                if self._other_make:
                    self._wait_for_right_make()
                self._read_weights()
            except _OtherMakeError as other:
                self._other_make = str(other)

    def _skip_partial_line(self) -> None:
        if early := self._receive():  # a stream joined in mid-line, or an old link's reply
            self._parser.skip_line()
            # The sifter must know that a block has begun, and that its start is lost.
            self._sifter.sift([Frame("error", ""), *self._parser.feed(early)])
            self._check_make([Frame("error", "")], joined_late=True)
            if self._settings.mode == "print":  # half a print is no sign of a fault
                self._unexplained = b""

    def _read_weights(self) -> None:
        if self._settings.mode == "print":
            return self._follow_prints()
        if not self._identify() and self._serial_number and self._protocol.ask_serial_number:
            message = f"It does not give its serial number, so it is not {self._serial_number}."
            raise (
                _LinkError(self._other_balance_message() + f" {message}")
                if self._heard_since_sending
                else self._silence_error()
            )
        if self._settings.mode == "poll" and (ask := self._protocol.ask_weight):
            return self._poll(ask)
        return self._follow_stream()

    def _wait_for_right_make(self) -> None:
        """Only listen, until a weight of the right make comes by itself or by PRINT."""
        while self._other_make and not self._stop.is_set():
            self._deliver(Reading(time.monotonic(), Frame("error", ""), problem=self._other_make))
            for frames in self._listen(_REPLY_TIMEOUT_S, check_make=False):
                if any(frame.kind == "weight" for frame in frames):
                    self._other_make = None

    def _receive(self) -> bytes:
        if data := read_some(self._port):
            self._tap("received", data)
            self._unexplained = (self._unexplained + data)[-_KEPT_BYTES:]
        return data

    def _read(self, *, check_make: bool = True) -> list[Frame]:
        """Wait briefly for bytes, and give the frames that they complete."""
        if not (data := self._receive()):
            return self._sifter.pause(time.monotonic() - self._last_heard_s)
        self._heard_since_sending, self._last_heard_s = True, time.monotonic()
        frames = self._parser.feed(data)
        if any(frame.kind in ("weight", *_PROBLEMS) for frame in frames):
            self._unexplained, self._other_make_lines = b"", 0
            self._has_weighed = self._has_weighed or any(f.kind == "weight" for f in frames)
        elif check_make:
            self._check_make(frames)
        # A serial number may come at any time, as when a balance is switched on.
        for frame in frames:
            if number := frame.serial_number:
                if number != (known := self._serial_number or number):
                    raise _LinkError(
                        f"{self._other_balance_message()} It is {number}, not {known}."
                    )
                self._serial_number = number
        return self._sifter.sift(frames)

    def _what_came(self, *, joined_late: bool = False) -> Heard:
        is_cut = joined_late or len(self._unexplained) == _KEPT_BYTES
        return what_came(self._unexplained, sent=self._sent, joined_late=is_cut)

    def _check_make(self, frames: list[Frame], *, joined_late: bool = False) -> None:
        """Stop asking a balance of another make: one's print command is another's power key."""
        protocol = self._protocol
        if self._settings.mode == "print" or not (protocol.ask_weight or protocol.start_stream):
            return
        if self._has_weighed and not any(frame.kind == "error" for frame in frames):
            return
        if not (frames or b"\x03" in self._unexplained):
            return
        heard, name = self._what_came(joined_late=joined_late), self._settings.protocol
        # A custom format may be a built-in one's, with a pattern that is still wrong.
        if heard.sort == "balance" and name not in (*heard.makes, "custom"):
            self._other_make_lines += 1
            if not self._has_weighed or self._other_make_lines >= _OTHER_MAKE_LINES:
                raise _OtherMakeError(
                    "The balance sent "
                    + heard.in_words
                    + ". soildaq has stopped asking it, since the "
                    "same command may switch it off. Correct " + setting("protocol") + "."
                )

    def _listen(self, seconds: float, *, check_make: bool = True) -> Iterator[list[Frame]]:
        deadline_s = time.monotonic() + seconds
        while time.monotonic() < deadline_s and not self._stop.is_set():
            yield self._read(check_make=check_make)

    def _send(self, command: bytes) -> None:
        """Send a command. What came before it cannot be its answer, and is dropped."""
        deadline_s = time.monotonic() + _REPLY_TIMEOUT_S
        while self._port.in_waiting and time.monotonic() < deadline_s:
            self._read()
        self._sifter.pause()
        self._heard_since_sending, self._unexplained = False, b""
        self._sent = command.removesuffix(b"\n") if self._settings.line_end == "cr" else command
        send_request(self._port, self._sent, self._tap)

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

    def _poll(self, ask: bytes) -> None:
        while not self._stop.is_set():
            asked_s = time.monotonic()
            self._send(ask)
            self._report(asked_s, self._wait_for_answer())
            self._stop.wait(self._settings.poll_s)

    def _wait_for_answer(self) -> Frame:
        other: Frame | None = None
        for frames in self._listen(_REPLY_TIMEOUT_S):
            if answers := [frame for frame in frames if frame.kind != "ignore"]:
                first = answers[0] if answers[0].stable else None
                return conflict_between(first, answers[-1]) or answers[-1]
            if other and not frames and self._protocol.hides_zero and self._stays_quiet():
                return Frame("blank", other.raw)
            other = frames[-1] if frames else other
        if self._heard_since_sending:
            return Frame("error", other.raw if other else "")
        if self._serial_number and self._identify():  # it is set to answer only when stable
            return Frame("busy", "")
        raise self._silence_error()

    def _stays_quiet(self) -> bool:
        self._stop.wait(0.1)
        return not self._port.in_waiting

    def _follow_stream(self) -> None:
        started, last_s, period_s = False, time.monotonic(), 0.0
        while not self._stop.is_set():
            if frames := [frame for frame in self._read() if frame.kind != "ignore"]:
                gap_s, last_s = time.monotonic() - last_s, time.monotonic()
                if gap_s > max(_STREAM_STALL_S, 2 * period_s):  # queued lines may be stale
                    frames.insert(0, Frame("busy", ""))
                period_s = gap_s
            for frame in frames:
                self._report(last_s, frame)
            if time.monotonic() - last_s > _STREAM_TIMEOUT_S:
                if self._last_heard_s <= last_s + _STREAM_STALL_S:
                    raise self._silence_error()
                self._report(last_s := time.monotonic(), Frame("error", ""))
            if not started and time.monotonic() - last_s > 0.5 and self._protocol.start_stream:
                self._send(self._protocol.start_stream)
                started = True

    def _follow_prints(self) -> None:
        idle = repeated = self._reading(0, Frame("ignore", ""))  # says only that it is open
        delivered_s, is_explained = 0.0, False
        while not self._stop.is_set():
            printed_s = self._last_heard_s
            frames = [frame for frame in self._read() if frame.kind != "ignore"]
            is_over = time.monotonic() - self._last_heard_s > BLOCK_S
            is_enough = is_over or len(self._unexplained) > MAX_LINE
            if is_enough and not (frames or is_explained) and self._is_unreadable(is_over=is_over):
                frames = [Frame("error", "")]
            for frame in frames:  # a line that was held back is as old as its print
                reading = self._reading(printed_s if is_over else time.monotonic(), frame)
                self._deliver(reading)
                delivered_s, repeated = reading.at_s, reading if frame.kind == "error" else idle
            is_explained = (is_explained or bool(frames)) and not is_over
            if is_over:
                self._unexplained = b""
            if time.monotonic() - delivered_s > _PRINT_SHOWN_S:
                self._deliver(replace(repeated, at_s=(delivered_s := time.monotonic())))

    def _is_unreadable(self, *, is_over: bool) -> bool:
        """Judge a print that has given no weight. Until it ends, its lines may be a heading."""
        if len(self._unexplained.strip()) <= 3:
            return False
        return self._what_came().sort != "lines" or (is_over and not self._protocol.hides_zero)

    def _report(self, at_s: float, frame: Frame) -> None:
        self._deliver(self._reading(at_s, frame))

    def _reading(self, at_s: float, frame: Frame) -> Reading:
        problem = _PROBLEMS.get(frame.kind)
        if frame.kind == "error" and frame.cause != GARBLED:
            problem = "The balance sent " + frame.cause + "."
        elif frame.kind == "error" and self._unexplained:
            problem = for_a_balance(self._what_came(), self._settings.protocol)
        elif frame.kind == "error":
            problem = f"The balance sent {frame.raw!r}, which is no weight. Check its cable."
        return Reading(at_s, frame, self._serial_number, problem)

    def _other_balance_message(self) -> str:
        cure = "restart, or Listen to it in Settings"
        if self._settings.serial_number:
            cure = "correct " + setting("serial_number") + IN_THE_LAB_FILE
        return (
            f"Another balance is on {self._settings.port}: put the first one back, or " + cure + "."
        )

    def _silence_error(self) -> _LinkError:
        settings, cure = self._settings, "Check the balance's power, cable and menu"
        if not (self._protocol.ask_weight or self._protocol.start_stream):
            cure = "It is never asked, so set its menu to continuous output or use "
            cure += setting("mode", "print") + ". Check its power and cable"
        else:
            if settings.ask:
                cure += ", and that " + either("ask", "its command")
                cure += " has any line end that it needs"
            cure += ". If it only prints, use " + setting("mode", "print")
        return _SilenceError(
            f"Nothing answers on {settings.port} ("
            + setting("protocol", settings.protocol)
            + f", {self._baud} {self._framing}). "
            + cure
            + ", or try Listen, in Settings."
        )
