import pytest

from config.model import Compactor as Settings
from drivers.counter import watch_counter
from drivers.registers import Block, CounterError, blocks, decode
from simulators.compactor import Compactor
from tests.drivers.listening import listening


def settings(port="tcp://127.0.0.1:502", **keys):
    return Settings.model_validate({"port": port, "poll_s": 0.01, "blows": {"address": 0}} | keys)


@pytest.fixture
async def compactor():
    compactor = Compactor(speed=1000, count=70_000)
    await compactor.plug()
    yield compactor
    await compactor.unplug()


async def test_it_starts_alone_reads_and_survives_outages(compactor):
    await compactor.unplug()
    mapped = {"drops": {"address": 2}, "drop_height": {"address": 4, "bits": 16, "scale_mm": 0.1}}
    async with listening(watch_counter, settings(compactor.address, **mapped)) as heard:
        assert compactor.address in (await heard.next(bool)).problem
        await compactor.plug()
        assert (await heard.next(lambda poll: poll.counts)).counts == (70_000, 70_000, 300)
        compactor.silent = True
        assert "does not answer" in (await heard.next(lambda poll: poll.problem)).problem
        await compactor.strike(7)
        compactor.silent = False
        assert (await heard.next(lambda poll: poll.counts)).counts.blows == 70_007


@pytest.mark.parametrize("keys", [{"blows": {"address": 900}}, {"device_id": 9}])
async def test_a_wrong_map_gives_no_count(compactor, keys):
    async with listening(watch_counter, settings(compactor.address, **keys)) as heard:
        poll = await heard.next(bool)
    assert poll.counts is None
    assert "device_id" in poll.problem


@pytest.mark.parametrize(
    ("register", "count"),
    [({}, 0x8001_0002), ({"word_order": "little"}, 0x0002_8001), ({"bits": 16}, 0x8001)],
)
def test_widths_and_word_orders(register, count):
    mapped = settings(blows={"address": 0, **register})
    assert decode(mapped, {Block("input", 0, 2): [0x8001, 2]}).blows == count


def test_a_count_beyond_the_modulus_is_refused():
    with pytest.raises(CounterError, match="word_order"):
        decode(settings(blows={"address": 0, "modulus": 10_000}), {Block("input", 0, 2): [5, 0]})


def test_only_registers_that_touch_are_read_together():
    mapped = settings(drops={"address": 2}, drop_height={"address": 5, "bits": 16})
    assert blocks(mapped) == [("input", 0, 4), ("input", 5, 1)]
