"""One station's simulated instruments, and the lab file that matches them."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from simulators.balance import Balance
from simulators.compactor import Compactor

MOULD_G = 4200.0
MOULDS_ML = {"A": 1000.0, "astm": 944.0}
RAMMERS = {"light": (2.7, 300), "heavy": (4.9, 450), "astm": (2.5, 305)}  # kg and mm


class Bench:
    """With `folder`, the balance is on a pty there; otherwise it is on a socket."""

    def __init__(
        self, station: str, *, speed: float = 1, seed: int = 0, folder: Path | None = None
    ) -> None:
        self.station, self.speed = station, speed
        link = folder / f"{station}-balance" if folder else None
        self.balance = Balance(speed=speed, seed=seed, link=link)
        self.compactor = Compactor(speed=speed)

    async def __aenter__(self) -> Self:
        await self.balance.wire.plug()
        await self.compactor.plug()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.balance.wire.unplug()
        await self.compactor.unplug()

    def tables(self) -> str:
        """Write the station's part of a lab file. At speed 1, every timing is the default."""
        balance_timing = compactor_timing = ""
        if (speed := self.speed) != 1:
            poll = f"poll_s = {min(0.1, max(0.01, 0.5 / speed)):.3f}"
            balance_timing = f"{poll}\nsettle_s = {min(30, max(0.02, 1 / speed)):.3f}\n"
            compactor_timing = (
                f"{poll}\nrest_s = {5 / speed:.3f}\nmax_blows_per_min = {120 * speed:g}\n"
            )
        return f"""
[balances.{self.station}]
protocol = "mt-sics"
port = {json.dumps(self.balance.wire.address("socket"), ensure_ascii=False)}
{balance_timing}
[compactors.{self.station}]
port = "{self.compactor.address}"
blows = {{ table = "input", address = 0, bits = 32, word_order = "big" }}
drops = {{ table = "input", address = 2, bits = 32, word_order = "big" }}
{compactor_timing}
[stations.{self.station}]
balance = "{self.station}"
compactor = "{self.station}"
rammer = "light"
"""


def lab_file(benches: Sequence[Bench], *, port: int = 8162) -> str:
    return "".join(
        [
            f'[lab]\nname = "Simulated laboratory"\ndatabase = "lab.db"\n\n[http]\nport = {port}\n',
            *(
                f"\n[rammers.{n}]\nmass_kg = {kg}\ndrop_mm = {mm}\n"
                for n, (kg, mm) in RAMMERS.items()
            ),
            *(
                f"\n[moulds.{n}]\nvolume_ml = {ml}\nmass_g = {MOULD_G}\n"
                for n, ml in MOULDS_ML.items()
            ),
            *(bench.tables() for bench in benches),
        ]
    )
