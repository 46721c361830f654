"""`soildaq simulate`, for other people's CI: the instruments, or a laboratory around a command."""

import asyncio
import gc
import logging
import os
import sys
import time
from collections.abc import AsyncIterator, Coroutine, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, NoReturn

import httpx

from api.cli import job
from api.cli.exits import BY_SIGNAL, refuse
from api.cli.running import on_console, read_lab_file, run, take_signals
from api.http.server import listen, running
from daq.errors import UnavailableError
from simulators import showcase
from simulators.bench import Bench, lab_file, lot_tables
from simulators.control import control_app
from simulators.dialects import DIALECTS
from simulators.technician import StuckError

if TYPE_CHECKING:
    from daq.bench import Lab, StationState

_MARK = "# Written by `soildaq simulate`, which overwrites it each time.\n"
_READY_S = 60
_CHECK_EVERY_S = 0.02
_SOCKET_FILES, _PTY_FILES = 3, 7  # for both ends of one instrument's line
_SPARE_FILES = 64
_WINDOWS_SOCKETS = 512  # all that its select() takes
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Simulation:
    protocol: str
    mode: str
    rtu: bool
    pty: bool
    stations: int
    speed: float
    seed: int
    control_port: int
    http_port: int


def _check(wanted: Simulation) -> None:
    if wanted.protocol not in DIALECTS:
        refuse(f"--protocol must be one of {', '.join(DIALECTS)}.")
    if wanted.pty and os.name != "posix":
        refuse("This system has no ptys. Leave out --pty, and sockets are used.")


@asynccontextmanager
async def _instruments(wanted: Simulation, folder: Path) -> AsyncIterator[tuple[list[Bench], str]]:
    """Run the benches for the length of a block, and give them with the control API's address."""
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
                    folder=folder if wanted.pty else None,
                )
            )
            for n in range(1, wanted.stations + 1)
        ]
        yield benches, await stack.enter_async_context(running(control_app(benches), listener))


def _write(path: Path, text: str) -> None:
    # Renamed into place, since a test may read it as soon as it appears.
    (draft := path.with_name(f"{path.name}.part")).write_text(text, encoding="utf-8")
    draft.replace(path)


def run_simulation(wanted: Simulation, path: Path) -> None:
    _check(wanted)
    try:
        if path.exists() and not path.read_bytes().startswith(_MARK[:-1].encode()):
            refuse(f"{path} exists, and is left as it is. Name another with --config.")
        with TemporaryDirectory(prefix="soildaq-") as folder:
            run(_simulate(wanted, path, Path(folder)))
    except OSError as error:
        refuse(f"The simulators cannot start: {error}.")


async def _simulate(wanted: Simulation, path: Path, folder: Path) -> None:
    async with _instruments(wanted, folder) as (benches, url):
        _write(path, _MARK + lab_file(benches, port=wanted.http_port, database=f"{path.stem}.db"))
        welcome = f"The control API is at {url} and the lab file is {path}"
        await on_console(print, welcome, flush=True)
        await asyncio.Event().wait()


def _check_open_files(wanted: Simulation) -> None:
    """Refuse more stations than one process can hold both ends of."""
    ptys = wanted.pty * (1 + wanted.rtu)
    needed = _SPARE_FILES + wanted.stations * (ptys * _PTY_FILES + (2 - ptys) * _SOCKET_FILES)
    most, way_out = _WINDOWS_SOCKETS, "Use fewer --stations."
    if sys.platform != "win32":
        most = os.sysconf("SC_OPEN_MAX")
        way_out = f"Run `ulimit -n {needed}` first, or use fewer --stations."
    if 0 < most < needed:
        refuse(f"This needs {needed} open files, and the system allows {most}. {way_out}")


