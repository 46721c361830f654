"""A lot's issued reports in one file. Their pages are copied, and never typeset again."""

from io import BytesIO

from daq import office
from daq.errors import NotNowError
from daq.journal import Journal


def pack_of(journal: Journal, name: str) -> tuple[str, bytes]:
    """Give the name and the bytes of a lot's pack."""
    from pypdf import PdfWriter  # only a worker needs it

    if (issued := (lot := office.read_lot(journal, name)).report) is None:
        raise NotNowError(
            "not_signed", f"{lot.title} has no signed report in force. Sign it first."
        )
    pack = PdfWriter()
    pack.append(BytesIO(journal.report(issued)), issued.report, import_outline=False)
    for member in lot.members:
        if member.test.report and (test := journal.load(member.test.id, for_its_log=True)):
            bookmark = f"{member.test.sample}: {member.test.report}"
            pack.append(BytesIO(journal.report(test.approvals[-1])), bookmark, import_outline=False)
    pack.add_metadata({"/Title": f"{issued.report}, with its tests' reports"})
    pack.page_mode = "/UseOutlines"
    pack.write(file := BytesIO())
    return f"{issued.report} pack", file.getvalue()
