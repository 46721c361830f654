import asyncio
import shutil
import subprocess
import time
from asyncio import to_thread
from contextlib import AsyncExitStack, asynccontextmanager
from itertools import count

import pytest
from pymodbus.framer import FramerRTU

from config.model import Compactor as Settings
from config.profiles import PROFILES
from drivers.counter.links import open_links
from drivers.counter.polling import watch_counter
from drivers.protocols.registers import Block, CounterError, blocks, decode
from drivers.setup import proving
from simulators.compactor import Compactor, modbus_wire
from simulators.wire import Wire
from tests.drivers.listening import listening, needs_pty
from tests.site import until


def settings(port="tcp://127.0.0.1:502", **keys):
    return Settings.model_validate({"port": port, "poll_s": 0.01, "blows": {"address": 0}} | keys)


def counted(poll):
    return poll.counts


@pytest.fixture(params=["tcp", pytest.param("rtu", marks=needs_pty), "rtu over a socket"])
async def line(request, tmp_path):
    """Three counters, with device ids 1 to 3."""
    compactors = [Compactor(speed=1000, count=70_000 * n, device_id=n) for n in (1, 2, 3)]
    link = tmp_path / "line" if request.param == "rtu" else None
    wire = modbus_wire(compactors, rtu=request.param != "tcp", link=link)
    await wire.plug()
    yield compactors, wire, wire.address("tcp" if request.param == "tcp" else "socket")
    await wire.unplug()


@asynccontextmanager
async def polling(*every):
    with open_links(dict(enumerate(every))) as links:
        async with AsyncExitStack() as stack:
            yield [
                await stack.enter_async_context(listening(watch_counter, each, links[index]))
                for index, each in enumerate(every)
            ]


async def test_it_starts_alone_and_survives_silence_and_replugging(line):
    (compactor, *_), wire, port = line
    await wire.unplug()
    mapped = {"drops": {"address": 2}, "drop_height": {"address": 4, "bits": 16, "scale_mm": 0.1}}
    async with polling(settings(port, **mapped)) as (heard,):
        assert port in (await heard.next(bool)).problem
        await wire.plug()
        assert (await heard.next(counted)).counts == (70_000, 70_000, 300)
        wire.silent = True
        assert "does not answer" in (await heard.next(lambda poll: poll.problem)).problem
        await compactor.strike(7)
        wire.silent = False
        assert (await heard.next(counted)).counts.blows == 70_007
        assert all([(await heard.next(bool)).counts for _ in range(3)])
        await wire.unplug()
        await heard.next(lambda poll: poll.problem)
        await compactor.strike(2)
        await wire.plug()
        assert (await heard.next(counted)).counts.blows == 70_009


async def test_garbage_is_no_count(line):
    _, wire, port = line
    wire.garbled = True
    async with polling(settings(port)) as (heard,):
        assert (await heard.next(bool)).counts is None
        wire.garbled = False
        assert (await heard.next(counted)).counts.blows == 70_000


async def test_dead_devices_do_not_starve_a_live_one(line):
    compactors, _, port = line
    compactors[1].silent = True
    async with polling(*(settings(port, device_id=n) for n in (1, 2, 9))) as (live, dead, absent):
        for _ in range(2):
            await dead.next(lambda poll: poll.problem)
        assert {poll.counts for poll in live} == {(70_000, None, None)}
        assert len(live) > 5 * (len(dead) + len(absent))
        compactors[1].silent = False
        assert (await dead.next(counted)).counts.blows == 140_000


@pytest.mark.parametrize("delay_s", [0.3, 1.9])
async def test_a_late_reply_never_answers_another_request(line, delay_s):
    (late, *_), _, port = line
    late.drop_mm, late.drops = 0.7, 3  # two blocks of one size, which a late reply would swap
    mapped = {"drops": {"address": 4}, "timeout_s": 0.2}
    async with polling(
        settings(port, **mapped), settings(port, device_id=2, timeout_s=0.2)
    ) as heard:
        await heard[0].next(counted)
        late.delay_s = delay_s
        for _ in range(3):
            await heard[0].next(lambda poll: poll.problem)
        late.delay_s = 0
        await heard[0].next(counted)
    assert {poll.counts for poll in heard[0]} == {None, (70_000, 7 << 16, None)}
    assert {poll.counts for poll in heard[1]} <= {None, (140_000, None, None)}


@pytest.mark.parametrize("blows", [{"address": 900}, {"address": 0, "table": "holding"}])
async def test_a_wrong_map_gives_no_count(line, blows):
    async with polling(settings(line[2], blows=blows)) as (heard,):
        assert "table and address" in (await heard.next(bool)).problem


