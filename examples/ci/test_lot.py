"""Wait until the simulated technician's lot is signed."""

import os
import time

import httpx

service = httpx.Client(base_url=os.environ["SOILDAQ_URL"], trust_env=False, timeout=60)


def test_the_lot_is_signed():
    deadline = time.monotonic() + 150
    while not (lot := service.get("/api/v1/lots/DEMO-1").json())["approved"]:
        assert time.monotonic() < deadline
        time.sleep(1)
    assert [test["status"] for test in lot["tests"]] == ["approved"] * 6
