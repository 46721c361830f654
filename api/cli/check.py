"""`soildaq check`: reach every instrument, and show its reading or why there is none."""

import asyncio
import sys
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TextIO, TypeVar

from api.cli.exits import refuse
from api.cli.running import read_lab_file, run
from config.model import Balance, Compactor, Counter, LabFile
from daq.clock import now
from daq.release import SOFTWARE
from drivers import proving
from drivers.balance import watch_balance
from drivers.counter import Poll, watch_counter
from drivers.frames import Reading
from drivers.modbus import Link, open_links
from drivers.registers import CounterError, Words, count_in
from drivers.transcripts import Tap, Transcript

T = TypeVar("T", Reading, Poll)
Verdict = tuple[bool, str]
_PATIENCE_S = 4  # long enough for a board that restarts when its port opens
_PRINT_PATIENCE_S = 20
_FIRST_BYTES = b'{"transcript"'


@dataclass(frozen=True)
class Check:
    path: Path
    prove: str | None
    blows: int
    display: int | None
    record: Path | None
    seconds: float


def run_check(wanted: Check) -> None:
    lab_file, prove = read_lab_file(wanted.path), wanted.prove
    if prove is not None and prove not in lab_file.compactors:
        refuse(
            f"There is no compactor {prove}. There are: {', '.join(lab_file.compactors) or 'none'}."
        )
    if wanted.display is not None and prove is None:
        refuse("--display goes with --prove.")
    transcript = Transcript(SOFTWARE)
    with ExitStack() as stack:
        if wanted.record:
            file = stack.enter_context(_opened(wanted.record))
            stack.callback(lambda: file.write(transcript.text()))
        print(f"{wanted.path} is valid.", flush=True)
        sound = run(
            _prove(wanted, lab_file, transcript) if prove else _check(wanted, lab_file, transcript)
        )
    if wanted.record:
        print(f"The transcript is in {wanted.record}.")
    sys.exit(0 if sound else 1)


def _opened(path: Path) -> TextIO:
    """Open a transcript's file. Only an earlier transcript is written over."""
    try:
        if path.is_file():
            with path.open("rb") as old:
                if old.read(len(_FIRST_BYTES)) not in (b"", _FIRST_BYTES):
                    refuse(f"{path} exists, and is left as it is. Name another file.")
        return path.open("w", encoding="ascii")
    except OSError as error:
        refuse(f"{path} cannot be written: {error.strerror}.")


async def _best(
    watch: Callable[[Callable[[T], None]], Coroutine[Any, Any, None]],
    good: Callable[[T], object],
    patience_s: float,
    least_s: float = 0,
) -> T:
    """Watch an instrument until it gives something good, or else give its most telling fault."""
    heard: asyncio.Queue[T] = asyncio.Queue()
    task = asyncio.create_task(watch(heard.put_nowait))
    until_s = time.monotonic() + least_s
    try:
        last = await heard.get()
        with suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                while not good(last):
                    latest = await heard.get()
                    last = latest if latest.problem or good(latest) else last
        await asyncio.sleep(until_s - time.monotonic())
        return last
    finally:
        task.cancel()
        await asyncio.wait([task])


async def _balance(name: str, settings: Balance, tap: Tap, least_s: float) -> Verdict:
    if by_key := settings.mode == "print":
        print(f"Press PRINT on balance {name}.", flush=True)
    reading = await _best(
        partial(watch_balance, settings, tap=tap, to_record=False),
        # A print that is no weight is an answer too: no other was asked for.
        lambda r: r.frame and (r.frame.kind in ("weight", "blank") or (by_key and r.problem)),
        _PRINT_PATIENCE_S if by_key else _PATIENCE_S,
        least_s,
    )
    if reading.problem or reading.frame is None or reading.frame.kind == "ignore":
        return False, reading.problem or "Nothing came. Check the cable, or try `soildaq listen`."
    frame, marks = reading.frame, {True: "stable", False: "unstable", None: "no stability mark"}
    if frame.grams is None:
        return True, "it answers with no weight, as it does at zero. Load it, and check again."
    identity = f", serial number {reading.serial_number}" if reading.serial_number else ""
    return True, f"{frame.grams:f} g, {marks[frame.stable]}{identity}"


