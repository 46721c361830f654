"""Other makes at the bench, and the commands that help to connect them."""

import asyncio
import os
import subprocess
import tomllib
from pathlib import Path

import httpx
import pytest

from simulators.balance import Balance
from simulators.control import control_app
from simulators.soil import Soil
from simulators.wire import Wire
from tests.command import COMMAND, running, soildaq
from tests.drivers.listening import needs_pty
from tests.drivers.test_parsers import with_parity
from tests.site import until


@pytest.mark.long
@pytest.mark.parametrize(
    "kit",
    [
        {"dialect": "sbi", "rtu": True},
        {"dialect": "and-nu", "mode": "stream"},
        {"dialect": "ohaus", "rtu": True, "pty": False},
        {"dialect": "kern-legacy"},
        {"dialect": "adam"},
    ],
    ids=lambda kit: kit["dialect"],
)
async def test_a_whole_test_on_other_instruments(open_site, kit):
    site, soil = await open_site(speed=100, **kit), Soil.seeded(5)
    test = await site.get(f"/tests/{await site.at[0].technician.run_test('t162', soil, 'S')}")
    assert (test["status"], test["deviations"]) == ("complete", [])
    assert test["worksheet"]["specimens"][0]["mould_g"] == 4200
    peak = test["result"]["values"]["max_converted_wet_density_t_m3"]
    assert peak == pytest.approx(soil.max_converted_wet_density_t_m3, abs=0.005)


async def test_a_format_that_hides_its_zero_needs_a_press(open_site):
    bench = (await open_site(dialect="adam")).at[0]
    await bench.start()
    await bench.put(4200)
    assert "capture" in (await bench.step(quantity="mould_g", says="Confirm"))["actions"]
    await bench.do("capture")
    assert await bench.recorded("mould_g") == [4200]


async def test_a_print_key_gives_only_what_is_printed_after_the_press(open_site):
    bench = (await open_site(dialect="and", mode="print")).at[0]
    await bench.start()
    await bench.step(says="PRINT")
    bench.balance.load_g = 4195
    bench.balance.press_print()
    await bench.step(says="print again")
    bench.balance.press_print()
    await bench.until(lambda state: state["balance"]["mass_g"] == 4195)
    await bench.until(lambda state: state["balance"]["mass_g"] is None)
    bench.balance.load_g = 4200
    press = asyncio.create_task(bench.do("capture"))
    await until(lambda: bench.balance.press_print() or press.done())
    await press
    assert await bench.recorded("mould_g") == [4200]


@pytest.mark.parametrize("rtu", [False, True])
async def test_replugging_both_instruments_loses_no_blow_and_refuses_another_balance(
    open_site, rtu
):
    bench = (await open_site(rtu=rtu)).at[0]
    await bench.begin()
    await bench.compactor.strike(10)
    await bench.step(blows=10)
    for wire in (bench.modbus, bench.balance.wire):
        await wire.unplug()
    await bench.compactor.strike(15)
    own, bench.balance.serial_number = bench.balance.serial_number, "0000000999"
    for wire in (bench.modbus, bench.balance.wire):
        await wire.plug()
    await bench.compact([2, 3])
    await bench.step(quantity="filled_mould_g", says="Another balance")
    await bench.do("capture", 409)
    bench.balance.serial_number = own
    await bench.weigh(6180)
    await bench.step(specimen=2)


async def test_a_wrong_word_order_records_no_blows(open_site):
    bench = (await open_site(edit=lambda text: text.replace('"big"', '"little"'))).at[0]
    await bench.begin()
    await bench.compactor.strike(1)
    assert (await bench.step(code="counter_jumped", says="word order"))["blows"] == 0


@pytest.fixture
def simulated(tmp_path):
    with (
        running(
            "simulate", "--config", "lab.toml", "--speed", 100, "--protocol", "sbi", cwd=tmp_path
        ) as url,
        httpx.Client(base_url=f"{url}/stations/bench1", trust_env=False) as control,
    ):
        yield lambda path, **body: control.post(path, json=body).raise_for_status().json()


def test_check_shows_each_reading_or_its_cause(simulated, tmp_path):
    simulated("/load", grams=4200)
    printed = soildaq("check", cwd=tmp_path).stdout
    assert "4200.0 g, stable, serial number 0000000001" in printed
    assert "blows 5000, drops 5000" in printed
    for on, (balance, compactor), says in [
        (True, ("overload", "silence"), ("overloaded", "does not answer")),
        (True, ("disconnection", "disconnection"), ("Nothing accepts", "Nothing accepts")),
    ]:
        simulated("/balance/faults", fault=balance, on=on)
        simulated("/compactor/faults", fault=compactor, on=on)
        lines = soildaq("check", cwd=tmp_path, expect=1).stdout.splitlines()[1:]
        assert ("`soildaq listen " in lines[0]) == (balance != "overload")
        for line, words in zip(lines, says, strict=True):
            assert line.startswith("FAIL") and words in line, line


def test_check_lists_the_ports_that_are_present(tmp_path):
    (tmp_path / "lab.toml").write_text(
        '[lab]\nname="L"\n[balances.b]\nprotocol="and"\nport="absent"'
    )
    assert "Ports present:" in soildaq("check", cwd=tmp_path, expect=1).stdout


