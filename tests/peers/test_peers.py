"""Agreement with other people's simulators and clients, all on loopback or a pty."""

import asyncio
import os
from contextlib import asynccontextmanager
from pathlib import Path

import httpx
import pytest

from benchmarks.rig import free_port
from drivers.balance.driver import watch_balance
from simulators.balance import Balance
from tests.drivers.listening import listening
from tests.drivers.test_balance import settings, weighs

BIN = Path(os.environ.get("SOILDAQ_PEERS", ".venv/peers")).absolute() / "bin"
pytestmark = pytest.mark.skipif(not BIN.exists(), reason="needs tests/peers/requirements.txt")

SBI_SERVER = """
import socket, sys
from labmcp_sartorius.simulator import SBISimulator
balance = SBISimulator(fmt=int(sys.argv[1]))
balance.load_g = 123.5
server = socket.create_server(("127.0.0.1", 0))
print(server.getsockname()[1], flush=True)
line = server.accept()[0].makefile("rw", newline="\\r\\n")
for command in line:
    print(balance.handle(command.strip()), file=line, flush=True)
"""
SICS_CLIENT = """
import sys
from labmcp.transports import open_transport
from labmcp_mettler_toledo.driver import MTSICSBalance
ends = dict(read_termination="\\r\\n", write_termination="\\r\\n")
balance = MTSICSBalance(open_transport(sys.argv[1], **ends))
print(balance.weight().value, balance.weight(stable=False).value, balance.identify()["serial"])
"""
SBI_CLIENT = """
import sys, sartoriusb
with sartoriusb.SartoriusUsb(sys.argv[1], timeout=0.5) as balance:
    found = balance.measure()
print(float(found.value), found.unit, found.stable)
"""


@asynccontextmanager
async def peer(program, *arguments):
    process = await asyncio.create_subprocess_exec(BIN / program, *map(str, arguments), stdout=-1)
    try:
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


@pytest.mark.parametrize(
    ("profile", "load", "mode"), [("mt-ms3002s", 2500, "poll"), ("ohaus-ranger7000", 2.5, "stream")]
)
async def test_we_read_mt_sics_emulator(profile, load, mode):
    port, control = free_port(), free_port()
    options = "--host", "127.0.0.1", "--port", port, "--control-port", control, "--profile", profile
    async with (
        peer("mtsics-tcp", *options),
        listening(watch_balance, settings(f"socket://127.0.0.1:{port}", mode=mode)) as heard,
        httpx.AsyncClient(base_url=f"http://127.0.0.1:{control}", trust_env=False) as client,
    ):
        await heard.next(weighs(0))
        await client.post("/weight", json={"value": load, "snap": True})
        assert (await heard.next(weighs(2500))).serial_number
        await client.post("/weight", json={"value": 99_999, "snap": True})
        assert (await heard.next(lambda reading: reading.problem)).frame.kind == "overload"


@pytest.mark.parametrize("columns", [16, 22])
async def test_we_read_labmcps_sbi_simulator(columns):
    async with peer("python", "-c", SBI_SERVER, columns) as process:
        port = int(await process.stdout.readline())
        async with listening(watch_balance, settings(f"socket://127.0.0.1:{port}", "sbi")) as heard:
            reading = await heard.next(lambda reading: reading.frame and reading.frame.stable)
    assert float(reading.frame.grams) == pytest.approx(123.5, abs=0.01)
    assert reading.serial_number.isdigit()


@pytest.mark.parametrize(
    ("name", "client", "expected"),
    [
        ("mt-sics", SICS_CLIENT, "6187.3 6187.3 0000000000"),
        ("sbi", SBI_CLIENT, "6187.3 g True"),
        ("sbi-16", SBI_CLIENT, "6187.3 g True"),
    ],
    ids=["mt-sics", "sbi", "sbi-16"],
)
async def test_their_clients_read_our_balances(tmp_path, name, client, expected):
    balance = Balance(name, link=tmp_path / "port" if "sbi" in name else None)
    balance.load_g = 6187.3
    await balance.wire.plug()
    async with peer("python", "-c", client, balance.wire.address("tcp")) as process:
        printed, _ = await process.communicate()
    await balance.wire.unplug()
    assert printed.decode().strip() == expected
