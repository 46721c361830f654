"""Play each transcript in this folder to the real drivers, and compare what they read.

NAME.jsonl is from `soildaq check --record`. NAME.toml says what the displays showed:

    [balances.main]
    grams = [0, 4200]      # each steady reading, in order

    [compactors.auto]
    blows = [140, 141]     # each count; or for a fault, says = "words of its message"

Run one with `pytest tests/transcripts -k NAME`.
"""

import asyncio
import json
import tomllib
from collections import defaultdict, deque
from contextlib import AsyncExitStack
from itertools import groupby
from pathlib import Path

import pytest

from config import model
from drivers.balance.driver import watch_balance
from drivers.counter.links import open_links
from drivers.counter.polling import watch_counter
from simulators.balance import Balance
from simulators.compactor import Compactor, modbus_wire
from simulators.wire import Wire
from tests.drivers.listening import listening
from tests.drivers.test_diagnosis import balance_at, command, plugged
from tests.site import until


def player(entries, id_bytes):
    """Answer each request as it was answered, and say what was said unasked when it was said."""
    answers = defaultdict(deque)
    said, since_s, asked = (unasked := []), 0, b""
    for entry in entries:
        if "sent" in entry:
            said, since_s, asked = [], entry["at_s"], entry["sent"].encode("latin-1")
            answers[asked[id_bytes:]].append(said)
        else:
            said.append((entry["at_s"] - since_s, asked, entry["received"].encode("latin-1")))

    def session(send):
        def play(parts, request=b""):
            for delay_s, asked, data in parts:
                if id_bytes and data[:id_bytes] == asked[:id_bytes]:  # Modbus TCP's transaction id
                    data = request[:id_bytes] + data[id_bytes:]
                asyncio.get_running_loop().call_later(delay_s, send, data)

        play(unasked)
        return lambda request: (due := answers[request[id_bytes:]]) and play(due.popleft(), request)

    return Wire(session)


def shown(heard):
    """Reduce readings to what a person would have written down."""
    frames = (getattr(each, "frame", None) for each in heard)
    grams = (float(f.grams) for f in frames if f and f.kind == "weight" and f.stable is not False)
    blows = (each.counts.blows for each in heard if getattr(each, "counts", None))
    return {
        "grams": [value for value, _ in groupby(grams)],
        "blows": [value for value, _ in groupby(blows)],
        "says": " ".join(each.problem or "" for each in heard),
    }


def agrees(heard, expected):
    found = shown(heard)
    return all(e in found[key] if key == "says" else e == found[key] for key, e in expected.items())


async def assert_replays(transcript, expected):
    entries = [json.loads(line) for line in transcript.splitlines()]
    instruments, wires, heard = [each for each in entries if "instrument" in each], {}, {}
    async with AsyncExitStack() as stack:
        for each in instruments:
            if each["line"] not in wires:
                own = [
                    entry for entry in entries if "at_s" in entry and entry["line"] == each["line"]
                ]
                wire = player(own, 2 * (each["scheme"] == "tcp"))
                wires[each["line"]] = await stack.enter_async_context(plugged(wire))
            each["settings"]["port"] = wires[each["line"]].address(
                "tcp" if each["scheme"] == "tcp" else "socket"
            )
        keys = {tuple(each["instrument"].split(".", 1)): each["settings"] for each in instruments}
        counters = {at: model.Compactor(**keys[at]) for at in keys if at[0] == "compactors"}
        links = stack.enter_context(open_links(counters))
        for at in keys:
            watched = (
                (watch_counter, counters[at], links[at])
                if at in counters
                else (watch_balance, model.Balance(**keys[at]))
            )
            heard[at] = await stack.enter_async_context(listening(*watched))
        wanted = {(group, name): e for group in expected for name, e in expected[group].items()}
        assert wanted and all(wanted.values()), "nothing is expected of it"
        for at, keys_expected in wanted.items():
            assert at in heard, f"the transcript has {list(heard)}"
            assert keys_expected.keys() <= shown([]).keys(), f"the keys are {list(shown([]))}"
        try:
            patience_s = 20 + entries[-1].get("at_s", 0)
            await until(lambda: all(agrees(heard[at], e) for at, e in wanted.items()), patience_s)
            # What is left of the transcript must add no other reading.
            await until(
                lambda: all(
                    each[-1].problem or shown(each[-1:]) == shown([]) for each in heard.values()
                ),
                patience_s,
            )
        finally:
            found = {at: shown(heard[at]) for at in wanted}
            assert all(agrees(heard[at], e) for at, e in wanted.items()), found


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("*.jsonl")), ids=lambda p: p.stem
)
async def test_transcript(path):
    expected = tomllib.loads(path.with_suffix(".toml").read_text(encoding="utf-8"))
    await assert_replays(path.read_text(encoding="utf-8"), expected)


async def test_what_check_records_replays_and_holds_no_secret(tmp_path):
    balance, compactor = Balance(speed=1000), Compactor(count=140)
    balance.load_g = 4200
    async with plugged(balance.wire), plugged(modbus_wire([compactor], rtu=False)) as counter:
        lab = balance_at(balance.wire).replace("://", "://me:hunter2@")
        lab += f"[compactors.c]\nport = '{counter.address('tcp')}'\nblows.address = 0\n"
        lab += "[mqtt]\nusername = 'me'\npassword = 'hunter2'\n"
        assert (await command(tmp_path, "check", "--record", "lab.toml", lab=lab))[0] == 2
        code, _ = await command(tmp_path, "check", "--record", "t.jsonl", "--seconds", "1", lab=lab)
    transcript = (tmp_path / "t.jsonl").read_text(encoding="ascii")
    assert (code, "hunter2" in transcript, "127.0.0.1" in transcript) == (0, False, False)
    expected = {"balances": {"b": {"grams": [4200]}}, "compactors": {"c": {"blows": [140]}}}
    await assert_replays(transcript, expected)
