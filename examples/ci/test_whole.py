"""Do whatever each step asks, until the test leaves the station."""

import os
import time

import httpx

service = httpx.Client(base_url=f"{os.environ['SOILDAQ_URL']}/api/v1", trust_env=False)
control = httpx.Client(base_url=os.environ["SOILDAQ_CONTROL_URL"], trust_env=False)


def until(ready):
    deadline = time.monotonic() + 20
    while not ready(station := service.get("/stations/bench1").json()):
        assert time.monotonic() < deadline, station
        time.sleep(0.05)
    return station["step"]


def load(grams):
    control.post("/stations/bench1/load", json={"grams": grams})
    until(lambda now: now["balance"]["stable"] and now["balance"]["mass_g"] == grams)


def test_three_specimens_give_a_result():
    new = {"method": "t162", "station": "bench1", "sample": "S-1", "mould": "A"}
    test = service.post("/tests", json=new).json()
    step, water_g, filled_g = test["step"], [0, 50, 100], [6180, 6270, 6270]
    while step:
        assert step["kind"] != "hold", step["prompt"]
        n = (step["specimen"] or 1) - 1
        if step["kind"] == "compact":
            control.post("/stations/bench1/blows", json={"count": step["target"]})
        elif step["quantity"] in ("subsample_g", "water_g"):  # the pan holds soil and water
            load(2500 + (water_g[n] if step["quantity"] == "water_g" else 0))
            service.post(f"/tests/{test['id']}/capture", json={}).raise_for_status()
        else:  # a mould counts only after an empty pan
            load(0)
            load(filled_g[n] if step["quantity"] == "filled_mould_g" else 4200)
        step = until(lambda now, step=step: not now["step"] or now["step"]["id"] != step["id"])
    assert service.get(f"/tests/{test['id']}").json()["result"]["valid"]
