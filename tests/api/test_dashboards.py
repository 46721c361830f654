"""Finishing times, filters, verdicts, the summary and the metrics."""

import csv
import shutil
import sqlite3
import subprocess
from asyncio import gather, to_thread
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from urllib.parse import quote

import pytest
import time_machine
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.rig import free_port
from daq.journal import search
from daq.office.period_summary import Turnaround
from simulators.soil import Soil
from tests.api.test_methods import T166
from tests.api.test_reports import HOSTILE, SIGNED, stored
from tests.command import soildaq
from tests.site import until

SLIP = {"quantity": "water_g", "specimen": 1, "value": 1, "reason": "Slip", "operator": "T"}


async def samples(site, **query):
    return [test["sample"] for test in (await site.get("/tests", **query))["items"]]


async def field_test(site, lot, density_t_m3=1.97):
    return await stored(site, T166, lot=lot, field_density_t_m3=density_t_m3, max_density_t_m3=2.03)


async def metrics(site):
    text = (await site.client.get("/metrics")).raise_for_status().text
    every = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {(s.name.removeprefix("soildaq_"), *s.labels.values()): s.value for s in every}


async def test_a_test_says_when_it_was_completed_and_approved(site):
    async def times():
        [listed] = (await site.get("/tests"))["items"]
        del listed["step"]  # a running test's prompt may change between the two requests
        assert listed.items() <= (await bench.test()).items()
        return listed["completed_at"], listed["approved_at"]

    async def time_of(kind):
        return datetime.fromisoformat((await site.events(kind))[-1]["at"])

    bench = site.at[0]
    bench.id = await bench.technician.run_test("t162", Soil.seeded(1), "S")
    completed, approved = await times()
    assert (datetime.fromisoformat(completed), approved) == (await time_of("status_changed"), None)
    await bench.do("approve", **SIGNED)
    again, approved = await times()
    assert (again, datetime.fromisoformat(approved)) == (completed, await time_of("test_approved"))
    await bench.do("amendments", **SLIP | {"quantity": "sample", "specimen": None, "value": "B"})
    assert await times() == (completed, None)
    await bench.do("resume", station="bench1")
    assert await times() == (None, None)


async def test_filters_by_station_and_by_several_statuses(open_site):
    site = await open_site(stations=2)
    await site.post(f"{await stored(site, sample='Signed')}/approve", **SIGNED)
    await stored(site, sample="Typed")
    await site.at[0].start(sample="Left")
    await site.at[0].do("abandon", reason="Dropped")
    await site.at[1].start(sample="Running")
    for statuses in ("complete,approved", ["approved", "complete"]):
        assert await samples(site, status=statuses) == ["Typed", "Signed"]
    assert await samples(site, station="bench1") == ["Left"]
    assert await samples(site, station="bench2", status="running,waiting") == ["Running"]
    assert (await site.client.get("/api/v1/tests?status=complete,done")).status_code == 422
    export = await site.client.get("/api/v1/export.csv?status=running,approved")
    assert [r["sample"] for r in csv.DictReader(export.text.splitlines())] == ["Signed", "Running"]
    flags = "--status", "abandoned", "--status", "complete", "--station", "bench1"
    done = await to_thread(soildaq, "export", "a.csv", *flags, cwd=site.folder)
    assert "1 test matched" in done.stdout


async def test_a_station_that_has_gone_still_lists_its_tests(site):
    await site.at[0].start(sample="Left")
    await site.at[0].do("abandon", reason="Dropped")
    await site.stop()
    site.edit = lambda text: text.split("[stations.")[0]
    await site.serve()
    assert (await site.get("/stations"))["items"] == []
    assert await samples(site, station="bench1") == ["Left"]


