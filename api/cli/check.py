"""`soildaq check`: reach every instrument, and show its reading or why there is none."""

import asyncio
import sqlite3
import sys
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, TextIO, TypeVar

from api.cli.exits import refuse
from api.cli.running import read_lab_file, run
from config.model import Balance, Compactor, LabFile
from daq.bench import proof_from, proof_of, stored_proofs
from daq.clock import now
from daq.errors import JournalError
from daq.journal import Change, Journal, exclusive
from daq.office import equipment_states
from daq.procedure.model.events import BalanceChecked, CounterProved
from daq.release import SOFTWARE
from drivers.balance.driver import watch_balance
from drivers.counter.links import Link, open_links
from drivers.counter.polling import Poll, watch_counter
from drivers.lines.transcripts import Tap, Transcript
from drivers.protocols.frames import Reading
from drivers.protocols.registers import CounterError
from drivers.setup import proving
from drivers.setup.outcomes import Diagnosis, of_a_balance, of_a_counter

T = TypeVar("T", Reading, Poll)
_PATIENCE_S = 4  # long enough for a board that restarts when its port opens
_PRINT_PATIENCE_S = 20
_WATCH_S = 2  # some faults show only after the first reading
_ANSWERS = "weight", "blank", "overload"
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
        for name, station in lab_file.stations.items():
            if station.rammer is None:
                print(f"Station {name} has no rammer, so it only prepares and weighs.", flush=True)
        sound = run(
            _prove(wanted, lab_file, transcript) if prove else _check(wanted, lab_file, transcript)
        )
    if wanted.record:
        print(f"The transcript is in {wanted.record}.")
    sys.exit(0 if sound else 1)


def _opened(path: Path) -> TextIO:
    """Open a transcript's file. An earlier transcript is kept, under a number."""
    try:
        if path.is_file():
            with path.open("rb") as old:
                begins = old.read(len(_FIRST_BYTES))
            if begins == _FIRST_BYTES:
                numbered = (path.with_stem(f"{path.stem}-{n}") for n in count(1))
                kept = path.rename(next(each for each in numbered if not each.exists()))
                print(f"The earlier transcript is now {kept}.")
            elif begins:
                refuse(f"{path} exists, and is left as it is. Name another file.")
        return path.open("w", encoding="ascii")
    except OSError as error:
        refuse(f"{path} cannot be written: {error.strerror}.")


async def _best(
    watch: Callable[[Callable[[T], None]], Coroutine[Any, Any, None]],
    good: Callable[[T], object],
    patience_s: float,
    least_s: float = 0,
) -> list[T]:
    """Give an instrument's first good reading, or its most telling fault, and all that followed."""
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
        return [last] + [heard.get_nowait() for _ in range(heard.qsize())]
    finally:
        task.cancel()
        await asyncio.wait([task])


async def _balance(name: str, settings: Balance, tap: Tap, least_s: float) -> Diagnosis:
    if by_key := settings.mode == "print":
        print(f"Press PRINT on balance {name}.", flush=True)
    reading, *later = await _best(
        partial(watch_balance, settings, tap=tap, to_record=False),
        # PRINT is pressed only once, so stop waiting even if that print is not a weight.
        lambda r: r.frame and (r.frame.kind in _ANSWERS or (by_key and r.problem)),
        _PRINT_PATIENCE_S if by_key else _PATIENCE_S,
        least_s if by_key else max(least_s, _WATCH_S),
    )
    if not reading.problem and not by_key:  # lines that keep coming among its weights stop a bench
        unread = [each for each in later if each.frame and each.frame.kind == "error"]
        reading = unread[-1] if len(unread) > 1 else reading
    sound, words = of_a_balance(reading, settings)
    if not sound and (reading.frame is None or reading.frame.kind in ("error", "ignore")):
        words += f" To listen to it from here, run `soildaq listen {settings.port}`."
    return Diagnosis(sound, words)


async def _compactor(settings: Compactor, link: Link, least_s: float) -> Diagnosis:
    watch = partial(watch_counter, settings, link)
    polls = await _best(watch, lambda poll: poll.counts, _PATIENCE_S, least_s)
    # The last has met the most of the device's quirks.
    return of_a_counter(next((poll for poll in reversed(polls) if poll.counts), polls[0]))


def _say(subject: str, diagnosis: Diagnosis) -> bool:
    print(f"{'ok  ' if diagnosis.sound else 'FAIL'} {subject}: {diagnosis.words}", flush=True)
    return diagnosis.sound


def _from_journal(lab_file: LabFile) -> tuple[dict[str, BalanceChecked], list[CounterProved]]:
    has_instruments = lab_file.balances or lab_file.compactors
    if not (database := Path(lab_file.lab.database)).is_file() or not has_instruments:
        return {}, []
    with closing(Journal(database, create=False)) as journal:
        return journal.last_checks(), stored_proofs(journal)


def _record(database: Path, proof: CounterProved) -> None:
    """Journal a proof. A running service would not learn of it, so then it is left out."""
    unrecorded = "This proof is not recorded. To record one, press Prove in the page's Settings."
    if not database.is_file():
        print(unrecorded)
        return
    try:
        with exclusive(database), closing(Journal(database, create=False)) as journal:
            journal.append([Change(now(), [proof])])
    except (JournalError, sqlite3.Error) as error:
        print(f"{error}\n{unrecorded}")


async def _check(wanted: Check, lab_file: LabFile, transcript: Transcript) -> bool:
    with open_links(lab_file.compactors, transcript.tap) as links:
        checks = {}
        for name, balance in lab_file.balances.items():
            transcript.describe("balances", name, balance)
            tap = transcript.tap(balance.port)
            checks[f"balance {name}"] = _balance(name, balance, tap, wanted.seconds)
        for name, compactor in lab_file.compactors.items():
            transcript.describe("compactors", name, compactor)
            checks[f"compactor {name}"] = _compactor(
                compactor, links[name], max(wanted.seconds, _WATCH_S)
            )
        diagnoses = dict(zip(checks, await asyncio.gather(*checks.values()), strict=True))
    sound = sum(not _say(*each) for each in diagnoses.items()) == 0
    last_checks, proofs = _from_journal(lab_file)
    for name, compactor in lab_file.compactors.items():
        if (proof := proof_of(compactor, proofs)) and not proof.passed:
            print(f"FAIL compactor {name}: it failed its proof on {proof.day}. Prove it again.")
            sound = False
    for item in equipment_states(lab_file, last_checks, now().astimezone().date()):
        for concern in item.concerns:
            print(f"{'FAIL' if concern.stops else 'warn'} {item.kind} {item.name}: {concern.words}")
            sound = sound and not concern.stops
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


async def _prove(wanted: Check, lab_file: LabFile, transcript: Transcript) -> bool:
    name, blows = wanted.prove or "", wanted.blows
    transcript.describe("compactors", name, settings := lab_file.compactors[name])
    with open_links({name: settings}, transcript.tap) as links:
        await _compactor(settings, links[name], 0)  # waits for a counter that is starting up
        try:
            before = await proving.survey(settings, links[name])
            print(
                f"Give exactly {blows} blows, counting them yourself. Then press Enter.", flush=True
            )
            await _enter_pressed()
            after = await proving.survey(settings, links[name])
        except CounterError as error:
            return _say(f"compactor {name}", Diagnosis(False, str(error)))
    diagnoses = list(proving.proof(settings, before, after, blows, wanted.display))
    sound = sum(not _say(f"compactor {name}", diagnosis) for diagnosis in diagnoses) == 0
    _record(Path(lab_file.lab.database), proof_from(name, settings, blows, diagnoses, None))
    return sound
