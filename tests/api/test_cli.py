import json
import os
import re
import socket

import httpx
import pytest

from config.loader import example
from simulators.soil import Soil
from tests.command import running, soildaq
from tests.site import until


def write_lab(folder, port=0, counter_port=1):
    text = example().replace("# port = 8162", f"port = {port}").replace(":5020", f":{counter_port}")
    (folder / "lab.toml").write_text(text.replace("/dev/ttyUSB0", "no-such-port"), encoding="utf-8")


def test_the_demo_finds_the_soils_true_peak(tmp_path):
    done = soildaq("demo", "--once", "--json", cwd=tmp_path)
    test, soil = json.loads(done.stdout), Soil.seeded(1)
    values = test["result"]["values"]
    assert (test["status"], test["result"]["valid"]) == ("complete", True)
    assert values["peak_added_water_pct"] == pytest.approx(soil.peak_added_water_pct, abs=0.3)
    assert values["max_converted_wet_density_t_m3"] == pytest.approx(
        soil.max_converted_wet_density_t_m3, abs=0.005
    )
    assert "layer 3 blows" in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_the_demo_serves_until_ctrl_c(tmp_path):
    with running("demo", "--port", 0, cwd=tmp_path) as url:
        assert httpx.get(f"{url}/api/v1/health", trust_env=False).json()["status"] == "ok"
        # What an installation might lack: the page's files, and the report's template.
        with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
            scripts = re.findall(r'<script[^>]* src="(.*?)"', client.get("/").text)
            assert "import" in "".join(client.get(s).raise_for_status().text for s in scripts)
            assert client.get("/api/v1/lots/EW-12/report.pdf").content.startswith(b"%PDF")


def test_init_never_overwrites(tmp_path):
    soildaq("init", cwd=tmp_path)
    assert (tmp_path / "lab.toml").read_text(encoding="utf-8") == example()
    assert "exists" in soildaq("init", cwd=tmp_path, expect=2).stderr


async def test_serve_starts_without_instruments_and_says_why(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        write_lab(tmp_path, counter_port=closed.getsockname()[1])
        with running("serve", "--config", "lab.toml", cwd=tmp_path) as url:
            async with httpx.AsyncClient(trust_env=False) as client:

                async def explained():
                    text = (await client.get(f"{url}/api/v1/stations/bench1")).text
                    return "There is no port no-such-port" in text and "Nothing accepts" in text

                assert await until(explained)


def test_a_busy_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        write_lab(tmp_path, port := busy.getsockname()[1])
        assert "in use" in soildaq("serve", cwd=tmp_path, expect=2).stderr
        assert "in use" in soildaq("demo", "--port", port, cwd=tmp_path, expect=2).stderr


@pytest.mark.long
@pytest.mark.parametrize(
    ("right", "wrong", "says"),
    [
        ("mass_kg = 2.7", "mass = 2.7", "rammers.light.mass: unknown key"),
        ('# host = "127.0.0.1"', 'host = "0.0.0.0"', "no accounts"),
        ('"lab.db"', '"nowhere/lab.db"', "folder"),
        ('"lab.db"', '"lab.toml"', "not a database"),
    ],
)
def test_an_unusable_lab_file(tmp_path, right, wrong, says):
    write_lab(tmp_path)
    path = tmp_path / "lab.toml"
    path.write_text(path.read_text(encoding="utf-8").replace(right, wrong), encoding="utf-8")
    assert says in soildaq("serve", cwd=tmp_path, expect=2).stderr


def test_no_lab_file(tmp_path):
    assert "soildaq init" in soildaq("serve", cwd=tmp_path, expect=2).stderr


def test_a_second_service_on_one_database_is_refused(tmp_path):
    write_lab(tmp_path)
    with running("serve", cwd=tmp_path):
        assert "another soildaq" in soildaq("serve", cwd=tmp_path, expect=2).stderr


def test_help_loads_nothing_slow(tmp_path):
    timed = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = soildaq("simulate", "--help", cwd=tmp_path, env=timed)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--serve" in done.stdout and "typer" in loaded
    assert not loaded & {"fastapi", "httpx", "numpy", "daq", "simulators"}
