"""`soildaq check`: reach every instrument, and show its reading or why there is none."""

import asyncio
import sys
import threading
from collections.abc import Callable, Coroutine
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from api.cli.exits import refuse
from api.cli.running import read_lab_file, run
from config.model import Balance, Compactor, LabFile
from daq.clock import now
from drivers import proving
from drivers.balance import watch_balance
from drivers.counter import Poll, watch_counter
from drivers.frames import Reading
from drivers.modbus import Link, open_links
from drivers.registers import CounterError, number

T = TypeVar("T", Reading, Poll)
Verdict = tuple[bool, str]
_PATIENCE_S = 3
_PRINT_PATIENCE_S = 20


def run_check(path: Path, prove: str | None, blows: int) -> None:
    lab_file = read_lab_file(path)
    if prove is not None and prove not in lab_file.compactors:
        refuse(
            f"There is no compactor {prove}. There are: {', '.join(lab_file.compactors) or 'none'}."
        )
    print(f"{path} is valid.", flush=True)
    sound = run(_prove(prove, lab_file.compactors[prove], blows) if prove else _check(lab_file))
    sys.exit(0 if sound else 1)


async def _best(
    watch: Callable[[Callable[[T], None]], Coroutine[Any, Any, None]],
    good: Callable[[T], object],
    patience_s: float,
) -> T:
    """Watch an instrument until it gives something good, or else give its most telling fault."""
    heard: asyncio.Queue[T] = asyncio.Queue()
    task = asyncio.create_task(watch(heard.put_nowait))
    try:
        last = await heard.get()
        with suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                while not good(last):
                    latest = await heard.get()
                    last = latest if latest.problem or good(latest) else last
        return last
    finally:
        task.cancel()
        await asyncio.wait([task])


async def _balance(name: str, settings: Balance) -> Verdict:
    if by_key := settings.mode == "print":
        print(f"Press PRINT on balance {name}.", flush=True)
    reading = await _best(
        partial(watch_balance, settings),
        lambda reading: reading.frame and reading.frame.kind in ("weight", "blank"),
        _PRINT_PATIENCE_S if by_key else _PATIENCE_S,
    )
    if reading.problem or reading.frame is None or reading.frame.kind == "ignore":
        return False, reading.problem or "Nothing came. Check the cable, or try `soildaq listen`."
    frame, marks = reading.frame, {True: "stable", False: "unstable", None: "no stability mark"}
    if frame.grams is None:
        return True, "it answers with no weight, as it does at zero. Load it, and check again."
    identity = f", serial number {reading.serial_number}" if reading.serial_number else ""
    return True, f"{frame.grams:f} g, {marks[frame.stable]}{identity}"


async def _compactor(settings: Compactor, link: Link) -> Verdict:
    poll = await _best(partial(watch_counter, settings, link), lambda poll: poll.counts, 0)
    if poll.counts is None:
        return False, poll.problem or ""
    counts = poll.counts._asdict().items()
    return True, ", ".join(f"{name} {value}" for name, value in counts if value is not None)


def _say(subject: str, verdict: Verdict) -> bool:
    print(f"{'ok  ' if verdict[0] else 'FAIL'} {subject}: {verdict[1]}", flush=True)
    return verdict[0]


async def _check(lab_file: LabFile) -> bool:
    with open_links(lab_file.compactors) as links:
        checks = {f"balance {n}": _balance(n, s) for n, s in lab_file.balances.items()}
        checks |= {
            f"compactor {n}": _compactor(s, links[n]) for n, s in lab_file.compactors.items()
        }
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


async def _prove(name: str, settings: Compactor, blows: int) -> bool:
    with open_links({name: settings}) as links:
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
        key: proving.fault(counter, before, after, blows) for key, counter in counters.items()
    }
    for key, fault in faults.items():
        found = fault or f"gained {blows}, as it should, to {number(counters[key], after)}"
        _say(f"compactor {name}", (not fault, f"{key} {found}"))
    return not any(faults.values())
