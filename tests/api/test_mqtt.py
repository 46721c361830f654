import asyncio
import json
import shutil
import socket
import subprocess
import sys
from asyncio import to_thread

import pytest
import trustme

from api.mqtt.client import Client
from benchmarks.rig import MOSQUITTO, Broker, Process, Subscriber, free_port
from simulators.wire import Wire
from tests.api.test_reports import stored
from tests.api.test_restores import a_lot, restored, saved
from tests.command import running, soildaq
from tests.site import Site, until
from tests.test_manual import blocks

pytestmark = pytest.mark.skipif(not MOSQUITTO, reason="needs mosquitto")


@pytest.fixture
async def broker(tmp_path_factory):
    broker = Broker(tmp_path_factory.mktemp("broker"))
    await broker.up()
    yield broker
    broker.stop()


@pytest.fixture
async def relayed(broker):
    """Give a wire to the broker, and the way to cut it."""
    loop, upstreams = asyncio.get_running_loop(), []

    def relay(send):
        upstreams.append(upstream := socket.create_connection(("127.0.0.1", broker.port)))
        loop.add_reader(upstream, lambda: send(upstream.recv(65536)))
        return upstream.sendall

    async def unplug():
        await wire.unplug()
        while upstreams:
            loop.remove_reader(upstreams[-1])
            upstreams.pop().close()

    await (wire := Wire(relay)).plug()
    yield wire, unplug
    await unplug()


@pytest.fixture
def subscribe():
    opened = []

    async def subscribe(*arguments):
        opened.append(subscriber := Subscriber(*arguments))
        await until(lambda: subscriber.ready)
        return subscriber

    yield subscribe
    for subscriber in opened:
        subscriber.close()


def publishing(url, prefix="lab/a", more=""):
    return lambda text: f'{text}\n[mqtt]\nurl = "{url}"\nprefix = "{prefix}"\n{more}'


async def assert_all_arrive(site, heard, prefix="lab/a"):
    events = await site.events()
    await until(lambda: len(heard.events(prefix)) >= len(events))
    assert heard.events(prefix)[: len(events)] == events


async def test_topics(broker, subscribe, open_site):
    heard, site = await subscribe(broker.port), await open_site(edit=publishing(broker.url))
    bench = site.at[0]
    await bench.start(sample="a/+/#")
    await bench.weigh(4200)
    await bench.specimen(0, 6180)
    await assert_all_arrive(site, heard)
    topics = {
        "events/lab",
        "events/bench1",
        "status",
        "stations/bench1",
        f"tests/{bench.id}/result",
    }
    assert {(m.topic, m.qos) for m in heard.messages} == {(f"lab/a/{topic}", 1) for topic in topics}
    state = await bench.state()
    await until(lambda: json.loads(heard.payloads("lab/a/stations")[-1]) == state)
    late = await subscribe(broker.port)
    await until(lambda: len(late.messages) == 3)
    assert json.loads(late.payloads("lab/a/tests")[0]) == (await bench.test())["result"]
    assert (await site.get("/health"))["mqtt"] == {"connected": True, "events_behind": 0}


@pytest.mark.long
async def test_a_lots_verdict_is_retained_through_outages(broker, subscribe, open_site):
    def last(topic):
        return json.loads(["{}", *heard.payloads(f"lab/a/lots/{topic}")][-1])

    heard, site = await subscribe(broker.port), await open_site(edit=publishing(broker.url))
    name, topic = "a/+/#\tĐ", "a%2F%2B%2F%23%09%C4%90"
    path = await stored(site, lot=name, field_wet_density_t_m3=1.97)
    await until(lambda: last(topic).get("id") == name)
    broker.stop()
    await site.post(f"/lots/{topic}", minimum_pct=95)
    await site.post(f"/lots/{topic}/approve", operator="S")
    for number in range(25):  # so that it is not among the newest
        await stored(site, lot=f"Later {number}")
    signed = (await site.get("/lots"))["verdicts"][-1]
    await site.stop()
    await broker.up()
    await site.serve()
    await until(lambda: last(topic) == signed)
    assert (signed["conforms"], signed["report"]) == (True, f"Lot {name}-R1")
    await site.post(f"{path}/amendments", quantity="lot", value="B", reason="Slip", operator="T")
    await until(lambda: last("B") and last(topic)["report"] is None)
    heard = await subscribe(broker.port)
    await until(lambda: last(topic).get("tests") == 0)


