"""The `company` benchmark in brief, and the proof that its two checks can fail."""

from asyncio import to_thread

import pytest

from benchmarks.company.head_office import PROMETHEUS
from benchmarks.company.run import Company, MisinformedError
from benchmarks.rig import MOSQUITTO

pytestmark = pytest.mark.skipif(
    not (MOSQUITTO and PROMETHEUS), reason="needs mosquitto and prometheus"
)


@pytest.mark.timeout(600)
async def test_head_office_hears_of_everything_and_sees_who_is_down(tmp_path):
    firm = Company(tmp_path)
    async with firm.running():
        async with firm.at_work():
            await firm.lose_laboratories(killed="north", stopped="south")
            await firm.lose_the_broker(killed_meanwhile="east")
            await firm.lose_head_office(broker_kills=1)
        await firm.check_subscriber()

        # A laboratory that refuses Prometheus's token is running, but is shown as down.
        await to_thread(firm.labs["west"].user, "remove", "prometheus")
        await firm.check_query('up{job="soildaq"} == 0', ["west"])
        with pytest.raises(MisinformedError, match=r"shows \['west'\], not \[\]"):
            await firm.check_who_is_down(patience_s=0)

        # A broker with a short queue drops what an absent subscriber needs.
        settings = firm.broker.settings
        settings.write_text(settings.read_text().replace("queued_messages 0", "queued_messages 5"))
        for process in (firm.subscriber, firm.broker):
            await firm.take_down(process, kill=False)
        await firm.broker.up()
        async with firm.at_work():
            await firm.more_lots()
        await firm.until_published()
        await firm.subscriber.up()
        with pytest.raises(MisinformedError, match="approved results are missing"):
            await firm.check_subscriber(patience_s=5)