@pytest.mark.parametrize(
    ("blows", "fault", "says"),
    [
        ({"address": 0}, None, None),
        ({"address": 1}, None, "off by one (try address = 0, which reads 70010)"),
        ({"address": 0}, "low_word_first", 'try word_order = "little"'),
        ({"address": 0, "word_order": "little"}, None, 'try word_order = "big"'),
        ({"address": 0, "table": "holding"}, None, 'try table = "input"'),
        ({"address": 0}, "bouncing", "gained 20, not 10. The contact probably bounces"),
        ({"address": 2}, "missing_drops", "gained 0"),
        ({"address": 6}, None, "nothing near it moved"),
    ],
)
async def test_a_proving_run(line, blows, fault, says):
    (compactor, *_), _, port = line
    mapped = settings(port, blows=blows)
    setattr(compactor, fault or "struck", True)
    with open_links({"auto": mapped}) as links:
        before = await proving.survey(mapped, links["auto"])
        await compactor.strike(10)
        found = proving.fault(mapped.blows, before, await proving.survey(mapped, links["auto"]), 10)
    assert found is None if says is None else says in found


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll")
@pytest.mark.parametrize("line", ["tcp", pytest.param("rtu", marks=needs_pty)], indirect=True)
async def test_mbpoll_reads_the_simulated_compactor(line):
    _, wire, port = line
    where = (
        ["-p", str(wire.tcp_port), "127.0.0.1"]
        if wire.tcp_port
        else ["-m", "rtu", "-P", "none", port]
    )
    command = ["mbpoll", "-1", "-0", "-B", "-a", "2", "-t", "3:int", "-r", "0", "-c", "2", *where]
    done = await to_thread(subprocess.run, command, capture_output=True, text=True, check=True)
    assert done.stdout.split()[-4:] == ["[0]:", "140000", "[2]:", "140000"]


@pytest.mark.parametrize(
    ("register", "blows"),
    [({}, 0x8001_0002), ({"word_order": "little"}, 0x0002_8001), ({"bits": 16}, 0x8001)],
)
def test_widths_and_word_orders(register, blows):
    mapped = settings(blows={"address": 0, **register})
    assert decode(mapped, {Block("input", 0, 2): [0x8001, 2]}).blows == blows


def test_a_count_beyond_the_modulus_is_refused():
    with pytest.raises(CounterError, match="word_order"):
        decode(settings(blows={"address": 0, "modulus": 10_000}), {Block("input", 0, 2): [5, 0]})


def test_only_registers_that_touch_are_read_together():
    mapped = settings(drops={"address": 2}, drop_height={"address": 5, "bits": 16})
    assert blocks(mapped) == [("input", 0, 4), ("input", 5, 1)]


def test_profiles_give_each_channels_map():
    for name in PROFILES:
        assert Settings.model_validate({"port": "COM4", "profile": name}).blows.bits in (16, 32)
    moxa = {"port": "COM4", "profile": "moxa-iologik-e1200", "channel": 2, "drops_channel": 3}
    assert blocks(Settings.model_validate(moxa)) == [("input", 20, 4)]
    autonics = Settings.model_validate(
        {"port": "COM4", "profile": "autonics-ct", "blows": {"modulus": 10_000}}
    )
    assert (autonics.blows.address, autonics.blows.rolls_over_at, autonics.framing) == (
        1003,
        10_000,
        "8N2",
    )


async def test_replies_queued_in_a_stall_do_not_swap_two_channels_of_one_device():
    compactor, queued = Compactor(count=1000), asyncio.Queue()
    compactor.drops, device, answering = 1020, modbus_wire([compactor], rtu=True), asyncio.Event()

    def session(send):
        receive = device._session(send)
        return lambda request: queued.put_nowait(lambda: receive(request))

    async def answer_in_turn():
        while True:
            request = await queued.get()
            await answering.wait()
            await asyncio.sleep(0.1)  # the device's own pace
            request()

    await (wire := Wire(session)).plug()
    task, port = asyncio.create_task(answer_in_turn()), wire.address("socket")
    async with polling(settings(port), settings(port, blows={"address": 2})) as channels:
        await until(lambda: queued.qsize() >= 3)
        answering.set()
        await until(lambda: all(sum(map(bool, map(counted, heard))) > 3 for heard in channels))
    task.cancel()
    await wire.unplug()
    assert [{poll.counts.blows for poll in heard if poll.counts} for heard in channels] == [
        {1000},
        {1020},
    ]


def framed(text):
    frame = bytes.fromhex(text)
    return frame + FramerRTU.compute_CRC(frame).to_bytes(2)


@pytest.mark.parametrize(
    ("delays_s", "extra"),
    [
        pytest.param({7: 2.0, 8: 0.45}, None, id="two late replies"),
        pytest.param({}, "the same", id="a reply sent twice"),
        pytest.param({}, "018405", id="an acknowledgement first"),
        pytest.param({}, "010304 00000007", id="another's reply first"),
    ],
)
async def test_a_line_that_falls_one_behind_never_gives_a_channel_anothers_count(delays_s, extra):
    counts, queued = {0: 1000, 10: 7}, asyncio.Queue()

    async def answer_in_turn():
        for turn in count(1):
            send, request = await queued.get()
            reply = framed(f"010404 {counts[request[3]]:08x}")
            if turn == 7 and extra:
                await asyncio.sleep(0.05)
                send(reply if extra == "the same" else framed(extra))
            await asyncio.sleep(delays_s.get(turn, 0.05))  # the device's own pace
            send(reply)

    await (wire := Wire(lambda send: lambda request: queued.put_nowait((send, request)))).plug()
    task, port = asyncio.create_task(answer_in_turn()), wire.address("socket")
    async with polling(*(settings(port, blows={"address": at}) for at in counts)) as channels:
        await until(lambda: all(sum(map(bool, map(counted, heard))) > 7 for heard in channels))
    task.cancel()
    await wire.unplug()
    assert [{p.counts.blows for p in heard if p.counts} for heard in channels] == [{1000}, {7}]