async def test_the_manuals_program_prints_what_it_says(broker, open_site):
    [program], [printed] = (blocks("docs/mqtt.md", language) for language in ("python", "text"))
    site = await open_site(edit=publishing(broker.url, "soildaq/site"))
    await stored(site, lot="EW-12", field_wet_density_t_m3=1.97)
    await site.post("/lots/EW-12", minimum_pct=95)
    program = program.replace("1883", str(broker.port))
    reader = Process(site.folder / "printed.txt", sys.executable, "-c", program)
    reader.start()
    try:
        await until(lambda: printed.splitlines()[0] in reader.log.read_text())
        await site.post("/lots/EW-12/approve", operator="S")
        await until(lambda: reader.log.read_text().endswith(printed))
    finally:
        reader.stop()


async def test_online_comes_after_the_states_that_it_vouches_for(broker, subscribe, open_site):
    heard = await subscribe(broker.port)
    await open_site(edit=publishing(broker.url))
    await until(lambda: heard.payloads("lab/a/status") and heard.payloads("lab/a/stations"))
    topics = [message.topic for message in heard.messages]
    assert topics.index("lab/a/stations/bench1") < topics.index("lab/a/status")


async def test_a_stop_that_meets_the_brokers_greeting_is_not_lost(broker):
    client = Client("127.0.0.1", broker.port)
    connecting = asyncio.create_task(client.__aenter__())
    in_time = asyncio.get_running_loop().create_future()
    client._connected.add_done_callback(lambda _: in_time.set_result(connecting.cancel()))
    await asyncio.wait([connecting])
    client.release()
    assert connecting.cancelled() == await in_time  # on a busy machine it may have finished first


@pytest.mark.parametrize(
    ("line", "says"), [('password = "p"', "beside a username"), ('ca_file = "ca.pem"', "mqtts://")]
)
def test_a_setting_that_would_be_ignored_is_refused(tmp_path, line, says):
    (tmp_path / "ca.pem").touch()
    (tmp_path / "lab.toml").write_text(
        f'[lab]\nname = "L"\n[http]\nport = 0\n[mqtt]\nurl = "mqtt://127.0.0.1:{free_port()}"\n{line}\n'
    )
    assert says in soildaq("check", cwd=tmp_path, expect=2).stderr


async def test_a_backlog_never_retains_a_result_that_was_replaced(broker, subscribe, open_site):
    heard, site = await subscribe(broker.port), await open_site()
    path = await stored(site)
    test = await site.post(
        f"{path}/amendments", quantity="filled_mould_g", specimen=2, value=6280, reason="Slip"
    )
    await site.stop()
    site.edit = publishing(broker.url)
    await site.serve()
    await assert_all_arrive(site, heard)
    results = await until(lambda: heard.payloads("lab/a/tests"))
    assert [*map(json.loads, results)] == [test["result"]]


async def test_a_broker_that_refuses_a_message_is_explained(tmp_path_factory, open_site):
    broker = Broker(tmp_path_factory.mktemp("broker"), "allow_anonymous true\nmax_packet_size 1500")
    await broker.up()
    try:
        site = await open_site(edit=publishing(broker.url))
        await stored(site, description="x" * 2000)
        await until(lambda: "limit of size" in (site.service.publisher.problem or ""))
    finally:
        broker.stop()


async def test_two_laboratories_share_a_broker(broker, subscribe, tmp_path_factory):
    heard = await subscribe(broker.port)
    async with (
        Site(tmp_path_factory.mktemp("a"), edit=publishing(broker.url)) as one,
        Site(tmp_path_factory.mktemp("b"), edit=publishing(broker.url, "lab/b")) as other,
    ):
        for site, prefix in ((one, "lab/a"), (other, "lab/b")):
            await site.at[0].begin(sample=prefix)
            await assert_all_arrive(site, heard, prefix)
        assert heard.payloads("lab/a/status") == heard.payloads("lab/b/status") == ["online"]


async def test_status_follows_kills_restarts_and_clean_stops(broker, subscribe, open_site):
    async def retained():
        fresh = await subscribe(broker.port)
        return (await until(lambda: fresh.payloads("lab/a/status")))[0]

    heard, site = await subscribe(broker.port), await open_site(edit=publishing(broker.url))
    for kill in (True, False):
        process = await site.serve_apart()
        await until(lambda: heard.payloads("lab/a/status")[-1:] == ["online"])
        assert await retained() == "online"
        await to_thread(process.stop, kill=kill)
        await until(lambda: heard.payloads("lab/a/status")[-1] == "offline")
        assert await retained() == "offline"


