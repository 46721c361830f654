"""One station's simulated instruments, and the lab file that matches them."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from simulators.balance import Balance
from simulators.compactor import Compactor, modbus_wire

MOULD_G, BOWL_G, TIN_G, TIN_SOIL_G = 4200.0, 412.0, 50.0, 600.0
MOULDS_ML = {"A": 1000.0, "astm": 944.0}
RAMMERS = {"light": (2.7, 300), "heavy": (4.9, 450), "astm": (2.5, 305)}  # kg and mm


LOT_MOULDS = {"A": (1000.0, MOULD_G), "B": (1006.0, 4262.0)}  # mL and g
LOT_BOWLS_G = {f"B{n}": BOWL_G + n for n in range(1, 25)}


def lot_tables() -> str:
    """Write what a lab file needs besides, for a lot: a second mould, and registered bowls."""
    volume_ml, mass_g = LOT_MOULDS["B"]
    bowls = (f"\n[bowls.{name}]\nmass_g = {grams}\n" for name, grams in LOT_BOWLS_G.items())
    return f"\n[moulds.B]\nvolume_ml = {volume_ml}\nmass_g = {mass_g}\n{''.join(bowls)}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


class Bench:
    """With `folder`, what is serial is on a pty there; otherwise it is on a socket."""

    def __init__(
        self,
        station: str,
        *,
        dialect: str = "mt-sics",
        mode: str = "poll",
        rtu: bool = False,
        speed: float = 1,
        seed: int = 0,
        folder: Path | None = None,
    ) -> None:
        self.station, self.speed, self._rtu = station, speed, rtu
        link = folder / f"{station}-balance" if folder else None
        self.balance = Balance(dialect, mode=mode, speed=speed, seed=seed, link=link)
        self.compactor = Compactor(speed=speed)
        link = folder / f"{station}-counter" if folder and rtu else None
        self.modbus = modbus_wire([self.compactor], rtu=rtu, link=link)

    async def __aenter__(self) -> Self:
        await self.balance.wire.plug()
        await self.modbus.plug()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.balance.wire.unplug()
        await self.modbus.unplug()

    def tables(self) -> str:
        """Write the station's part of a lab file. At speed 1, every timing is the default."""
        balance_timing = compactor_timing = ""
        if (speed := self.speed) != 1:
            # Polls cost more than all else here, and a slow one loses no blow.
            balance_poll_s, counter_poll_s = (min(0.1, max(s, 0.5 / speed)) for s in (0.03, 0.05))
            settle_s = min(30, max(0.02, 1 / speed))
            balance_timing = f"poll_s = {balance_poll_s:.3f}\nsettle_s = {settle_s:.3f}\n"
            compactor_timing = (
                f"poll_s = {counter_poll_s:.3f}\nrest_s = {5 / speed:.3f}\n"
                f"max_blows_per_min = {120 * speed:g}\n"
            )
        return f"""
[balances.{self.station}]
protocol = "{self.balance.dialect.protocol}"
mode = "{self.balance.mode}"
framing = "8N1"  # all that a pty can do
port = {_quoted(self.balance.wire.address("socket"))}
{balance_timing}
[compactors.{self.station}]
port = {_quoted(self.modbus.address("socket" if self._rtu else "tcp"))}
blows = {{ table = "input", address = 0, bits = 32, word_order = "big" }}
drops = {{ table = "input", address = 2, bits = 32, word_order = "big" }}
{compactor_timing}
[stations.{self.station}]
balance = "{self.station}"
compactor = "{self.station}"
rammer = "light"
"""


def lab_file(benches: Sequence[Bench], *, port: int = 8162, database: str = "lab.db") -> str:
    return "".join(
        [
            f'[lab]\nname = "Simulated laboratory"\ndatabase = {_quoted(database)}\n',
            f"\n[http]\nport = {port}\n",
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
