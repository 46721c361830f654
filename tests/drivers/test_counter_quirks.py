"""Modbus TCP devices that depart from the specification. None may give a wrong count."""

from itertools import count

import pytest

from drivers.setup.outcomes import of_a_counter
from simulators.wire import Wire
from tests.drivers.test_counter import framed, polling, settings
from tests.drivers.test_diagnosis import command, plugged
from tests.site import until

COUNTS = {0: 70_000, 10: 7}


def reply(request, *, id_plus=0, length=None, width=2):
    value = COUNTS[request[9]].to_bytes(4).ljust(width * request[11], b"\x55")
    body = request[6:8] + bytes([len(value)]) + value
    own_id = (int.from_bytes(request[:2]) + id_plus).to_bytes(2)
    return own_id + bytes(2) + (length or len(body)).to_bytes(2) + body


def repeating(every, answer=reply, *, also_answers=False):
    sent, turns = [], count(1)

    def answers(request):
        if next(turns) % every or not sent:
            sent.append(answer(request))
            return sent[-1]
        last = sent[-1]
        sent.extend([answer(request)] * also_answers)
        return last + sent[-1] * also_answers

    return answers


def device(answer):
    return plugged(Wire(lambda send: lambda request: send(answer(request))))


QUIRKS = {
    "a length of 6": (lambda: lambda asked: reply(asked, length=6), "wrong length"),
    "an id too high": (lambda: lambda asked: reply(asked, id_plus=1), "one too high"),
    "wide registers": (lambda: lambda asked: reply(asked, width=4), "four bytes wide"),
    "FF first": (lambda: lambda asked: b"\xff" + reply(asked), "byte FF"),
    "a repeat in place of a reply": (lambda: repeating(3), "repeats its last"),
    "a repeat before a reply": (lambda: repeating(3, also_answers=True), "repeats its last"),
    "all of them": (
        lambda: repeating(3, lambda asked: b"\xff" + reply(asked, id_plus=1, length=6, width=4)),
        "one too high",
    ),
}


@pytest.mark.parametrize("quirk", QUIRKS)
async def test_each_is_named_and_each_channel_has_its_own_count(quirk):
    make, says = QUIRKS[quirk]
    async with (
        device(make()) as wire,
        polling(*(settings(wire.address("tcp"), blows={"address": at}) for at in COUNTS)) as heard,
    ):
        await until(lambda: all(len(polls) > 10 for polls in heard))
    for polls, right in zip(heard, COUNTS.values(), strict=True):
        assert {poll.problem or poll.counts.blows for poll in polls} == {right}
        assert says in of_a_counter(polls[-1]).words


async def test_a_sound_device_has_none():
    async with device(reply) as wire, polling(settings(wire.address("tcp"))) as (heard,):
        await until(lambda: len(heard) > 5)
    assert of_a_counter(heard[-1]) == (True, "blows 70000")


@pytest.mark.parametrize(
    ("answer", "scheme", "keys", "says"),
    [
        (lambda: repeating(1), "tcp", {}, "keeps repeating its last reply"),
        (QUIRKS["wide registers"][0], "tcp", {"drops": {"address": 2}}, "four bytes for each"),
        (QUIRKS["wide registers"][0], "tcp", {"transaction_ids": False}, "four bytes for each"),
        (lambda: lambda _: framed("010408 00000007 00000009"), "socket", {}, "four bytes for each"),
        (lambda: lambda asked: asked[:6] + b"\1\x84\2", "tcp", {}, "Modbus exception 2"),
        (lambda: lambda asked: asked, "tcp", {"blows": {"address": 0x200}}, "does not answer"),
    ],
)
async def test_what_cannot_be_read_safely_is_named(answer, scheme, keys, says):
    async with (
        device(answer()) as wire,
        polling(settings(wire.address(scheme), **keys)) as (heard,),
    ):
        problem = (await heard.next(lambda poll: poll.problem)).problem
    assert says in problem and "polls" not in problem and "wires" not in problem


async def test_check_names_a_quirk_that_the_first_reply_lacks(tmp_path):
    async with device(repeating(3)) as wire:
        lab = f"[compactors.c]\nport = '{wire.address('tcp')}'\nblows = {{ address = 0 }}\n"
        code, printed = await command(tmp_path, "check", lab=lab)
    assert code == 0 and "repeats its last" in printed