async def test_what_was_queued_for_an_absent_broker_survives_a_kill(broker, subscribe, open_site):
    heard = await subscribe(broker.port)
    broker.stop()
    site = await open_site(edit=publishing(broker.url))
    process, bench = await site.serve_apart(), site.at[0]
    await bench.begin()
    await bench.compact([1])
    assert (await site.get("/health"))["mqtt"]["connected"] is False
    process.stop(kill=True)
    await broker.up()
    await site.serve_apart()
    await assert_all_arrive(site, heard)
    assert (
        sum(
            event["data"].get("blows", 0)
            for event in heard.events("lab/a")
            if "count" in event["data"]
        )
        == 25
    )


async def test_unacknowledged_events_come_again_with_the_same_seq(
    broker, relayed, subscribe, open_site
):
    wire, unplug = relayed
    heard, site = (
        await subscribe(broker.port),
        await open_site(edit=publishing(wire.address("mqtt"))),
    )
    await assert_all_arrive(site, heard)
    publisher = site.service.publisher
    await until(lambda: publisher.acknowledged == len(heard.events("lab/a")))
    wire.silent, cursor = True, publisher.acknowledged  # the broker hears, but is not heard
    await site.at[0].begin()
    await site.at[0].compact()
    assert publisher.acknowledged == cursor < len(heard.events("lab/a"))
    await unplug()
    wire.silent = False
    await wire.plug()
    await assert_all_arrive(site, heard)
    assert len(heard.payloads("lab/a/events")) > len(heard.events("lab/a"))
    await site.stop()


async def test_what_a_killed_broker_had_just_acknowledged_comes_again(
    broker, relayed, subscribe, open_site
):
    def verdicts():
        return [json.loads(text) for text in heard.payloads("lab/a/lots/Old")]

    (wire, unplug), heard = relayed, await subscribe(broker.port)
    site = await open_site(edit=publishing(wire.address("mqtt")))
    for lot in ("Old", *map(str, range(21))):  # so that it is not among the newest
        await stored(site, lot=lot, field_wet_density_t_m3=1.97)
    await site.post("/lots/Old", minimum_pct=95)
    await until(lambda: any(verdict["conforms"] for verdict in verdicts()))
    publisher, events = site.service.publisher, await site.events()
    await until(lambda: publisher.acknowledged == events[-1]["seq"])
    await unplug()
    broker.stop(kill=True)  # it has saved nothing
    await until(lambda: publisher.problem)
    assert (await site.get("/health"))["mqtt"] == {"connected": False, "events_behind": 0}
    await site.stop()
    await broker.up()
    heard = await subscribe(broker.port)
    await wire.plug()
    await site.serve()
    await until(lambda: events[-1] in heard.events("lab/a") and verdicts())
    assert heard.events("lab/a")[:40] == events[-40:] and verdicts()[-1]["conforms"]
    await site.stop()


async def test_a_stop_behind_a_backlog_still_says_offline(broker, relayed, subscribe, open_site):
    wire, _ = relayed
    heard = await subscribe(broker.port)
    site = await open_site(edit=publishing(wire.address("mqtt")))
    await assert_all_arrive(site, heard)
    wire.silent = True
    await site.at[0].begin()
    await site.at[0].compact()
    await site.stop()
    await until(lambda: heard.payloads("lab/a/status")[-1] == "offline")


async def test_a_broker_that_never_answers_delays_nothing(open_site):
    await (wire := Wire(lambda send: lambda data: None)).plug()
    site = await open_site(edit=publishing(wire.address("mqtt")))
    await site.at[0].begin()
    assert (await site.get("/health"))["mqtt"]["events_behind"] > 5
    await site.stop()
    await wire.unplug()


# paho leaves the socket of a failed handshake to the garbage collector.
@pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning")
async def test_tls_and_a_password_that_is_never_shown(tmp_path, subscribe, open_site, caplog):
    caplog.set_level("DEBUG")
    authority, secret = trustme.CA(), "correct-horse"
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "own.pem"
    )
    await to_thread(
        subprocess.run,
        ["mosquitto_passwd", "-b", "-c", tmp_path / "passwords", "lab", secret],
        check=True,
    )
    broker = Broker(
        tmp_path,
        f"certfile {tmp_path}/own.pem\nkeyfile {tmp_path}/own.pem\n"
        f"password_file {tmp_path}/passwords",
    )
    await broker.up()
    try:
        heard = await subscribe(
            broker.port,
            lambda c: (c.tls_set(tmp_path / "ca.pem"), c.username_pw_set("lab", secret)),
        )
        site = await open_site()
        for user, more, says in [
            (f"lab:{secret}@", "", "certificate"),
            (f"lab:{secret}x@", 'ca_file = "ca.pem"', "authorized"),
            ("", f'ca_file = "ca.pem"\nusername = "lab"\npassword = "{secret}"', None),
        ]:
            await site.stop()
            site.edit = publishing(f"mqtts://{user}127.0.0.1:{broker.port}", more=more)
            await site.serve()
            await until(
                lambda says=says: (
                    says in (site.service.publisher.problem or "")
                    if says
                    else not site.service.publisher.problem
                )
            )
        await assert_all_arrive(site, heard)
        assert secret not in caplog.text + repr(site.service.lab.file) + str(await site.events())
        await site.stop()
    finally:
        broker.stop()


