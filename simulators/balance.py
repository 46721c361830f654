"""A balance's pan, which swings and settles, and the MT-SICS that it speaks."""

import re
import time
from collections.abc import Callable
from math import cos, exp
from pathlib import Path
from random import Random

from simulators.wire import Send, Wire

_DECAY_S = 0.15
_SWING_RAD_S = 12


class Balance:
    def __init__(self, *, speed: float = 1, seed: int = 0, link: Path | None = None) -> None:
        self.capacity_g = 16_000.0
        self.serial_number = f"SIM{seed:07d}"
        self.shaking = False
        self.load_g = self.tare_g = 0.0
        self.wire = Wire(self._session, link)
        self._speed, self._random = speed, Random(seed)
        self._swing_g, self._loaded_s = 0.0, 0.0

    def load(self, grams: float) -> None:
        """Change what is on the pan. The display swings to it."""
        self._swing_g = self.load_g + self._unrest_g()[0] - grams
        self.load_g, self._loaded_s = grams, time.monotonic()

    def tare(self) -> None:
        """Press the zero or tare key."""
        self.tare_g = self.load_g

    def _unrest_g(self) -> tuple[float, float]:
        """Give how far the pan is from rest, and how far it may yet swing."""
        age_s = (time.monotonic() - self._loaded_s) * self._speed
        reach_g = self._swing_g * exp(-age_s / _DECAY_S)
        return reach_g * cos(_SWING_RAD_S * age_s), abs(reach_g)

    def display(self) -> tuple[float | None, bool]:
        """Give the net grams shown, or None for an overload, and whether they are stable."""
        if self.load_g > self.capacity_g:
            return None, False
        off_g, reach_g = self._unrest_g()
        stable = reach_g < 0.05 and not self.shaking
        off_g = 0 if stable else off_g + self._random.uniform(-3, 3) * self.shaking
        return round(self.load_g - self.tare_g + off_g, 1) + 0, stable

    def _session(self, send: Send) -> Callable[[bytes], None]:
        unread = b""

        def receive(data: bytes) -> None:
            nonlocal unread
            *commands, unread = re.split(rb"[\r\n]", unread[-64:] + data)
            for command in filter(None, commands):
                send(f"{self._answer(command)}\r\n".encode())

        return receive

    def _answer(self, command: bytes) -> str:
        if command in (b"I4", b"@"):
            return f'I4 A "{self.serial_number}"'
        if command != b"SI":
            return "ES"
        grams, stable = self.display()
        return "S +" if grams is None else f"S {'S' if stable else 'D'} {grams:10.1f} g"