@pytest.mark.parametrize("few_events", [0, 10**6], ids=["an old cursor", "a recent one"])
async def test_asking_only_for_what_changed(site, monkeypatch, few_events):
    monkeypatch.setattr(search, "_FEW_EVENTS", few_events)
    first, _ = await stored(site, sample="A"), await stored(site, sample="B")
    as_of = (await site.get("/tests"))["as_of"]
    assert await samples(site, changed_after=as_of) == []
    await site.post(f"{first}/amendments", **SLIP)
    await stored(site, sample="C")
    assert await samples(site, changed_after=as_of) == ["C", "A"]
    assert await samples(site, changed_after=as_of, text=first[-9:]) == ["A"]
    done = await to_thread(
        soildaq, "export", "a.csv", "--changed-after", str(as_of), cwd=site.folder
    )
    assert "2 tests matched" in done.stdout
    for path in ("tests", "export.csv"):
        refusal = await site.client.get(f"/api/v1/{path}?changed_after={as_of + 1000}")
        assert (refusal.status_code, refusal.json()["code"]) == (409, "unknown_event")


@pytest.mark.parametrize("few_events", [0, 10**6], ids=["an old cursor", "a recent one"])
async def test_a_test_changes_with_its_reference(site, monkeypatch, few_events):
    monkeypatch.setattr(search, "_FEW_EVENTS", few_events)
    reference = await stored(site, sample="Reference")
    await stored(site, T166, sample="Field", reference_test=reference[7:], field_moisture_pct=12)
    await stored(site, sample="Other")
    as_of = (await site.get("/tests"))["as_of"]
    await site.post(f"{reference}/amendments", **SLIP)
    assert await samples(site, changed_after=as_of) == ["Field", "Reference"]


async def test_a_signed_lot_that_its_tests_have_left_is_not_in_the_summary(site):
    path = await field_test(site, "Mistyped")
    await site.post("/lots/Mistyped", minimum_pct=95)
    await site.post("/lots/Mistyped/approve", operator="Signatory")
    await site.post(f"{path}/amendments", quantity="lot", value="A", reason="Slip")
    summary = await site.get("/summary")
    assert ([lot["id"] for lot in summary["verdicts"]], summary["lots"]["undecided"]) == (["A"], 1)


@pytest.mark.parametrize("path", ["tests", "lots", "summary", "queue", "events?test=none"])
async def test_lists_answer_304_until_they_change(site, path):
    async def status():
        return (
            await site.client.get(f"/api/v1/{path}", headers={"If-None-Match": tag})
        ).status_code

    await field_test(site, "A")
    tag = (await site.client.get(f"/api/v1/{path}")).headers["etag"]
    await site.at[0].compactor.strike(1)  # an event, but of no test
    await until(lambda: blows_are(site, 1))
    assert await status() == 304
    await field_test(site, "B")
    assert await status() == (304 if "none" in path else 200)


async def test_a_slip_in_a_query_is_refused_in_plain_words(site):
    for query, says in [
        ("tests?station=Bench1", "There is no station Bench1. The laboratory has: bench1"),
        ("export.csv?station=bench1,bench2", "There is no station"),
        ("tests?cursor=", "leave it out for the first page"),
        ("summary?since=20261224", "since must be a day, such as"),
    ]:
        reply = await site.client.get(f"/api/v1/{query}")
        assert reply.status_code == 422 and says in reply.json()["detail"]


async def test_a_lot_that_is_only_logged_is_under_way(site):
    rows = [{"sample": "A", "field_wet_density_t_m3": 2}]
    (test,) = (await site.post("/samples", 201, method="t162", lot="L", samples=rows))["items"]
    (verdict,) = (await site.get("/lots"))["verdicts"]
    assert verdict["statement"].startswith(f"Not decided: A ({test['id']}) is still under way;")


async def blows_are(site, count):
    return (await metrics(site))["blows_total", "bench1"] == count