@pytest.mark.parametrize(
    "line",
    [
        'url = "http://lab:correct-horse@h"',
        'password = ["correct-horse"]',
        'password = "correct-horse\\q"',
    ],
)
def test_a_bad_lab_file_does_not_echo_the_password(tmp_path, line):
    (tmp_path / "lab.toml").write_text(f'[lab]\nname = "L"\n[mqtt]\n{line}\n')
    assert "correct-horse" not in soildaq("serve", cwd=tmp_path, expect=2).stderr


LIKE_WINDOWS = """
import asyncio
class Proactor(asyncio.SelectorEventLoop):
    def add_reader(self, *_): raise NotImplementedError
asyncio.DefaultEventLoopPolicy._loop_factory = Proactor
from api.cli import main
main()
"""


async def test_the_demo_publishes_where_the_default_loop_has_no_add_reader(
    broker, subscribe, tmp_path
):
    heard = await subscribe(broker.port)
    with running(
        "demo",
        "--port",
        0,
        "--mqtt",
        broker.url,
        cwd=tmp_path,
        command=[sys.executable, "-c", LIKE_WINDOWS],
    ):
        assert await until(
            lambda: any(e["type"] == "value_recorded" for e in heard.events("soildaq/demo"))
        )


async def test_a_broker_that_is_added_or_changed_needs_no_restart(broker, subscribe, site):
    heard = await subscribe(broker.port)
    await site.rewrite(publishing(broker.url, more='username = "me"\npassword = "hunter2"'))
    await assert_all_arrive(site, heard)
    await site.rewrite(lambda text: text.replace("lab/a", "lab/b"))
    await assert_all_arrive(site, heard, "lab/b")
    await site.set("stations", "bench1")
    await until(lambda: heard.payloads("lab/b/stations/bench1")[-1] == "")
    assert heard.payloads("lab/a/status") == ["online", "offline"]
    assert not any(
        b"hunter2" in path.read_bytes()
        for path in site.folder.glob("lab.db*")
        if "lock" not in path.name
    )


async def test_a_restore_is_told_and_takes_back_what_was_retained(broker, subscribe, open_site):
    heard, site = await subscribe(broker.port), await open_site(edit=publishing(broker.url))
    backup = saved(site)
    test = await a_lot(site)
    await until(lambda: heard.payloads("lab/a/lots/L") and heard.payloads(f"lab/a{test}/result"))
    await restored(site, backup)
    for topic in ("lab/a/lots/L", f"lab/a{test}/result"):
        await until(lambda topic=topic: heard.payloads(topic)[-1] == "")
    assert json.loads(heard.payloads("lab/a/restored")[0])["data"]["lots"] == ["L"]
    numbers = [event["seq"] for event in heard.events("lab/a")]  # which refuses a reused number
    assert numbers == sorted(numbers)


def by_mosquittos_recipe(folder, name):
    """Make an authority and a broker's certificate, with the commands of mosquitto-tls(7)."""
    for command in (
        f"req -new -x509 -nodes -extensions v3_ca -subj /CN={name} -keyout ca.key -out {name}.pem",
        "req -new -nodes -subj /CN=localhost -keyout server.key -out server.csr",
        f"x509 -req -in server.csr -CA {name}.pem -CAkey ca.key -CAcreateserial -out server.crt",
    ):
        subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
@pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning")
@pytest.mark.parametrize(
    ("host", "trusted", "connects"),
    [("localhost", "ours", True), ("localhost", "another", False), ("127.0.0.1", "ours", False)],
)
async def test_tls_by_mosquittos_own_recipe(tmp_path, open_site, host, trusted, connects):
    for name in ("another", "ours"):
        await to_thread(by_mosquittos_recipe, tmp_path, name)
    files = f"certfile {tmp_path}/server.crt\nkeyfile {tmp_path}/server.key"
    await (broker := Broker(tmp_path, f"allow_anonymous true\n{files}")).up()
    try:
        edit = publishing(f"mqtts://{host}:{broker.port}", more=f'ca_file = "{trusted}.pem"')
        publisher = (await open_site(edit=edit)).service.publisher
        await until(lambda: not publisher.problem or "certificate" in publisher.problem)
        assert (publisher.problem is None) == connects, publisher.problem
    finally:
        broker.stop()
