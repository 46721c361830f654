"""A balance's pan, which swings and settles, behind one make's protocol."""

import asyncio
import re
import time
from collections.abc import Callable
from math import cos, exp
from pathlib import Path
from random import Random

from simulators.dialects import DIALECTS, Display
from simulators.wire import Send, Wire

_DECAY_S = 0.15
_SWING_RAD_S = 12
_DRIFT_G_S = 5
# A line, or one of the commands that need no line end.
_COMMAND = re.compile(rb"[\r\n]*(\x1b[A-Z]|\x1b[a-z][^_]*_|[wst]|[^\r\n\x1bwst][^\r\n]*(?=[\r\n]))")


class Balance:
    def __init__(
        self,
        dialect: str = "mt-sics",
        *,
        mode: str = "poll",
        speed: float = 1,
        seed: int = 0,
        link: Path | None = None,
    ) -> None:
        self.dialect, self.mode = DIALECTS[dialect], mode
        if mode == "poll" and not self.dialect.commands:  # so its menu is set to send by itself
            self.mode = "stream"
        self.capacity_g = 16_000.0
        self.serial_number = f"{seed % 10**10:010d}"
        self.shaking = self.overloaded = False
        self.load_g = self.tare_g = 0.0
        self.wire = Wire(self._session, link)
        self._speed, self._random = speed, Random(seed)
        self._swing_g, self._loaded_s = 0.0, 0.0
        self._drifting_since_s: float | None = None
        self._send: Send = lambda _: None
        self._timer: asyncio.TimerHandle | None = None

    def load(self, grams: float) -> None:
        """Change what is on the pan. The display swings to it."""
        self._swing_g = self.load_g + self._swing_now_g()[0] - grams
        self.load_g, self._loaded_s = grams, time.monotonic()

    def tare(self) -> None:
        """Press the zero or tare key."""
        self.tare_g = self.load_g

    def press_print(self) -> None:
        self._say(self.dialect.weight(self.display()))

    def drift(self, *, on: bool) -> None:
        """Let the reading creep, while the balance still calls it stable."""
        self._drifting_since_s = time.monotonic() if on else None

    def _swing_now_g(self) -> tuple[float, float]:
        """Give how far the pan is from rest, and how far it may yet swing."""
        age_s = (time.monotonic() - self._loaded_s) * self._speed
        reach_g = self._swing_g * exp(-age_s / _DECAY_S)
        return reach_g * cos(_SWING_RAD_S * age_s), abs(reach_g)

    def display(self) -> Display:
        if self.overloaded or self.load_g > self.capacity_g:
            return Display(None, False)
        off_g, reach_g = self._swing_now_g()
        stable = reach_g < 0.05 and not self.shaking
        off_g = 0 if stable else off_g + self._random.uniform(-3, 3) * self.shaking
        if self._drifting_since_s is not None:
            off_g += (time.monotonic() - self._drifting_since_s) * self._speed * _DRIFT_G_S
        net_g = round(self.load_g - self.tare_g + off_g, 1) + 0
        return Display(net_g, stable, bool(self.tare_g), self.tare_g)

    def _say(self, line: str | None) -> None:
        if line:
            self._send(f"{line}{self.dialect.end}".encode("latin-1"))

    def _session(self, send: Send) -> Callable[[bytes], None]:
        """Talk to a new connection. Like a serial cable, the balance serves one."""
        self._send, unread = send, b""
        self._reset_repeating()

        def receive(data: bytes) -> None:
            nonlocal unread
            unread = unread[-64:] + data
            while match := _COMMAND.match(unread):
                unread = unread[match.end() :]
                self._send = send
                self._obey(match[1])

        return receive

    def _reset_repeating(self) -> None:
        if self._timer:
            self._timer.cancel()
        if self.mode == "stream":  # set in its menu, so no command ends it
            self._repeat(until_stable=False, at_once=False)

    def _repeat(self, *, until_stable: bool, at_once: bool = True) -> None:
        shown = self.display()
        done = until_stable and (shown.stable or shown.grams is None)
        if at_once and (done or not until_stable):
            self.press_print()
        if not done and self.wire.plugged:
            self._timer = asyncio.get_running_loop().call_later(
                max(0.01, 0.1 / self._speed), lambda: self._repeat(until_stable=until_stable)
            )

    def _obey(self, command: bytes) -> None:
        if self.mode == "print":
            return
        if self.mode == "poll":
            self._reset_repeating()
        action = self.dialect.commands.get(command)
        if action is None:
            self._say(self.dialect.unknown)
        elif action == "weight" or (action in ("stream", "stable") and self.mode == "stream"):
            self.press_print()
        elif action in ("stream", "stable"):
            self._repeat(until_stable=action == "stable")
        elif action.startswith("tare"):
            self.tare()
            self._say(action[5:].format(self.tare_g))
        else:
            self._say(action.format(self.serial_number))