async def test_a_listed_verdict_is_always_the_lots_own(site):
    async def verdict():
        listed, whole = await site.get("/lots"), await site.get(lot)
        found = listed["verdicts"][listed["items"].index(HOSTILE)]
        assert found in (await site.get("/summary"))["verdicts"]
        assert (found["statement"], found["tests"], found["report"]) == (
            whole["assessment"]["statement"],
            len(whole["tests"]),
            whole["report"],
        )
        assert bool(found["approved_at"]) == bool(found["report"])
        return found["conforms"], bool(found["report"])

    lot, reference = f"/lots/{quote(HOSTILE, safe='')}", await stored(site, lot="Another")
    await site.post(f"{reference}/approve", **SIGNED)
    await stored(site, T166, reference_test=reference.rpartition("/")[2], lot=HOSTILE)
    assert await verdict() == (None, False)
    await site.post(lot, minimum_pct=95)
    assert await verdict() == (True, False)
    await site.post(f"{lot}/approve", **SIGNED)
    assert await verdict() == (True, True)
    low = await field_test(site, HOSTILE, 1.5)
    assert await verdict() == (False, False)
    await site.post(f"{low}/amendments", quantity="lot", value="Moved", reason="Slip", operator="T")
    assert await verdict() == (True, False)
    await site.post(
        f"{reference}/amendments", **SLIP | {"quantity": "filled_mould_g", "value": 6150}
    )
    assert await verdict() == (None, False)


async def test_no_one_is_given_a_verdict_older_than_their_own_change(site):
    async def add(number):
        await field_test(site, f"L-{number}")
        assert f"L-{number}" in [v["id"] for v in (await site.get("/summary"))["verdicts"]]

    await gather(*map(add, range(12)))


async def test_a_summary_counts_each_thing_on_its_own_day(site):
    async def summary(day):
        found = await site.get("/summary", since=str(day), until=str(day))
        tests, lots = found["tests"], [verdict["id"] for verdict in found["verdicts"]]
        return tests["started"], tests["completed"], tests["approved"], lots

    bench, today = site.at[0], date.today()  # noqa: DTZ011
    days = [today + timedelta(n) for n in range(4)]
    bench.id = await bench.technician.run_test("t162", Soil.seeded(1), "S", lot="Bench")
    await field_test(site, "Low", 1.5)
    await site.post(f"{await field_test(site, 'Good')}/approve", **SIGNED)
    for lot in ("Low", "Good"):
        await site.post(f"/lots/{lot}", minimum_pct=95)
    with time_machine.travel(datetime.now(UTC) + timedelta(1)):
        await bench.do("approve", **SIGNED)
        assert (await site.get("/summary"))["since"] == str(days[1])
    with time_machine.travel(datetime.now(UTC) + timedelta(2)):
        await site.post("/lots/Good/approve", **SIGNED)
    assert [await summary(day) for day in days] == [
        (3, 3, 1, ["Good", "Low", "Bench"]),
        (0, 0, 1, ["Bench"]),
        (0, 0, 0, ["Good"]),
        (0, 0, 0, []),
    ]
    whole, test = await site.get("/summary", since="0001-01-01"), await bench.test()
    assert whole["lots"] == {"conforming": 1, "not_conforming": 1, "undecided": 1, "signed": 1}
    assert [whole["tests"]["by_status"][s] for s in ("approved", "complete", "running")] == [
        2,
        1,
        0,
    ]
    for stage, figures in whole["turnaround"].items():
        took = datetime.fromisoformat(test[f"{stage}_at"]) - datetime.fromisoformat(
            test["started_at"]
        )
        assert figures == {"count": 1} | dict.fromkeys(("median_s", "p90_s"), took.total_seconds())
    assert (
        await site.client.get(f"/api/v1/summary?since={days[1]}&until={today}")
    ).status_code == 422


@pytest.mark.parametrize(
    ("each_s", "expected"),
    [([None], (0, None, None)), ([-5, 4, None], (2, 2, 4)), (range(20, 0, -1), (20, 10.5, 18))],
)
def test_turnaround(each_s, expected):
    assert tuple(Turnaround.of(each_s).model_dump().values()) == expected


