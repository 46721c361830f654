"""Make this folder's .venv with a Python that soildaq runs on, or say why there is none."""

# A Python that is too old must be able to read this file, so it has no tomllib.
from __future__ import annotations

import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_DESCRIBE = "import sys; print('%d.%d' % sys.version_info[:2], sys.maxsize > 2**32)"


def pythons() -> list[str]:
    """Give the versions that pyproject.toml allows, oldest first."""
    text = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    ((oldest, too_new),) = re.findall(r'requires-python = ">=3\.(\d+),<3\.(\d+)"', text)
    return [f"3.{minor}" for minor in range(int(oldest), int(too_new))]


def why_not(version: str) -> str | None:
    allowed = pythons()
    if version in allowed:
        return None
    is_new = [*map(int, version.split("."))] > [*map(int, allowed[-1].split("."))]
    return (
        f"Python {version} is too {'new' if is_new else 'old'} for this release of soildaq, "
        f"which runs on {allowed[0]} to {allowed[-1]}."
    )


def _another() -> list[str] | None:
    """Find the command of a Python that will do, since several can be installed."""
    for version in reversed(pythons()):
        command = ["py", f"-{version}"] if os.name == "nt" else [f"python{version}"]
        with suppress(OSError):
            done = subprocess.run([*command, "-c", _DESCRIBE], capture_output=True, text=True)
            if done.stdout.split() == [version, "True"]:
                return command
    return None


def main() -> None:
    fault = why_not(f"{sys.version_info[0]}.{sys.version_info[1]}")
    if sys.maxsize < 2**32:
        fault = "This Python is 32-bit, and soildaq needs a 64-bit one."
    python = _another() if fault else [sys.executable]
    if python is None:
        sys.exit(f"{fault} Install 64-bit Python {pythons()[-1]} beside it, then try again.")
    sys.exit(subprocess.call([*python, "-m", "venv", "--clear", str(ROOT / ".venv")]))


if __name__ == "__main__":
    main()
