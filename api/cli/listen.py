"""`soildaq listen`."""

import sys
import time
from decimal import Decimal
from itertools import cycle

import serial

from api.cli.exits import refuse
from drivers.lines.ports import open_port, why_lost, why_not_open
from drivers.protocols.diagnosis import Heard
from drivers.setup import listening
from drivers.setup.learning import Load, NotLearntError, learn, prove
from drivers.setup.listening import BAUDS, UNITS, NotHeardError, as_table, burst

_PASTE = "# Put these lines in the lab file:"


def run_listen(name: str, baud: int | None, seconds: float, *, to_learn: bool) -> None:
    if "://" in name and not name.startswith(("socket://", "rfc2217://")):
        refuse("PORT is such as COM3, /dev/ttyUSB0, socket://host:port or rfc2217://host:port.")
    try:
        port = open_port(name, baud or BAUDS[0], "8N1")
    except Exception as error:  # pyserial lets termios.error and others through
        refuse(why_not_open(name, error))
    with port:
        try:
            heard, streaming = _find_the_speed(port, name, baud, seconds)
            if heard.sort == "balance" and not to_learn:
                keys = listening.make_keys(name, port.baudrate, heard, streaming=streaming)
                assert heard.weight
                print(f"# Heard {heard.weight.raw!r}, which is {heard.weight.grams:f} g.")
                print(_PASTE, as_table(keys), sep="\n")
                return
            print(f"At {port.baudrate} baud it sends {heard.in_words}.")
            if not (to_learn or sys.stdin.isatty()):
                sys.exit(
                    "The line is good, but soildaq does not know this format. To teach it, run "
                    f"`soildaq listen {name} --baud {port.baudrate} --learn`."
                )
            _Lesson(port, heard, seconds, streaming=streaming).teach(name)
        except OSError as error:
            sys.exit(why_lost(name, error))
        except NotHeardError as error:
            sys.exit(str(error))
        except NotLearntError as error:
            sys.exit(f"The format was not learnt. {error}")
        except EOFError:
            sys.exit("The format was not learnt: it needs someone to type what the display shows.")


def _find_the_speed(
    port: serial.Serial, name: str, baud: int | None, seconds: float
) -> tuple[Heard, bool]:
    """Try one speed for each print, until it is text."""
    request, last = f"Listening on {name}. Load the balance, and press its PRINT key.", None
    for speed in cycle([baud] if baud else BAUDS):
        port.baudrate = speed
        print(request, flush=True)
        data, streaming = burst(port, time.monotonic() + seconds)
        if not data:
            sys.exit(listening.why_silent(seconds, last))
        is_last = speed == (baud or BAUDS[-1])
        last = listening.heard_in(data, name, streaming=streaming, is_last_speed=is_last)
        if last.is_text:
            return last, streaming
        print(f"At {speed} baud that is no text: {data[:40]!r}", flush=True)
        request = "Trying another speed." if streaming else "Press PRINT again."
    raise AssertionError


class _Lesson:
    """Asks for each load in turn. What is made of them is up to `drivers.setup.learning`."""

    def __init__(
        self, port: serial.Serial, heard: Heard, seconds: float, *, streaming: bool
    ) -> None:
        self._port, self._heard, self._seconds, self._streaming = port, heard, seconds, streaming

    def _bytes(self, seconds: float) -> bytes:
        listening.drop_waiting(self._port)
        if not self._streaming:
            print("Now press PRINT.", flush=True)
        return burst(self._port, time.monotonic() + seconds)[0]

    def _load(self, data: bytes, shown: Decimal | None) -> Load:
        return listening.load_of(data, shown, self._heard, streaming=self._streaming)

    def _steady(self, instruction: str) -> Load:
        print(instruction)
        while True:
            typed = input("When it is steady, type the number just as the display shows it: ")
            if (shown := listening.shown_in(typed)) is not None:
                data = self._bytes(self._seconds)
                try:
                    return self._load(data, shown)
                except NotLearntError as error:
                    if not data:
                        raise
                    print(error)

    def teach(self, name: str) -> None:
        print("soildaq can learn this format from a few loads.")
        question = f"Which unit does it show ({', '.join(UNITS)})? "
        while (unit := input(question).strip().lower()) not in UNITS:
            pass
        loads = [self._steady(instruction) for instruction in listening.STEADY_LOADS]
        input(f"{listening.MOVING_LOAD}, and press Enter: ")
        if moving := self._bytes(min(self._seconds, listening.MOVING_S)):
            loads.append(self._load(moving, None))
        learnt = learn(loads, unit)
        prove(learnt.keys, self._steady(listening.FRESH_LOAD))
        keys = listening.learnt_keys(
            name, self._port.baudrate, self._heard, learnt, streaming=self._streaming
        )
        print("\n# The format is learnt, and read that load rightly.")
        print(*(f"# It has not seen {what}." for what in learnt.unseen), sep="\n")
        print(_PASTE, as_table(keys), sep="\n")
