"""The sheet that goes to the road: a lot's drawn locations, with room to write."""

from datetime import datetime

from api.documents.reports import of_lot
from api.documents.reports.typesetting import Report, Section
from daq import office
from daq.errors import NotNowError
from daq.journal import Journal
from daq.release import SOFTWARE

_TO_WRITE = (
    *("Level\nm", "Depth\nmm", "Wet density\nt/m³", "Moisture\n%"),
    *("Sand before\ng", "Sand after\ng", "Wet soil\ng", "Bag", "Oversize"),
)


def report(journal: Journal, lot: office.LotRecord, at: datetime) -> Report:
    if lot.draw is None:
        raise NotNowError("not_drawn", f"{lot.title} has no locations yet. Draw them first.")
    rows = [
        [
            place.sample,
            *map(office.shown, (place.chainage_m, place.offset_m)),
            *[""] * len(_TO_WRITE),
        ]
        for place in office.places_of(lot)
    ]
    return Report(
        kind="Field sheet",
        title=lot.title,
        identity=f"Field sheet of {of_lot.short(lot.title)}",
        issue=[f"Printed {office.when(at)}"],
        stamp=None,
        banners=[],
        sections=[
            Section("", of_lot.about(journal, lot)),
            Section(
                "Locations",
                rows=[["Sample", "Chainage\nm", "Offset\nm", *_TO_WRITE], *rows],
                widths=[2, 0, 0, *[1] * len(_TO_WRITE)],
                aligns="lrr" + "l" * len(_TO_WRITE),
                is_to_write_on=True,
                lines=[of_lot.how_drawn(lot.draw)],
            ),
            Section(
                rows=[["Tested by", "Date", "Gauge or sand cone", "Its standard counts"], [""] * 4],
                widths=[1] * 4,
                aligns="llll",
                is_to_write_on=True,
            ),
        ],
        footer=[SOFTWARE],
    )
