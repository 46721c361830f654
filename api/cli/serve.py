"""`soildaq serve` and `soildaq init`."""

import gc
import logging
from pathlib import Path

from api.cli.exits import write_new
from api.cli.running import on_console, read_lab_file, run
from config.loader import example
from config.model import LabFile


def write_example(path: Path) -> None:
    write_new(path, example().encode())
    print(f"Wrote {path}. Edit it for your instruments, then try: soildaq check --config {path}")


def run_service(path: Path) -> None:
    lab_file = read_lab_file(path)
    run(_serve(lab_file), logging.INFO)


async def _serve(lab_file: LabFile) -> None:
    from api.service import serving

    async with serving(lab_file) as service:
        gc.freeze()  # or each full collection stops the loop to walk every module
        welcome = f"{lab_file.lab.name} is at {service.url} (Ctrl-C stops it)"
        await on_console(print, welcome, flush=True)
        await service.lab.crash()
