"""What must hold of the balance parsers, whatever they are fed. The tests check it briefly."""

import asyncio
import importlib.util
import os
import sys
from pathlib import Path

from config.model import Balance
from drivers.protocols.blocks import Sifter
from drivers.protocols.custom import protocol_of
from drivers.protocols.diagnosis import what_came
from drivers.protocols.frames import MAX_LINE, Frame
from drivers.protocols.makes import PROTOCOLS
from simulators.dialects import DIALECTS, Display

# A parser alone can hold these to their width. The rest need a whole frame to compare with.
_FIXED_WIDTH = (
    "sbi",
    "sbi-16",
    "and",
    "and-kf",
    "and-nu",
    "kern-legacy",
    "radwag",
    "rinstrum",
    "rinstrum-2",
    "toledo",
)
_CUSTOM: dict[str, dict[str, object]] = {
    "checked": {
        "pattern": r"\x02(?P<checked>(?P<sign>[-+])(?P<value>\d{6})(?P<decimals>\d))(?P<check>..)",
        "check": "xor",
        "ends": "\x03",
    },
    "loose": {
        "pattern": r"(?P<net>N)?(?P<value>.*?)(?P<unit>[a-zA-Z]*)",
        "ends": "g;",
        "decimals": 1,
    },
}
_EVERY = PROTOCOLS | {
    name: protocol_of(Balance.model_validate({"protocol": "custom", "port": "any", **keys}))
    for name, keys in _CUSTOM.items()
}


def _frames(protocol: str, *chunks: bytes) -> list[Frame]:
    parser, sifter = _EVERY[protocol].parser(), Sifter()
    return [frame for chunk in chunks for frame in sifter.sift(parser.feed(chunk))] + sifter.pause()


def _weights(frames: list[Frame]) -> list[Frame]:
    return [frame for frame in frames if frame.kind == "weight"]


def check_bytes(data: bytes) -> str | None:
    """Say what is wrong with the reading of arbitrary bytes, if anything."""
    if data and not what_came(data).in_words:
        return "a line that talks is called silent"
    for protocol in _EVERY:
        whole = _frames(protocol, data)
        if _weights(whole) != _weights(_frames(protocol, data[:7], data[7:150], data[150:])):
            return f"{protocol}: the weights depend on where the reads fall"
        for frame in whole:
            if len(frame.raw) > MAX_LINE + 1 or (frame.grams is None) == (frame.kind == "weight"):
                return f"{protocol}: {frame}"
    return None


def check_lost_byte(name: str, display: Display) -> str | None:
    """Lose each byte of a weight in turn, and say if what is left is taken for one."""
    dialect = DIALECTS[name]
    lines = dialect.weight(display).encode("latin-1").split(b"\r\n")
    line, end = next((each for each in lines if b"Wt." in each), lines[0]), dialect.end.encode()
    for index in range(len(line)):
        damaged = line[:index] + line[index + 1 :] + end
        if name in _FIXED_WIDTH and _weights(_frames(dialect.protocol, damaged)):
            return f"{name}: {damaged!r} alone"
        if any(
            len(f.raw) < len(line) for f in _weights(_frames(dialect.protocol, line + end, damaged))
        ):
            return f"{name}: {damaged!r} after a whole frame"
    return None


def _one_input(data: bytes) -> None:
    fault = check_bytes(data)
    if len(data) >= 5 and (tenths := int.from_bytes(data[1:4], signed=True) // 50):
        name = list(DIALECTS)[data[0] % len(DIALECTS)]
        fault = fault or check_lost_byte(name, Display(tenths / 10, data[4] < 128))
    if fault:
        raise AssertionError(fault)


async def fuzz(folder: Path) -> None:
    """Bytes for the balance parsers, guided by their coverage, for two minutes or MINUTES."""
    if not importlib.util.find_spec("atheris"):
        return print("Not run: install atheris.")
    time_s = 60 * int(os.environ.get("MINUTES", "2"))
    # It starts from real lines, since atheris's hook for patterns fails on a pattern of bytes.
    for name, dialect in DIALECTS.items():
        line = dialect.weight(Display(4200.0, True)) + dialect.end
        (folder / name).write_bytes(line.encode("latin-1"))
    command = "-m", __name__, f"-max_total_time={time_s}", f"-artifact_prefix={folder}/", folder
    fuzzer = await asyncio.create_subprocess_exec(
        sys.executable, *command, stderr=asyncio.subprocess.PIPE
    )
    said = (await fuzzer.communicate())[1].decode(errors="replace")
    if fuzzer.returncode:
        raise AssertionError(said[-3000:])
    return print(said.splitlines()[-1])


if __name__ == "__main__":
    atheris = importlib.import_module("atheris")
    atheris.instrument_all()
    atheris.Setup(sys.argv, _one_input)
    atheris.Fuzz()
