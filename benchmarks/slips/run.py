"""A seeded day of work and slips on two screens. SEED and ACTIONS vary the run.

About one step in six is a slip. After each action, the journal is held against the pan:

    container  the last scan named the container on the pan, and the mass went to another
    sample     a mass went to a sample that was neither read on that screen nor scanned
    subject    Prepare or Oven went on to another sample with nobody touching it
    dead end   six careful errands in a row recorded nothing, though there was work
    script     the page threw an error

The service's clock is real, so a slow machine may take another course from the same seed.
CHECKOUT runs another tree. With 612e123 and 4,000 actions, that shows that faults can be found.
"""

import os
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from random import Random

from playwright.async_api import BrowserContext, async_playwright

from benchmarks.rig import CHROMIUM, CHROMIUM_FLAGS
from benchmarks.slips.laboratory import Laboratory, laboratory
from benchmarks.slips.oracle import Fault, Oracle
from benchmarks.slips.screen import Screen
from benchmarks.slips.technician import BENCH, OVEN, PREPARE, Action, Errand, Errands, Hands, Slips

_SLIP, _TURN_MIDWAY, _TURN, _MOVE, _PLUG_IN = 0.17, 0.04, 0.25, 0.08, 0.04  # chances
_ACTIONS_A_LOT = 500
_ACTIONS_A_CHECK = 100
_FRUITLESS_ERRANDS = 6  # in a row, after which a person would call it a dead end
_NEEDS = {PREPARE: "prepare", OVEN: "oven", BENCH: "compact"}


class Day:
    def __init__(self, lab: Laboratory, seed: int, say: Callable[[str], object]) -> None:
        self.lab, self.random, self.oracle, self._say = lab, Random(seed), Oracle(lab), say
        self.hands = Hands(lab, self.oracle, self.random)
        self.tally = self.oracle.tally
        self._screens: list[Screen] = []
        self._errands: dict[Screen, Errand] = {}
        self._told = 0

    async def work(self, contexts: list[BrowserContext], actions: int) -> None:
        await self._office()
        for name, context, path in zip("12", contexts, (PREPARE, BENCH), strict=True):
            self._screens.append(await Screen.opened(name, context, self.lab.url))
            await self._do(self.hands.go(self._screens[-1], path))
        while self.tally["actions"] < actions:
            if self.tally["actions"] >= _ACTIONS_A_LOT * self.tally["lots"]:
                await self._office()
            if self.tally["actions"] >= _ACTIONS_A_CHECK * (self.tally["checks"] + 1):
                await self._check_the_way_on(self._screens[0])
            await self._step()

    async def _do(self, action: Action) -> None:
        await action
        await self.oracle.read_journal()
        self.tally["actions"] += 1
        for screen in self._screens:
            self.oracle.faults += [Fault("script", error) for error in screen.errors]
            screen.errors.clear()
        self._tell()

    def _tell(self) -> None:
        for kind, words in self.oracle.faults[self._told :]:
            diary = "".join(f"\n    {line}" for line in self.hands.diary)
            self._say(f"Action {self.tally['actions']}, {kind}: {words}{diary}")
        self._told = len(self.oracle.faults)

    async def _office(self) -> None:
        """Sign what is complete, give up all but the last two lots, and log another."""
        for n, (test, record) in enumerate(reversed(self.oracle.records.items())):
            if record.status == "complete":
                await self.lab.sign(test)
            elif n >= 8 and record.status not in ("abandoned", "approved"):
                await self.lab.abandon(test)
        await self.lab.log_a_lot(self.random)
        await self.oracle.read_journal()
        self.tally["lots"] += 1

    async def _places_with_work(self) -> list[str]:
        queue = await self.lab.service.get("/queue")
        needs = {work["next"] for work in queue["items"] if work["ready"]}
        needs |= {"compact" for test in queue["tests"] if test["station"]}
        return [place for place, need in _NEEDS.items() if need in needs]

    async def _step(self) -> None:
        screen, chance = self._screens[0], self.random.random
        wires = {"balance": self.lab.bench.balance.wire, "compactor": self.lab.bench.modbus}
        lost = [name for name, wire in wires.items() if not wire.plugged]
        if lost and chance() < _PLUG_IN:
            await self._do(self.hands.connect(screen, lost[0], plugged=True))
        elif screen.view.path in _NEEDS and chance() < _SLIP:
            self.tally["slips"] += 1
            for action in Slips(self.hands, screen).next():
                await self._do(action)
        elif chance() < _TURN_MIDWAY:
            await self._turn()
        elif due := next(self._errands.get(screen, iter(())), None):
            await self._do(due)
        else:
            await self._between_errands()

    async def _turn(self) -> None:
        """Turn to the other screen, whose last news may be yet to come."""
        self._screens.reverse()
        if self.random.random() < 0.8:
            await self._do(self.hands.glance(self._screens[0]))

    async def _between_errands(self) -> None:
        """Read what is asked and begin it. The rest may wait until after a turn elsewhere."""
        screen, other = self._screens
        if not self.oracle.subject(screen.view) or self.random.random() < _MOVE:
            places = await self._places_with_work()
            if PREPARE not in places:
                await self._office()
            elif (
                screen.view.path not in {*places} - {other.view.path} or self.random.random() < 0.15
            ):
                apart = [place for place in places if place != other.view.path]
                place = self.random.choice(
                    apart if apart and self.random.random() < 0.8 else places
                )
                await self._do(self.hands.go(screen, place))
        self.hands.read_last[screen] = screen.view
        self._errands[screen] = Errands(self.hands, screen).next()
        first = next(self._errands[screen], None)
        await self._do(first or self.hands.look(screen))
        if self.random.random() < _TURN:
            await self._turn()

    async def _check_the_way_on(self, screen: Screen) -> None:
        """Follow the screen with care, and with no reload, until it has recorded a mass."""
        self.tally["checks"] += 1
        self._errands.clear()
        await self._do(self.hands.look(screen))
        masses, fruitless = self.tally["masses"], 0
        while screen.view.path in await self._places_with_work():
            events = self.tally["events"]
            for action in Errands(self.hands, screen, is_careful=True).next():
                await self._do(action)
            await self._do(self.hands.look(screen))
            fruitless = 0 if self.tally["events"] > events else fruitless + 1
            if self.tally["masses"] > masses:
                self.tally["recoveries"] += 1
                return
            if fruitless == _FRUITLESS_ERRANDS:
                self.oracle.faults.append(Fault("dead end", f"No way on from “{screen.view}”."))
                self._tell()
                return


async def slips(folder: Path) -> None:
    """A random technician's 2,000 actions on two screens, judged by the journal."""
    seed, actions = int(os.environ.get("SEED", "1")), int(os.environ.get("ACTIONS", "2000"))
    checkout, began_s = os.environ.get("CHECKOUT"), time.monotonic()
    async with laboratory(folder, checkout) as lab, async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=CHROMIUM_FLAGS)
        day = Day(lab, seed, lambda words: print(words, flush=True))
        await day.work(
            [await browser.new_context(viewport={"width": 800, "height": 480}) for _ in range(2)],
            actions,
        )
        await browser.close()
    counts = ", ".join(f"{n} {name}" for name, n in sorted(day.tally.items()))
    print(f"Seed {seed}, in {time.monotonic() - began_s:.0f} s: {counts}.")
    if faults := Counter(fault.kind for fault in day.oracle.faults):
        sys.exit(f"Faults: {dict(faults)}")
    print("No fault.")
