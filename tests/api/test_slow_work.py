"""The bench never waits for a console, an export or a shared pool of threads."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import psutil
import pytest

from benchmarks.rig import SOILDAQ, free_port, listens
from simulators.bench import lab_file
from tests.api.test_reports import SIGNED, fetch, stored
from tests.site import until

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit and pipe sizes")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The temporary folder of the service and its workers."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return folder


async def stuck_worker(site, service, path):
    """Stop the worker that answers a route, as if its next job took for ever."""
    before = set(service.children())
    await fetch(site, path)
    (worker,) = set(service.children()) - before
    worker.suspend()
    return worker


@contextmanager
def asking(site, path, count):
    """Have so many clients ask, and hang up when the block ends."""
    with ExitStack() as stack:
        for _ in range(count):
            client = socket.create_connection(("127.0.0.1", site.client.base_url.port))
            stack.enter_context(client)
            client.sendall(f"GET /api/v1{path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        yield


async def test_stuck_exports_hold_up_nothing_else_and_end_with_their_clients(site, scratch):
    path, exports = await stored(site, lot="L"), site.service.workers.exports
    worker = await stuck_worker(site, psutil.Process(), "/export.csv")
    with asking(site, "/export.xlsx", 9):
        await until(lambda: exports._in_line == 9)
        refused = await fetch(site, "/export.csv", 503)
        assert (refused.json()["code"], refused.headers["retry-after"]) == ("busy", "5")
        assert (await site.post(f"{path}/approve", **SIGNED))["status"] == "approved"
        assert len((await site.get("/lots/L"))["tests"]) == 1
    await until(lambda: not worker.is_running() and not exports._in_line)
    assert b"approved" in (await fetch(site, "/export.csv")).content
    await until(lambda: not list(scratch.iterdir()))


@pytest.mark.long
@pytest.mark.parametrize("route", ["/lots/L", "/lots/L/report.pdf", "{test}/report.pdf"])
async def test_a_lot_or_a_draft_ends_with_its_client_and_has_a_queue(site, route):
    route, documents = (
        route.format(test=await stored(site, lot="L")),
        site.service.workers.documents,
    )
    worker = await stuck_worker(site, psutil.Process(), "/lots/L")
    with asking(site, route, 65):
        await until(lambda: documents._in_line == 65)
        assert "retry-after" in (await fetch(site, route, 503)).headers
        await site.post("/lots/L", 503, minimum_pct=95, k=1)
    await until(lambda: not worker.is_running() and not documents._in_line)
    assert (await site.get("/lots/L"))["specification"] is None


async def test_a_worker_that_died_is_replaced(site):
    await stored(site, lot="L")
    (worker := await stuck_worker(site, psutil.Process(), "/lots/L")).kill()
    await until(lambda: worker.status() == psutil.STATUS_ZOMBIE)
    assert (await site.get("/lots/L"))["id"] == "L"


async def test_sigterm_ends_an_export_and_leaves_nothing(site, scratch):
    process = await site.serve_apart()
    await stored(site)
    worker = await stuck_worker(site, psutil.Process(process.running.pid), "/export.csv")
    await until(lambda: not list(scratch.iterdir()))
    with asking(site, "/export.xlsx", 6):
        await until(lambda: list(scratch.iterdir()))
        process.running.terminate()
        await until(lambda: process.running.poll() == 0)
    assert (worker.is_running(), list(scratch.iterdir())) == (False, [])
    assert "Traceback" not in process.log.read_text()


async def test_no_worker_outlives_a_service_that_was_killed(site):
    process = await site.serve_apart()
    await fetch(site, "/export.csv")
    (worker,) = psutil.Process(process.running.pid).children()
    process.stop(kill=True)
    await until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)


@on_linux
async def test_an_export_with_no_room_is_a_problem_and_leaves_nothing(site, scratch):
    await stored(site, field_moisture_pct=12)
    worker = await stuck_worker(site, psutil.Process(), "/export.csv")
    worker.rlimit(psutil.RLIMIT_FSIZE, (200, 200))
    worker.resume()
    for kind in ("csv", "xlsx", "ags"):
        reply = await fetch(site, f"/export.{kind}", 503)
        assert reply.headers["content-type"] == "application/problem+json"
        assert reply.json()["code"] == "no_room"
        await until(lambda: not list(scratch.iterdir()))


@on_linux
async def test_a_paused_console_stops_neither_counting_nor_the_exit(site):
    import fcntl

    await site.stop()
    port, bench, (unread, console) = free_port(), site.at[0], os.pipe()
    os.write(console, bytes(fcntl.fcntl(console, fcntl.F_GETPIPE_SZ)))
    (site.folder / "lab.toml").write_text(lab_file(site.benches, port=port))
    options = {"cwd": site.folder, "stdout": console, "stderr": console}
    with await asyncio.to_thread(subprocess.Popen, [SOILDAQ, "serve"], **options) as service:
        try:
            await until(lambda: listens(port))
            await site.connect(f"http://127.0.0.1:{port}")
            await bench.until(lambda s: s["compactor"]["connected"] and s["balance"]["stable"])
            await bench.begin()
            await bench.compact()
            await bench.step(quantity="filled_mould_g")
            service.send_signal(signal.SIGTERM)
            await until(lambda: service.poll() == 0)
        finally:
            service.kill()
            os.close(unread)
            os.close(console)


FLOOD = """
import logging, sys
from api.cli.log import queued_log
with queued_log(logging.INFO):
    for n in range(5000):
        logging.info("%d %s", n, "x" * 100)
    print(flush=True)
    sys.stdin.readline()
    logging.info("the last")
"""


def test_a_log_that_is_held_up_drops_lines_and_says_how_many():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", FLOOD], text=True, **pipes) as flood:
        flood.stdout.readline()  # all were logged, though none had been read
        lines = [flood.stderr.readline() for _ in range(900)]
        print(file=flood.stdin, flush=True)
        lines += flood.stderr.readlines()
    gaps = [int(line.split()[0]) for line in lines if "were dropped" in line]
    assert gaps and len(lines) - len(gaps) + sum(gaps) == 5001
    assert "the last" in lines[-1]


async def test_nothing_waits_for_the_loops_shared_pool(open_site):
    site = await open_site(edit=lambda text: text.replace("tcp://127.0.0.1", "tcp://localhost"))
    bench, loop, release = site.at[0], asyncio.get_running_loop(), threading.Event()
    site.service.accounts.add("A", "signatory", "a long password")
    loop.set_default_executor(ThreadPoolExecutor(1))
    full = loop.run_in_executor(None, release.wait)
    try:
        await site.post("/login", name="A", password="a long password")
        await site.post(f"{await stored(site)}/approve")
        await site.stop()
        await site.serve()
        await site.post("/login", name="A", password="a long password")
        await bench.until(lambda state: state["compactor"]["connected"])
    finally:
        release.set()
        await full
