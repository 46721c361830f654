"""`soildaq serve` and `soildaq init`."""

import gc
import logging
from collections.abc import Callable
from pathlib import Path

from api.cli.exits import write_new
from api.cli.running import on_console, read_lab_file, run
from config.loader import example
from config.model import LabFile


def write_example(path: Path) -> None:
    write_new(path, example().encode())
    print(f"Wrote {path}. Edit it for your instruments, then try: soildaq check --config {path}")


def run_service(path: Path) -> None:
    run(serve(read_lab_file(path)), logging.INFO)


async def serve(
    lab_file: LabFile, port: int | None = None, once_up: Callable[[str], object] = str
) -> None:
    from api.service import serving

    async with serving(lab_file, port) as service:
        gc.freeze()  # or each full collection stops the loop to walk every module
        welcome = f"{lab_file.lab.name} is at {service.url} (Ctrl-C stops it)"
        await on_console(print, welcome, flush=True)
        once_up(service.url)
        await service.lab.until_a_task_fails()