@pytest.mark.long
@pytest.mark.parametrize(
    ("fault", "says"), [(None, "drops gained 6, as it should"), ("bounce", "bounces")]
)
def test_check_proves_a_map(simulated, tmp_path, fault, says):
    if fault:
        simulated("/compactor/faults", fault=fault)
    command = [COMMAND, "check", "--prove", "bench1", "--blows", "6"]
    with subprocess.Popen(command, cwd=tmp_path, stdin=-1, stdout=-1, text=True) as process:
        assert "Give exactly 6" in process.stdout.readline() + process.stdout.readline()
        assert simulated("/blows", count=6)["blows_struck"] == 6
        assert says in process.communicate("\n")[0]
    assert process.returncode == bool(fault)


@pytest.mark.parametrize(
    ("instrument", "fault", "shows"),
    [
        ("balance", "drift", lambda s: s["balance"]["mass_g"] and not s["balance"]["stable"]),
        ("balance", "shaking", lambda s: s["balance"]["mass_g"] and not s["balance"]["stable"]),
        ("balance", "garbage", lambda s: s["balance"]["problem"]),
        ("balance", "late_reply", lambda s: s["balance"]["problem"]),
        ("balance", "power_cut", lambda s: not s["balance"]["connected"]),
        ("compactor", "late_reply", lambda s: not s["compactor"]["connected"]),
        ("compactor", "power_cut", lambda s: not s["compactor"]["connected"]),
        ("compactor", "missed_drop", lambda s: s["step"]["code"] == "counters_disagree"),
        ("compactor", "bounce", lambda s: s["step"]["kind"] == "hold"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_each_fault_of_the_control_api_shows_and_clears(open_site, instrument, fault, shows):
    site = await open_site(speed=50)
    bench, transport = site.at[0], httpx.ASGITransport(control_app(site.benches))
    await bench.begin()
    async with httpx.AsyncClient(
        transport=transport, base_url="http://c/stations/bench1"
    ) as control:
        await control.post(f"/{instrument}/faults", json={"fault": fault})
        await control.post("/blows", json={"count": 25 * (fault in ("bounce", "missed_drop"))})
        await bench.until(shows)
        await control.post(f"/{instrument}/faults", json={"fault": fault, "on": False})
    await bench.until(lambda state: state["balance"]["stable"] and state["compactor"]["connected"])


def test_simulate_never_overwrites_a_real_lab_file(tmp_path):
    soildaq("init", cwd=tmp_path)
    assert (
        "left as it is"
        in soildaq("simulate", "--config", "lab.toml", cwd=tmp_path, expect=2).stderr
    )


@needs_pty
@pytest.mark.parametrize(
    ("name", "baud", "odd", "streams", "expected"),
    [
        ("and", 2400, 0, False, {"protocol": "and", "baud": 2400, "framing": "7E1"}),
        ("sbi", 1200, 1, False, {"protocol": "sbi", "baud": 1200, "framing": "7O1"}),
        (
            "mt-sics",
            9600,
            None,
            True,
            {"protocol": "mt-sics", "baud": 9600, "framing": "8N1", "mode": "stream"},
        ),
        ("adam", 4800, None, False, {"protocol": "adam", "baud": 4800, "framing": "8N1"}),
        (
            "sbi-16",
            9600,
            None,
            False,
            {"protocol": "sbi", "baud": 9600, "framing": "8N1", "mode": "print"},
        ),
    ],
)
async def test_listen_finds_the_settings_and_transmits_nothing(
    tmp_path, name, baud, odd, streams, expected
):
    import termios

    balance, received, senders, port = Balance(name), [], [], str(tmp_path / "port")
    balance.load_g = 4200
    wire = Wire(lambda send: senders.append(send) or received.append, Path(port))
    await wire.plug()
    line = f"{balance.dialect.weight(balance.display())}\r\n".encode()

    def press():  # a pty has no speed or parity, so their effects are imitated
        descriptor = os.open(port, os.O_RDONLY | os.O_NOCTTY)
        wire.garbled = termios.tcgetattr(descriptor)[4] != getattr(termios, f"B{baud}")
        os.close(descriptor)
        senders[0](line if odd is None else with_parity(line, odd))

    process, printed = await asyncio.create_subprocess_exec(COMMAND, "listen", port, stdout=-1), ""
    while said := (await process.stdout.readline()).decode():
        printed += said
        if "PRINT" in said:
            await until(lambda: press() or not streams or process.returncode is not None)
    await wire.unplug()
    assert (await process.wait(), received) == (0, [])
    assert tomllib.loads(printed[printed.index("# Heard") :])["balances"]["main"] == {
        "port": port,
        **expected,
    }


def test_listen_names_a_missing_port(tmp_path):
    assert "no port absent" in soildaq("listen", "absent", cwd=tmp_path, expect=2).stderr


async def test_a_balance_exchanged_across_a_restart_is_a_deviation(site):
    bench = site.at[0]
    await bench.begin()
    await site.stop()
    bench.balance.serial_number = "0000000999"
    await site.serve()
    await bench.until(lambda state: state["compactor"]["connected"])
    await bench.weigh(2500)
    test = await bench.do("capture", quantity="subsample_g", specimen=2)
    assert "0000000001 to 0000000999" in test["deviations"][0]["message"]
