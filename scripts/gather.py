"""Gather all that an offline computer needs to install soildaq, into one folder."""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from email import message_from_bytes
from pathlib import Path

sys.path.insert(0, str(ROOT := Path(__file__).resolve().parents[1]))  # it is run as a file
from scripts.environment import why_not

_NEWEST_GLIBC = 36  # Debian 12's, and so Raspberry Pi OS Bookworm's


@dataclass(frozen=True)
class Target:
    system: str
    machine: str
    title: str

    def tags(self) -> list[str]:
        if self.system == "Windows":
            return [f"win_{self.machine.lower()}"]
        # pip takes each tag literally, and does not add the older ones.
        kinds = [*(f"manylinux_2_{n}" for n in range(_NEWEST_GLIBC, 16, -1)), "manylinux2014"]
        return [f"{kind}_{self.machine}" for kind in kinds]

    def markers(self, python: str) -> dict[str, str]:
        is_windows = self.system == "Windows"
        return {
            "os_name": "nt" if is_windows else "posix",
            "sys_platform": "win32" if is_windows else "linux",
            "platform_system": self.system,
            "platform_machine": self.machine,
            "platform_python_implementation": "CPython",
            "implementation_name": "cpython",
            "implementation_version": f"{python}.0",
            "python_full_version": f"{python}.0",
            "python_version": python,
        }


TARGETS = {
    "windows": Target("Windows", "AMD64", "64-bit Windows"),
    "pi": Target("Linux", "aarch64", "a Raspberry Pi with a 64-bit system"),
    "linux": Target("Linux", "x86_64", "a 64-bit Linux PC"),
}


def pip(trouble: str, *arguments: str | Path) -> None:
    command = [sys.executable, "-m", "pip", "--disable-pip-version-check", *arguments]
    # From the clone, since pip splits some of its paths at spaces.
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace")
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}\n{trouble}")


def download(wanted: Iterable[str], target: Target, python: str, into: Path) -> None:
    pip(
        "The wheels could not be fetched, and pip says why above. This needs the internet.",
        *("download", "--no-deps", "--only-binary=:all:"),
        *(f"--platform={tag}" for tag in target.tags()),
        *(f"--python-version={python}", "--implementation=cp", f"--dest={into}", *wanted),
    )


def pins(markers: dict[str, str] | None = None) -> dict[str, str]:
    """Give the tested version of each package, by its name. Some depend on the target's Python.

    pip cannot be given constraints.txt, since it would choose by the Python that it runs on.
    """
    text, found = (ROOT / "constraints.txt").read_text(encoding="utf-8"), {}
    for name, version, marker in re.findall(r"^(\S+)==([^;\s]+);?(.*)", text, re.M):
        if not marker or (markers and _holds(marker, markers)):
            found[_plain_name(name)] = f"{name}=={version}"
    return found


def _holds(marker: str, markers: dict[str, str]) -> bool:
    from packaging.markers import Marker

    return Marker(marker).evaluate(markers)


def _plain_name(requirement: str) -> str:
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def lacking(wheels: Path, markers: dict[str, str]) -> list[str]:
    """List what soildaq needs on the target, as far as the wheels tell, that none of them gives.

    pip cannot: even with --platform, it picks dependencies for the computer that it runs on.
    """
    from packaging.requirements import Requirement
    from packaging.utils import canonicalize_name, parse_wheel_filename

    held = {parse_wheel_filename(wheel.name)[0]: wheel for wheel in wheels.glob("*.whl")}
    needs, seen, missing = [Requirement("soildaq")], set(), set()
    while needs:
        if (need := needs.pop()) in seen:
            continue
        seen.add(need)
        wheel = held.get(canonicalize_name(need.name))
        if not wheel or not need.specifier.contains(parse_wheel_filename(wheel.name)[1], True):
            missing.add(f"{need.name}{need.specifier}")
            continue
        for other in map(Requirement, _requirements(wheel)):
            cases = [markers | {"extra": extra} for extra in ("", *need.extras)]
            if not other.marker or any(map(other.marker.evaluate, cases)):
                needs.append(other)
    return sorted(missing)


def _requirements(wheel: Path) -> list[str]:
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        name = next(name for name in names if re.fullmatch(r"[^/]+\.dist-info/METADATA", name))
        return message_from_bytes(archive.read(name)).get_all("Requires-Dist", [])


def gather(target: Target, python: str, folder: Path) -> None:
    wheels = folder / "wheels"
    trouble = "soildaq could not be built, and pip says why above. This needs pip and the internet."
    pip(trouble, "wheel", "--no-deps", "--wheel-dir", wheels, ".")
    # pip goes too, since Debian's Python comes without it. A fresh Python has no `packaging`.
    download([pins()["pip"], pins()["packaging"]], target, python, wheels)
    sys.path.insert(0, str(next(wheels.glob("packaging-*.whl"))))
    asked, pinned = set[str](), pins(markers := target.markers(python))
    while wanted := lacking(wheels, markers):
        if again := asked.intersection(wanted):
            sys.exit(f"No one version meets {', '.join(again)}. Pin one in constraints.txt.")
        asked.update(wanted)
        download({pinned.get(_plain_name(need), need) for need in wanted}, target, python, wheels)
    made_for = vars(target) | {"python": python}
    (folder / "target.json").write_text(json.dumps(made_for), encoding="utf-8")
    shutil.copy(ROOT / "scripts/install.py", folder)
    if target.system == "Windows":
        shutil.copy(ROOT / "start-soildaq.cmd", wheels)  # out of sight until it is installed
        script = (ROOT / "scripts/install.cmd").read_bytes()
        (folder / "install.cmd").write_bytes(script.replace(b"py -3 ", f"py -{python} ".encode()))


def _version(text: str) -> str:
    found = re.fullmatch(r"(\d\.\d+)(\.\d+)?", text)
    if not found or (fault := why_not(found[1])):
        raise argparse.ArgumentTypeError(fault if found else "Give a version such as 3.13.")
    return found[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("computer", choices=TARGETS, help="the offline computer")
    parser.add_argument("python", type=_version, help="its version of Python, such as 3.13")
    parser.add_argument("folder", type=Path, nargs="?", help="a new folder (default: in dist)")
    given = parser.parse_args()
    target = TARGETS[given.computer]
    folder = given.folder or ROOT / "dist" / f"soildaq-{given.computer}-{given.python}"
    if folder.exists():
        sys.exit(f"{folder} exists, and is left as it is. Delete it, or name another folder.")
    print(f"Gathering for {target.title}, with Python {given.python}.", flush=True)
    try:
        # Elsewhere first, so that a failure leaves no half of a set to be carried to the site.
        with tempfile.TemporaryDirectory() as scratch:
            gather(target, given.python, Path(scratch, "set"))
            shutil.copytree(Path(scratch, "set"), folder, copy_function=shutil.copyfile)
    except OSError as error:
        sys.exit(f"{folder} could not be written: {error}. Name another folder.")
    then = "double-click install.cmd" if target.system == "Windows" else "run: python3 install.py"
    print(f"Copy the folder {folder} to that computer. In it, {then}")


if __name__ == "__main__":
    main()