async def test_metrics_follow_the_work_and_name_no_sample_lot_or_person(open_site):
    def with_a_due_date(text):
        return f'{text}\n[moulds."Old \\"one\\""]\nvolume_ml = 1000\ncalibration_due = 2001-02-03\n'

    site = await open_site(edit=with_a_due_date)
    bench, names = site.at[0], {"sample": "Secret S", "lot": "Secret L", "operator": "Secret O"}
    assert (await metrics(site))["blows_total", "bench1"] == 0
    await bench.start(**names)
    await bench.compactor.strike(2)
    await bench.step(kind="hold")
    found = await metrics(site)
    assert [found[name, "bench1"] for name in ("holds_total", "station_held")] == [1, 1]
    await bench.do("abandon", reason="Stray blows")
    bench.id = await bench.technician.run_test("t162", Soil.seeded(1), **names)
    found, struck = await metrics(site), 2 + 75 * len((await bench.test())["specimens"])
    assert (found["blows_total", "bench1"], found["queue_items", "approve"]) == (struck, 1)
    await bench.do("approve", **SIGNED)
    found = await metrics(site)
    assert [found["turnaround_seconds_count", stage] for stage in ("completed", "approved")] == [
        1,
        1,
    ]
    assert found["journal_events",] == (await site.events())[-1]["seq"]
    assert found["poll_lateness_seconds_count", "bench1"] > 10
    assert found["equipment_concern", "calibration_expired", "mould", 'Old "one"'] == 1
    due_s = found["calibration_due_timestamp_seconds", "mould", 'Old "one"']
    assert abs(due_s - datetime(2001, 2, 4, tzinfo=UTC).timestamp()) < 15 * 3600
    assert "Secret" not in str(found)
    assert found["instrument_connected", "compactor", "bench1", "bench1"] == 1
    await bench.modbus.unplug()

    async def is_down():
        return (await metrics(site))["instrument_connected", "compactor", "bench1", "bench1"] == 0

    await until(is_down)


async def test_metrics_tell_a_failed_backup_from_a_late_one_and_a_full_disk(
    site, tmp_path_factory, monkeypatch
):
    async def concerns():
        found = await metrics(site)
        return {key[1] for key, value in found.items() if key[0] == "backup_concern" and value}

    assert not await concerns() - {"disk_filling"}
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=10**12))
    stick = tmp_path_factory.mktemp("media") / "stick"
    await site.set("backup", folder=str(stick / "soildaq"))
    await until(lambda: site.service.backups.state().warnings)
    assert await concerns() == {"failed"}
    assert (await metrics(site))["last_backup_timestamp_seconds",] == 0
    stick.mkdir()
    made_at = datetime.fromisoformat((await site.post("/settings/backup"))["last_at"])
    assert (await metrics(site))["last_backup_timestamp_seconds",] >= made_at.timestamp() - 1
    assert await concerns() == set()
    with time_machine.travel(datetime.now(UTC) + timedelta(hours=26)):
        assert await concerns() == {"late"}
    usage = usage._replace(free=1)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    await site.set("backup", folder=str(stick / "soildaq"), keep=3)
    await until(lambda: site.service.backups.state().warnings)
    assert await concerns() == {"disk_filling"}


async def test_dashboards_are_still_answered_while_the_journal_cannot_be_written(site):
    async def is_writable():
        return (await metrics(site))["journal_writable",]

    await field_test(site, "A")
    assert await is_writable()
    with closing(sqlite3.connect(site.folder / "lab.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        await site.post("/lots/A", 503, minimum_pct=95)
        assert not await is_writable()
        assert [lot["conforms"] for lot in (await site.get("/summary"))["verdicts"]] == [None]
    await until(is_writable)


async def test_metrics_show_a_broker_setting_that_stops_all_publishing(site):
    async def is_refused():
        return (await metrics(site))["lab_file_refused",]

    assert not await is_refused()
    (site.folder / "ca.pem").write_text("not a certificate")
    table = f'[mqtt]\nurl = "mqtts://127.0.0.1:{free_port()}"\nca_file = "ca.pem"\n'
    await site.rewrite(lambda text: f"{text}\n{table}")
    await until(is_refused)


@pytest.mark.skipif(not shutil.which("promtool"), reason="needs promtool")
async def test_promtool_finds_nothing_wrong_with_the_metrics(site):
    text = (await site.client.get("/metrics")).content
    command = ["promtool", "check", "metrics"]
    done = await to_thread(subprocess.run, command, input=text, capture_output=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, b"")