def run_job(
    wanted: Simulation, command: Sequence[str], environment: Mapping[str, str], *, with_lot: bool
) -> NoReturn:
    """Run a command against a simulated laboratory, and exit with its code."""
    _check(wanted)
    if not command or not command[0]:
        refuse("--serve needs a command to run, as in: soildaq simulate --serve -- pytest")
    if with_lot and wanted.mode == "print":
        refuse("The simulated technician never presses PRINT. Leave out --mode print, or --lot.")
    _check_open_files(wanted)
    try:
        code = run(_serve(wanted, command, environment, with_lot=with_lot))
    except job.NotStartedError as error:
        print(error, file=sys.stderr)
        code = error.exit_code
    except OSError as error:
        refuse(f"The simulated laboratory cannot start: {error}.")
    sys.exit(130 if code is None else code)


async def _serve(
    wanted: Simulation, command: Sequence[str], environment: Mapping[str, str], *, with_lot: bool
) -> int:
    stop = take_signals()
    from api.service import serving  # slow, and the instruments alone do not need it

    async with AsyncExitStack() as stack:

        def begin(work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
            task = asyncio.create_task(work)
            stack.push_async_callback(asyncio.wait, [task])
            stack.callback(task.cancel)
            return task

        async def finishes(work: Coroutine[Any, Any, Any]) -> bool:
            """Wait for work, unless a signal comes first. A failure of the service is raised."""
            ends: list[asyncio.Future[Any]] = [stop, crash, begin(work)]
            for ended in (await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED))[0]:
                ended.result()
            return not stop.done()

        folder = Path(stack.enter_context(TemporaryDirectory(prefix="soildaq-")))
        benches, control_url = await stack.enter_async_context(_instruments(wanted, folder))
        text = lab_file(benches, port=wanted.http_port) + (lot_tables() if with_lot else "")
        _write(path := folder / "lab.toml", text)
        service = await stack.enter_async_context(serving(read_lab_file(path)))
        gc.freeze()  # or each full collection stops the loop to walk every module
        crash = begin(service.lab.until_a_task_fails())
        if await finishes(_until_ready(service.lab)) and with_lot:
            client = httpx.AsyncClient(base_url=service.url, trust_env=False, timeout=30)
            await stack.enter_async_context(client)
            technician = begin(_work_a_lot(client, benches[0], wanted.seed))
            await finishes(_until_logged(client, showcase.lot_name(wanted.seed), technician))
        if not stop.done():
            addresses = {"SOILDAQ_URL": service.url, "SOILDAQ_CONTROL_URL": control_url}
            # Ended before the laboratory is, since a command may need that while it tidies up.
            async with job.started(command, {**environment, **addresses}, stop) as started:
                if await finishes(started.exit_code()):
                    return await started.exit_code()
        return BY_SIGNAL + stop.result()


def _why_not_ready(state: "StationState") -> str | None:
    balance = state.balance
    if state.compactor and state.compactor.count is None:
        return state.compactor.problem or "Its counter gave no count."
    # With a PRINT key, or a format that hides its zero, an empty pan gives no mass.
    if balance.stable or (balance.connected and balance.mass_g is None and not balance.problem):
        return None
    return balance.problem or "Its balance gave no steady reading."


async def _until_ready(lab: "Lab") -> None:
    deadline_s = time.monotonic() + _READY_S
    for name, station in lab.stations.items():
        while cause := _why_not_ready(station.state()):
            if time.monotonic() > deadline_s:
                message = f"{name} was not ready within {_READY_S} s. {cause}"
                raise UnavailableError("not_ready", f"{message} Try fewer --stations.")
            await asyncio.sleep(_CHECK_EVERY_S)


async def _work_a_lot(client: httpx.AsyncClient, bench: Bench, seed: int) -> None:
    # The command may have hindered the technician on purpose, so this only logs a failure.
    try:
        await showcase.work_a_lot(client, bench, seed)
    except StuckError as error:
        _log.warning("The simulated technician is stuck, and has left the lot: %s", error)
    except Exception:
        _log.exception("The simulated technician has left the lot.")


async def _until_logged(client: httpx.AsyncClient, lot: str, work: asyncio.Task[None]) -> None:
    while not work.done():
        if (await client.get("/api/v1/tests", params={"lot": lot, "limit": 1})).json()["items"]:
            return
        await asyncio.sleep(_CHECK_EVERY_S)
