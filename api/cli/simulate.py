"""`soildaq simulate`: the instruments alone, for other people's CI."""

import asyncio
import os
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from api.cli.exits import refuse
from api.cli.running import on_console, run
from api.http.server import listen, running
from simulators.bench import Bench, lab_file
from simulators.control import control_app
from simulators.dialects import DIALECTS

_MARK = "# Written by `soildaq simulate`, which overwrites it each time.\n"


@dataclass(frozen=True)
class Simulation:
    path: Path
    protocol: str
    mode: str
    rtu: bool
    pty: bool
    stations: int
    speed: float
    seed: int
    control_port: int
    http_port: int


def run_simulation(wanted: Simulation) -> None:
    if wanted.protocol not in DIALECTS:
        refuse(f"--protocol must be one of {', '.join(DIALECTS)}.")
    if wanted.pty and os.name != "posix":
        refuse("This system has no ptys. Leave out --pty, and sockets are used.")
    try:
        if wanted.path.exists() and not wanted.path.read_bytes().startswith(_MARK[:-1].encode()):
            refuse(f"{wanted.path} exists, and is left as it is. Name another with --config.")
        with TemporaryDirectory(prefix="soildaq-") as folder:
            run(_simulate(wanted, Path(folder) if wanted.pty else None))
    except OSError as error:
        refuse(f"The simulators cannot start: {error}.")


def _write(path: Path, text: str) -> None:
    # Whole or absent, since a test may be waiting for it to appear.
    (draft := path.with_name(f"{path.name}.part")).write_text(text, encoding="utf-8")
    draft.replace(path)


async def _simulate(wanted: Simulation, folder: Path | None) -> None:
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(listen("127.0.0.1", wanted.control_port))
        benches = [
            await stack.enter_async_context(
                Bench(
                    f"bench{n}",
                    dialect=wanted.protocol,
                    mode=wanted.mode,
                    rtu=wanted.rtu,
                    speed=wanted.speed,
                    seed=wanted.seed + n,
                    folder=folder,
                )
            )
            for n in range(1, wanted.stations + 1)
        ]
        url = await stack.enter_async_context(running(control_app(benches), listener))
        text = lab_file(benches, port=wanted.http_port, database=f"{wanted.path.stem}.db")
        _write(wanted.path, _MARK + text)
        welcome = f"The control API is at {url} and the lab file is {wanted.path}"
        await on_console(print, welcome, flush=True)
        await asyncio.Event().wait()