async def test_a_tcp_devices_channels_share_one_connection_through_an_outage():
    compactor, sessions = Compactor(count=1000), []
    compactor.drops, device = 7, modbus_wire([compactor], rtu=False)
    await (wire := Wire(lambda send: sessions.append(send) or device._session(send))).plug()
    async with polling(
        *(settings(wire.address("tcp"), blows={"address": at}) for at in (0, 2))
    ) as channels:
        for connections in (1, 2):
            await wire.plug()
            assert [(await heard.next(counted)).counts.blows for heard in channels] == [1000, 7]
            assert len(sessions) == connections
            await wire.unplug()
            for heard in channels:
                await heard.next(lambda poll: "Nothing accepts" in (poll.problem or ""))


async def test_a_register_that_a_tcp_device_ignores_does_not_starve_its_other_channels():
    device, ignored = modbus_wire([Compactor()], rtu=False), []

    def session(send):
        receive = device._session(send)
        return lambda request: ignored.append(request) if request[9] else receive(request)

    await (wire := Wire(session)).plug()
    every = (settings(wire.address("tcp"), blows={"address": at}) for at in (0, 2))
    async with polling(*every) as (live, dead):
        for _ in range(4):
            assert "does not answer" in (await dead.next(bool)).problem
    await wire.unplug()
    assert len(ignored) == 1
    assert {poll.counts for poll in live} == {(5000, None, None)}


@pytest.mark.parametrize(
    ("reply", "says"),
    [
        ("010304 00000007", "answered another request"),
        ("010402 0007", "answered another request"),
        ("01840b", "does not answer its gateway"),
        ("018406", "is busy"),
        ("018404", "the device itself for a fault"),
        ("018402", "would not give input register 0"),
    ],
)
async def test_only_the_reply_that_was_asked_for_is_a_count(reply, says):
    await (wire := Wire(lambda send: lambda _: send(framed(reply)))).plug()
    blows = {"table": "input", "address": 0, "bits": 32, "word_order": "big"}
    async with polling(settings(wire.address("socket"), blows=blows)) as (heard,):
        poll = await heard.next(bool)
    await wire.unplug()
    assert poll.counts is None
    assert says in poll.problem


@pytest.mark.parametrize(
    ("answer", "says"),
    [
        (lambda ours, rest: [ours + rest], None),
        (lambda ours, rest: [bytes([byte]) for byte in ours + rest], None),
        (lambda ours, rest: [b"\0\0" + rest], "another request"),
        (lambda ours, rest: [(ours + rest) * 2], None),
        (lambda ours, rest: [ours + rest + ours + rest[:-1] + b"\7"], "another request"),
        (lambda ours, rest: [ours + rest.replace(b"\1\4", b"\2\4")], "another request"),
        (lambda ours, rest: [ours + rest.replace(b"\1\4", b"\1\3")], "another request"),
        (lambda ours, rest: [b"HTTP/1.1 400 Bad Request"], "That is no counter"),
        (lambda ours, rest: [ours + rest[:-1]], "None is a whole reply"),
        (lambda ours, rest: [ours + bytes.fromhex("0000 0005 01 04 04 0007")], "Device 1"),
    ],
)
async def test_only_a_whole_tcp_reply_to_this_request_is_a_count(answer, says):
    loop, rest = asyncio.get_running_loop(), bytes.fromhex("0000 0007 01 04 04 00000009")

    def session(send):
        return lambda request: [
            loop.call_later(n / 200, send, part) for n, part in enumerate(answer(request[:2], rest))
        ]

    await (wire := Wire(session)).plug()
    async with polling(settings(wire.address("tcp"))) as (heard,):
        poll = await heard.next(bool)
    await wire.unplug()
    assert (poll.counts is None and says in poll.problem) if says else poll.counts.blows == 9


async def test_a_stall_of_our_own_is_no_outage_of_the_counter():
    asked = []

    def session(send):
        def answer(request):
            send(request[:2] + bytes.fromhex("0000 0007 01 04 04 00000009"))
            asked.append(request)
            if len(asked) == 2:
                time.sleep(0.3)  # the whole loop stands still, with the reply on its way

        return answer

    await (wire := Wire(session)).plug()
    async with polling(settings(wire.address("tcp"), timeout_s=0.2)) as (heard,):
        await until(lambda: len(heard) > 4)
    await wire.unplug()
    assert {poll.counts for poll in heard} == {(9, None, None)}
