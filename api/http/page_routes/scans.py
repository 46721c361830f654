"""The route that tells a screen what a scan means."""

from pydantic import Field

from api.http.context import TheService
from api.http.routing import api_router
from calc.worksheet import Flag, Model, Text
from daq.details import Words
from daq.office import Meaning, Place, Scan, Scanning
from daq.procedure import Work
from daq.procedure.model.commands import Capture

router = api_router(public=False)


class NewScan(Model):
    text: Words
    by_scanner: Flag = Field(description="It came as a burst of keys, and was not typed")
    place: Place
    station: Text | None = Field(None, description="Whose balance the screen uses, or last used")
    asking: Work | None = None
    whole_specimen: Flag = False


def _press(new: NewScan, work: Work) -> Capture:
    return Capture(
        station=new.station,
        specimen=work.specimen,
        quantity=work.quantity,
        tin_id=work.tin_id,
        bowl_id=work.bowl_id if work.load and work.load.container == "bowl" else None,
        whole_specimen=new.whole_specimen,
    )


def _work(meaning: Meaning) -> Work | None:
    return meaning.named or meaning.asked


@router.post("/scans")
async def resolve_scan(new: NewScan, service: TheService) -> Scan:
    """Say what an id means on a screen, and keep it as the last scan at that screen's balance."""
    lab, text, queue = service.lab, new.text.strip(), await service.queue.get()
    running = lab.journal.running_at(new.station or "") if new.place == "bench" else None
    tests = lab.journal.open_tests()
    scan = Scanning(
        text, new.by_scanner, new.place, new.asking, running, queue, tests, lab.file
    ).resolved()
    if new.place in ("office", "field"):  # its container may be on a pan that another screen shows
        known = lab.stations.get(new.station or "")
        for station in ([known] if known else lab.stations.values()) if scan.is_container else ():
            station.note_scan(text, ())
        return scan
    station = lab.station(new.station or "")
    loads = [work.load for work in map(_work, scan.meanings) if work and work.load]
    on_fine = {load.on_moisture_balance and not new.whole_specimen for load in loads}
    station.note_scan(text if new.by_scanner and scan.is_container else None, on_fine)
    for meaning in scan.meanings:
        if not (work := _work(meaning)):
            continue
        press = _press(new, work)
        meaning.confirms = meaning.confirms and not scan.doubt and lab.would_take(work.test, press)
        if meaning.confirms and (rival := lab.waiting_for_mould(work.test, press)):
            meaning.confirms = False
            scan.doubt = (
                f"The load on the pan could be the mould that {rival} is waiting for. "
                f"If it is, lift it off and scan {text} again."
            )
    return scan
