"""`soildaq listen`."""

import sys
import time
from decimal import Decimal
from itertools import cycle

import serial

from api.cli.exits import refuse
from drivers.diagnosis import Heard, for_a_balance, what_came
from drivers.formats import number_in
from drivers.learning import Load, NotLearntError, learn, prove
from drivers.listening import BAUDS, Remarked, as_table, burst, line_keys, make_keys
from drivers.ports import open_port, read_some, why_lost, why_not_open

_PASTE = "# Put these lines in the lab file:"
_UNITS = "g", "kg", "lb", "oz"
_STEADY_LOADS = (
    "Empty the pan, and zero the balance.",
    "Put on something light, such as a tin.",
    "Put on something heavy: 10 kg or more, if it can take that.",
    "Tare that load and lift it off, so that the reading is negative.",
)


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
            if heard.weight and not to_learn:
                frame = heard.weight
                print(f"# Heard {frame.raw!r}, which is {frame.grams:f} g.", _PASTE, sep="\n")
                print(as_table(make_keys(name, port.baudrate, heard, streaming=streaming)))
                return
            if heard.sort == "balance" and not to_learn:
                sys.exit(
                    f"It sent {heard.in_words}, but no net weight. Set its menu to print the net, "
                    "and listen again."
                )
            print(f"At {port.baudrate} baud it sends {heard.in_words}.")
            if not (to_learn or sys.stdin.isatty()):
                sys.exit(
                    "The line is good, but soildaq does not know this format. To teach it, run "
                    f"`soildaq listen {name} --baud {port.baudrate} --learn`."
                )
            _Lesson(port, heard, seconds, streaming=streaming).teach(name)
        except OSError as error:
            sys.exit(why_lost(name, error))
        except NotLearntError as error:
            sys.exit(f"The format was not learnt. {error}")
        except EOFError:
            sys.exit("The format was not learnt: it needs someone to type what the display shows.")


def _find_the_speed(
    port: serial.Serial, name: str, baud: int | None, seconds: float
) -> tuple[Heard, bool]:
    """Try one speed for each print, until it is text."""
    request, last = f"Listening on {name}. Load the balance, and press its PRINT key.", None
    is_served = name.startswith("socket://")
    for speed in cycle([baud] if baud else BAUDS):
        port.baudrate = speed
        print(request, flush=True)
        data, streaming = burst(port, time.monotonic() + seconds)
        if not data and last:
            sys.exit(f"Nothing more came in {seconds:g} s. {for_a_balance(last, '')}")
        if not data:
            sys.exit(
                f"Nothing came in {seconds:g} s. Check the cable, which may need to be a "
                "null-modem one, and that the balance's menu sends its output to this port."
            )
        if (last := what_came(data, joined_late=streaming)).is_text:
            return last, streaming
        if last.sort != "noise" or is_served:
            served = " For socket://, those are set in the device server." * (last.sort == "noise")
            sys.exit(for_a_balance(last, "") + served)
        print(f"At {speed} baud that is no text: {data[:40]!r}", flush=True)
        if streaming and speed == (baud or BAUDS[-1]):
            sys.exit("No speed gives text. Set its menu to a text format, and not a binary one.")
        request = "Trying another speed." if streaming else "Press PRINT again."
    raise AssertionError


class _Lesson:
    """Asks for each load in turn. What is made of them is up to `drivers.learning`."""

    def __init__(
        self, port: serial.Serial, heard: Heard, seconds: float, *, streaming: bool
    ) -> None:
        self._port, self._heard, self._seconds, self._streaming = port, heard, seconds, streaming

    def _bytes(self) -> bytes:
        deadline_s = time.monotonic() + 1
        while self._port.in_waiting and time.monotonic() < deadline_s:  # it is of an earlier load
            read_some(self._port)
        if not self._streaming:
            print("Now press PRINT.", flush=True)
        data, _ = burst(self._port, time.monotonic() + self._seconds)
        return bytes(byte & 0x7F for byte in data) if self._heard.framing else data

    def _steady(self, instruction: str) -> Load:
        print(instruction)
        shown: Decimal | None = None
        while shown is None:
            typed = input("When it is steady, type the number just as the display shows it: ")
            shown = number_in(typed.replace("−", "-").strip().rstrip("kglboz"))
        if not (data := self._bytes()):
            raise NotLearntError(f"Nothing came in {self._seconds:g} s.")
        return Load(data, shown, self._streaming)

    def teach(self, name: str) -> None:
        print("soildaq can learn this format from a few loads.")
        while (
            unit := input(f"Which unit does it show ({', '.join(_UNITS)})? ").strip().lower()
        ) not in _UNITS:
            pass
        loads = [self._steady(instruction) for instruction in _STEADY_LOADS]
        input("Zero the balance. Keep the reading moving with a finger, and press Enter: ")
        self._seconds, patience_s = min(self._seconds, 10), self._seconds
        if moving := self._bytes():  # some print only when steady
            loads.append(Load(moving, None, self._streaming))
        self._seconds = patience_s
        learnt = learn(loads, unit)
        prove(learnt.keys, self._steady("To prove it, put on a load that you have not used."))
        keys: Remarked = {"protocol": ("custom", "")} | line_keys(
            name, self._port.baudrate, self._heard
        )
        keys |= {"mode": ("stream" if self._streaming else "print", "")}
        keys |= {key: (value, "") for key, value in learnt.keys.items()}
        print("\n# The format is learnt, and read that load rightly.")
        print(*(f"# It has not seen {what}." for what in learnt.unseen), sep="\n")
        print(_PASTE, as_table(keys), sep="\n")