async def _compactor(settings: Compactor, link: Link, least_s: float) -> Verdict:
    watch = partial(watch_counter, settings, link)
    poll = await _best(watch, lambda poll: poll.counts, _PATIENCE_S, least_s)
    if poll.counts is None:
        return False, poll.problem or ""
    counts = poll.counts._asdict().items()
    return True, ", ".join(f"{name} {value}" for name, value in counts if value is not None)


def _say(subject: str, verdict: Verdict) -> bool:
    print(f"{'ok  ' if verdict[0] else 'FAIL'} {subject}: {verdict[1]}", flush=True)
    return verdict[0]


async def _check(wanted: Check, lab_file: LabFile, transcript: Transcript) -> bool:
    with open_links(lab_file.compactors, transcript.tap) as links:
        checks = {}
        for name, balance in lab_file.balances.items():
            transcript.describe("balances", name, balance)
            tap = transcript.tap(balance.port)
            checks[f"balance {name}"] = _balance(name, balance, tap, wanted.seconds)
        for name, compactor in lab_file.compactors.items():
            transcript.describe("compactors", name, compactor)
            checks[f"compactor {name}"] = _compactor(compactor, links[name], wanted.seconds)
        verdicts = list(zip(checks, await asyncio.gather(*checks.values()), strict=True))
    today = now().astimezone().date()
    for kind in ("balance", "rammer", "mould"):
        for name, item in getattr(lab_file, f"{kind}s").items():
            if item.calibration_due and item.calibration_due < today:
                verdicts.append(
                    (f"{kind} {name}", (False, f"calibration was due {item.calibration_due}"))
                )
    sound = sum(not _say(*verdict) for verdict in verdicts) == 0
    if sound and lab_file.compactors:
        print(f"To prove a count's map: soildaq check --prove {next(iter(lab_file.compactors))}")
    return sound


async def _enter_pressed() -> None:
    loop, pressed = asyncio.get_running_loop(), asyncio.Event()

    def wait() -> None:  # on a daemon thread and unbuffered, so that Ctrl-C need not wait for it
        with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keys:
            keys.readline()
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(pressed.set)

    threading.Thread(target=wait, daemon=True).start()
    await pressed.wait()


def _display(wanted: Check, counter: Counter, settings: Compactor, words: Words) -> int | None:
    """Give what a count should show. Drops are taken to be stored as the blows are."""
    if counter is settings.blows or wanted.display is None:
        return wanted.display
    with suppress(KeyError):
        return count_in(counter, words) if counter.encoding == settings.blows.encoding else None
    return None


async def _prove(wanted: Check, lab_file: LabFile, transcript: Transcript) -> bool:
    name, blows = wanted.prove or "", wanted.blows
    transcript.describe("compactors", name, settings := lab_file.compactors[name])
    with open_links({name: settings}, transcript.tap) as links:
        await _compactor(settings, links[name], 0)  # until it has woken
        try:
            before = await proving.survey(settings, links[name])
            print(
                f"Give exactly {blows} blows, counting them yourself. Then press Enter.", flush=True
            )
            await _enter_pressed()
            after = await proving.survey(settings, links[name])
        except CounterError as error:
            return _say(f"compactor {name}", (False, str(error)))
    counters = {key: counter for key in ("blows", "drops") if (counter := getattr(settings, key))}
    faults = {
        key: proving.fault(
            counter, before, after, blows, _display(wanted, counter, settings, after)
        )
        for key, counter in counters.items()
    }
    for key, fault in faults.items():
        found = fault or f"gained {blows}, as it should, to {count_in(counters[key], after)}"
        _say(f"compactor {name}", (not fault, f"{key} {found}"))
    return not any(faults.values())
