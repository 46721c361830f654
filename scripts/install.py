"""Install or upgrade soildaq from the wheels beside this file, with no network."""

# An old Python must be able to read this file, in order to be told that it is too old.
from __future__ import annotations

import argparse
import json
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
import venv
import zipfile
import zlib
from pathlib import Path

HERE = Path(__file__).resolve().parent
WHEELS = HERE / "wheels"
PYTHON = f"{sys.version_info[0]}.{sys.version_info[1]}"
ON_WINDOWS = os.name == "nt"


def check_computer() -> None:
    try:
        target = json.loads((HERE / "target.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        sys.exit("Run the install.py in the folder that gather.py made, and copy all that folder.")
    if sys.maxsize < 2**32:  # a 32-bit Raspberry Pi OS may have a 64-bit kernel
        sys.exit("This Python is 32-bit. soildaq needs a 64-bit system, and a 64-bit Python.")
    here = platform.system(), platform.machine(), PYTHON
    if here != (target["system"], target["machine"], target["python"]):
        sys.exit(
            f"This folder is for {target['title']}, with Python {target['python']}. "
            f"This is {here[0]} ({here[1]}), with Python {PYTHON}. "
            "Use that Python, or gather again for this computer."
        )


def new_environment(folder: Path) -> Path:
    """Give its Python."""
    python = folder / ("Scripts/python.exe" if ON_WINDOWS else "bin/python")
    if ON_WINDOWS and python.exists():
        python.open("ab").close()  # fails while soildaq runs, before anything is removed
    venv.create(folder, clear=True, symlinks=not ON_WINDOWS)
    return python


def pip(python: Path, *arguments: str) -> None:
    """Run the folder's own pip, which no setting of this computer's can send elsewhere."""
    own = next((wheel.name for wheel in WHEELS.glob("pip-*.whl")), None)
    settings = {"PYTHONPATH": own or "", "PIP_CONFIG_FILE": os.devnull}
    command = [str(python), "-m", "pip", "--isolated", "install", "--quiet", "--no-index"]
    command += ["--find-links=.", "--ignore-installed", *arguments, "pip", "soildaq"]
    if not own or subprocess.call(command, cwd=WHEELS, env=os.environ | settings):
        sys.exit(
            "soildaq was not installed. Either this folder is incomplete, so copy it again, "
            "or the disk is full."
        )


def check_wheels() -> None:
    """Find a bad copy now, while any older installation still works."""
    for wheel in WHEELS.glob("*.whl"):
        try:
            with zipfile.ZipFile(wheel) as archive:
                is_sound = archive.testzip() is None
        except (OSError, EOFError, zipfile.BadZipFile, zlib.error):
            is_sound = False
        if not is_sound:
            sys.exit(f"{wheel} is damaged. Copy the folder again.")
    with tempfile.TemporaryDirectory() as scratch:  # Debian's own Python refuses even a trial
        pip(new_environment(Path(scratch)), "--dry-run")


def install(folder: Path) -> None:
    """Make the environment afresh. Of the laboratory's own files, none is touched."""
    environment = folder / ".venv"
    if Path(sys.prefix).resolve() == environment:
        sys.exit("This Python is the one that would be replaced. Run `deactivate`, and try again.")
    pip(python := new_environment(environment))
    if ON_WINDOWS:
        shutil.copyfile(WHEELS / "start-soildaq.cmd", folder / "start-soildaq.cmd")
    else:
        script = folder / "start-soildaq.sh"
        script.write_text('#!/bin/sh\ncd "$(dirname "$0")" && exec .venv/bin/soildaq start "$@"\n')
        script.chmod(0o755)
        if set(str(python)) & set('$`"\\'):  # pip's launcher lets the shell act on these
            launcher = f'#!/bin/sh\nexec {shlex.quote(str(python))} -P -m api "$@"\n'
            python.with_name("soildaq").write_bytes(os.fsencode(launcher))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path.home() / "soildaq-lab"
    about = "the laboratory's folder (default: soildaq-lab, in your own)"
    parser.add_argument("folder", type=Path, nargs="?", default=default, help=about)
    folder = parser.parse_args().folder.resolve()
    check_computer()
    print(f"Installing soildaq in {folder}", flush=True)
    try:
        check_wheels()
        install(folder)
    except (OSError, ValueError) as error:
        sys.exit(f"It failed: {error}. If soildaq is running, stop it. Or name another folder.")
    if ON_WINDOWS:
        print("Done. To start it, double-click start-soildaq.cmd in that folder.")
    else:
        print(f"Done. To start it, run: {shlex.quote(str(folder / 'start-soildaq.sh'))}")


if __name__ == "__main__":
    main()
