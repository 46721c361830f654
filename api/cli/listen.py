"""`soildaq listen`."""

import asyncio
import sys
import time
from decimal import Decimal
from itertools import cycle

import serial

from api.cli.exits import refuse
from drivers.balance.requests import KNOWN_REQUESTS
from drivers.lines.ports import open_port, why_lost, why_not_open
from drivers.protocols.diagnosis import Heard
from drivers.setup import listening
from drivers.setup.columns import NotLearntError
from drivers.setup.learning import Load, learn
from drivers.setup.listening import BAUDS, UNITS, NotHeardError, Remarked, as_table, burst

_PASTE = "# Put these lines in the lab file:"
_REQUESTS = (
    "Some balances are silent until they are asked. Send only its own request: another make's may "
    f"switch it off. The known ones are {', '.join(KNOWN_REQUESTS)}. "
    r"Or give one from its manual, such as W\r\n."
)
_TRIES = 3  # at the last load, which may be mistyped


def run_listen(
    name: str, baud: int | None, seconds: float, ask: str | None, *, to_learn: bool
) -> None:
    if "://" in name and not name.startswith(("socket://", "rfc2217://")):
        refuse("PORT is such as COM3, /dev/ttyUSB0, socket://host:port or rfc2217://host:port.")
    try:
        request = b"" if ask is None else listening.request_in(ask)
        port = open_port(name, baud or BAUDS[0], "8N1")
    except NotHeardError as error:
        refuse(error)
    except Exception as error:  # pyserial lets termios.error and others through
        refuse(why_not_open(name, error))
    with port:
        try:
            line = _Line(port, name, seconds, request)
            heard = line.find_the_speed(baud)
            if heard.sort == "balance" and not to_learn:
                keys = listening.make_keys(
                    name, port.baudrate, heard, line.ask, streaming=line.streaming
                )
                assert heard.weight
                print(f"# Heard {heard.weight.raw!r}, which is {heard.weight.grams:f} g.")
                print(_PASTE, as_table(keys), sep="\n")
                return
            print(listening.what_it_sends(name, port.baudrate, heard))
            if not (to_learn or sys.stdin.isatty()):
                sys.exit(
                    "The line is good, but soildaq does not know this format. To teach it, run "
                    f"this again with --baud {port.baudrate} --learn."
                )
            line.teach(heard)
        except OSError as error:
            sys.exit(why_lost(name, error))
        except NotHeardError as error:
            sys.exit(str(error))
        except NotLearntError as error:
            sys.exit(f"The format was not learnt. {error}")
        except EOFError:
            sys.exit("The format was not learnt: it needs someone to type what the display shows.")


def _shown() -> Decimal:
    question = "When it is steady, type the number just as the display shows it: "
    while (shown := listening.shown_in(input(question))) is None:
        pass
    return shown


class _Line:
    """Asks for each print or load in turn. What is made of them is up to `drivers.setup`."""

    def __init__(self, port: serial.Serial, name: str, seconds: float, ask: bytes) -> None:
        self._port, self._name, self._seconds = port, name, seconds
        self.ask, self.streaming = ask, False

    @property
    def _needs_print(self) -> bool:
        return not (self.ask or self.streaming)

    def _burst(self, seconds: float) -> tuple[bytes, bool]:
        seconds = listening.ASKING_S if self.ask else seconds
        return burst(self._port, time.monotonic() + seconds, self.ask)

    def find_the_speed(self, baud: int | None) -> Heard:
        """Try one speed for each print or request, until it is text."""
        how = (
            "Asking it for its weight."
            if self.ask
            else "Load the balance, and press its PRINT key."
        )
        print(f"Listening on {self._name}. {how}", flush=True)
        last = None
        for speed in cycle([baud] if baud else BAUDS):
            self._port.baudrate = speed
            data, self.streaming = self._burst(self._seconds)
            is_last = speed == (baud or BAUDS[-1]) or self._name.startswith("socket://")
            if not data and not self.ask:
                self.ask = self._offer_to_ask(last)
                return self.find_the_speed(baud)
            if not data and is_last:
                sys.exit(listening.why_unanswered(self._name))
            last = listening.heard_in(
                data, self._name, self.ask, streaming=self.streaming, is_last_speed=is_last
            )
            if last.is_text:
                return last
            print(
                f"At {speed} baud", f"that is no text: {data[:40]!r}" if data else "nothing came."
            )
            print(
                "Press PRINT again." if self._needs_print else "Trying another speed.", flush=True
            )
        raise AssertionError

    def _offer_to_ask(self, before: Heard | None) -> bytes:
        silence = listening.why_silent(self._seconds, before)
        if before:
            sys.exit(silence)
        if not sys.stdin.isatty():
            sys.exit(f"{silence}\n{_REQUESTS} To send one, run this again with --ask.")
        print(silence, _REQUESTS, sep="\n")
        if not (typed := input("Type the request to send, or only press Enter to stop: ").strip()):
            sys.exit(1)
        return listening.request_in(typed)

    def _bytes(self, seconds: float) -> bytes:
        listening.drop_waiting(self._port)
        if self._needs_print:
            print("Now press PRINT.", flush=True)
        return self._burst(seconds)[0]

    def _steady(self, instruction: str, heard: Heard) -> Load:
        print(instruction)
        while True:
            shown, data = _shown(), self._bytes(self._seconds)
            try:
                return listening.load_of(data, shown, heard, streaming=self.streaming)
            except NotLearntError as error:
                if not data:
                    raise
                print(error)

    def _capture_a_fresh_load(self, keys: Remarked, unit: str) -> None:
        from daq.bench import rehearse_capture

        self._port.close()  # the bench's own driver opens it
        print(listening.FRESH_LOAD)
        for tries_left in reversed(range(_TRIES)):
            shown = _shown()
            if self._needs_print:
                print(listening.PRINT_UNTIL_TAKEN, flush=True)
            grams = asyncio.run(rehearse_capture(listening.as_settings(keys)))
            try:
                listening.check_captured(grams, shown, unit)
                return
            except NotLearntError as error:
                if not tries_left:
                    raise
                print(error)

    def teach(self, heard: Heard) -> None:
        print("soildaq can learn this format from a few loads.")
        question = f"Which unit does it show ({', '.join(UNITS)})? "
        while (unit := input(question).strip().lower()) not in UNITS:
            pass
        loads = [self._steady(instruction, heard) for instruction in listening.STEADY_LOADS]
        input(f"{listening.MOVING_LOAD}, and press Enter: ")
        if moving := self._bytes(min(self._seconds, listening.MOVING_S)):
            loads.append(listening.load_of(moving, None, heard, streaming=self.streaming))
        learnt = learn(loads, unit)
        keys = listening.learnt_keys(
            self._name, self._port.baudrate, heard, learnt, self.ask, streaming=self.streaming
        )
        self._capture_a_fresh_load(keys, unit)
        print("\n# The format is learnt, and the bench captured that load rightly.")
        print(*(f"# It has not seen {what}." for what in learnt.unseen), sep="\n")
        print(_PASTE, as_table(keys), sep="\n")
