"""Counters that store or clear their counts in other ways, and the lines that they hang on."""

import asyncio

import pytest

from drivers.counter.links import open_links
from drivers.protocols.modbus_messages import rtu_frames
from drivers.protocols.registers import Block, CounterError, decode
from drivers.setup import proving
from simulators.compactor import Compactor, modbus_wire
from simulators.wire import Wire
from tests.drivers.test_counter import counted, framed, polling, settings
from tests.drivers.test_diagnosis import command, plugged
from tests.site import until

# Besides 1000: those at which a request, less or plus one byte, has the form and CRC of a reply.
ECHO_LIKE = [(1000, 16), (1024, 32)] + [
    (address, 16)
    for address in range(512, 768)
    if any(rtu_frames(framed(f"0104 {address:04x} 0001")[:7]))
]


@pytest.mark.parametrize(("address", "bits"), ECHO_LIKE)
@pytest.mark.parametrize("present", [True, False])
async def test_a_request_is_never_a_reply(address, bits, present):
    reply = framed("010402 008c" if bits == 16 else "010404 0000008c") * present

    def session(send):
        def echo(request):
            for n, part in enumerate([request[:7], request[7:] + b"\0", reply]):
                asyncio.get_running_loop().call_later(n / 50, send, part)

        return echo

    blows = {"address": address, "bits": bits}
    async with (
        plugged(Wire(session)) as wire,
        polling(settings(wire.address("socket"), blows=blows)) as (heard,),
    ):
        await until(lambda: len(heard) > 1)
    assert {poll.counts for poll in heard} == {(140, None, None) if present else None}


@pytest.mark.parametrize("stray", [b"\0", b"\xff", b"\x01", b"\x01\x04"])
@pytest.mark.parametrize("where", ["before", "after", "later"])
async def test_a_stray_byte_loses_no_reply(stray, where):
    reply = framed("010404 0000008c")

    def session(send):
        def answer(_):
            send({"before": stray + reply, "after": reply + stray}.get(where, reply))
            asyncio.get_running_loop().call_later(0.004, send, stray * (where == "later"))

        return answer

    async with (
        plugged(Wire(session)) as wire,
        polling(settings(wire.address("socket"))) as (heard,),
    ):
        await until(lambda: len(heard) > 8)
    assert {poll.counts for poll in heard} == {(140, None, None)}


async def test_devices_behind_a_gateway_share_its_one_connection_though_one_is_dead():
    compactors = [Compactor(count=100 * n, device_id=n) for n in (1, 2, 3)]
    gateway, sessions = modbus_wire(compactors, rtu=False), []
    async with plugged(Wire(lambda send: sessions.append(send) or gateway._session(send))) as wire:
        port = wire.address("tcp")
        every = (settings(port, device_id=n, timeout_s=0.1 * (2 + n)) for n in (1, 2, 3))
        async with polling(*every) as heard:
            assert [(await each.next(counted)).counts.blows for each in heard] == [100, 200, 300]
            compactors[1].silent = True
            await heard[1].next(lambda poll: poll.problem)
            await heard[0].next(counted)
            assert len(sessions) == 1  # now, since to stop a poll in mid-question closes it
            assert {poll.counts.blows for poll in heard[2]} == {300}


@pytest.mark.parametrize("declared", [False, True])
async def test_replies_whose_transaction_id_is_always_zero(declared):
    reply = bytes.fromhex("0000 0000 0007 01 04 04 00000009")
    async with (
        plugged(Wire(lambda send: lambda _: send(reply))) as wire,
        polling(settings(wire.address("tcp"), transaction_ids=not declared)) as (heard,),
    ):
        poll = await heard.next(bool)
    assert poll.counts.blows == 9 if declared else "transaction_ids = false" in poll.problem


@pytest.mark.parametrize(
    ("register", "words", "count"),
    [
        ({"encoding": "float32"}, [0x430C, 0], 140),
        ({"encoding": "float32", "word_order": "little"}, [0, 0x430C], 140),
        ({"encoding": "bcd"}, [0x0001, 0x2345], 12_345),
        ({"encoding": "bcd", "bits": 16}, [0x0140, 7], 140),
        ({"encoding": "bcd"}, [0, 0x008C], None),
        ({"encoding": "float32"}, [0, 140], None),  # an integer
        ({"encoding": "float32"}, [0x430C, 0x8000], None),  # 140.5
        ({"encoding": "float32"}, [0xC30C, 0], None),  # negative
        ({"encoding": "float32"}, [0x7FC0, 0], None),  # not a number
        ({"encoding": "float32"}, [0x4B80, 0], None),  # too large to go up by one
    ],
)
def test_encodings(register, words, count):
    mapped, replies = settings(blows={"address": 0, **register}), {Block("input", 0, 2): words}
    if count is None:
        with pytest.raises(CounterError, match="Check encoding"):
            decode(mapped, replies)
    else:
        assert decode(mapped, replies).blows == count


LITTLE, FLOAT = {"word_order": "little"}, {"encoding": "float32"}


@pytest.mark.parametrize(
    ("stored", "count", "blows", "mapped", "display", "says"),
    [
        (FLOAT, 140, 10, LITTLE, None, "may be that the count is a float"),
        (FLOAT, 140, 10, {"bits": 16}, None, "may be that the count is a float"),
        (FLOAT, 140, 10, LITTLE, 140, 'try encoding = "float32", word_order = "big"'),
        (FLOAT, 140, 10, FLOAT, None, None),
        (FLOAT, 300, 10, LITTLE, None, "Probably the count is a float"),
        (FLOAT, 70, 10, LITTLE, None, "Probably the count is a float"),
        (FLOAT, 5000, 10, {}, None, "Probably the count is a float"),
        ({}, 17_164, 10, {}, None, "--display"),
        ({}, 17_164, 10, {}, 17_164, None),
        ({}, 5000, 10, {}, 4000, "its display showed 4000"),
        ({"encoding": "bcd"}, 140, 10, {}, None, "Probably the count is BCD"),
        ({"encoding": "bcd"}, 195, 10, {}, None, "Probably the count is BCD"),
        ({"encoding": "bcd"}, 140, 6, {}, None, "may be that the count is BCD"),
        ({"encoding": "bcd"}, 0, 6, {}, 0, "10 blows or more"),
        ({"encoding": "bcd"}, 140, 10, {"encoding": "bcd"}, None, None),
        ({}, 16, 5, {"encoding": "bcd"}, None, "may be that the count is a plain integer"),
        ({"clears": "after_layer"}, 20, 10, {}, None, "clears itself at each layer of 25"),
        ({"clears": "on_last_blow"}, 25, 25, {}, None, "If it clears itself"),
        ({"clears": "after_layer"}, 20, 10, {"clears": "after_layer"}, None, None),
    ],
)
async def test_proving_tries_the_other_readings(stored, count, blows, mapped, display, says):
    compactor = Compactor(speed=1000, count=count)
    vars(compactor).update(stored)
    async with plugged(modbus_wire([compactor], rtu=False)) as wire:
        mapped = settings(wire.address("tcp"), blows={"address": 0, **mapped})
        with open_links({"auto": mapped}) as links:
            before = await proving.survey(mapped, links["auto"])
            await compactor.strike(blows)
            after = await proving.survey(mapped, links["auto"])
    found = proving.fault(mapped.blows, before, after, blows, display)
    assert found is None if says is None else says in found and "bounces" not in found


@pytest.mark.parametrize(("option", "code"), [([], 1), (["--display", "17164"], 0)])
async def test_the_display_settles_a_proof_with_one_enter(tmp_path, option, code):
    compactor = Compactor(count=17_164)

    def strike(line):
        if "Give exactly" in line:
            compactor.blows = compactor.drops = 17_174
            return b"\n"
        return None

    async with plugged(modbus_wire([compactor], rtu=False)) as wire:
        lab = (
            f"[compactors.c]\nport = '{wire.address('tcp')}'\nblows.address = 0\ndrops.address = 2"
        )
        found = await command(tmp_path, "check", "--prove", "c", *option, lab=lab, on_line=strike)
    assert found[0] == code, found[1]
