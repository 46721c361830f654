"""From a report's words to its PDF. Only a worker process may call `typeset`."""

from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path

from api.background.workers.process import note_typeset
from config.model import LOGOS, Lab
from daq.errors import NotNowError


@dataclass
class Section:
    title: str = ""
    pairs: list[tuple[str, str]] = field(default_factory=list)
    leads: list[tuple[str, str]] = field(default_factory=list)  # in large type, above the rest
    strong: bool = False
    rows: list[list[str]] = field(default_factory=list)  # the first is the headings
    widths: list[int] = field(default_factory=list)  # shares of what is spare; 0 fits the text
    aligns: str = ""  # "l" or "r" for each column
    marked: list[int] = field(default_factory=list)  # rows that must catch the eye
    is_roomy: bool = False  # a table with fewer figures, which can stand further apart
    is_to_write_on: bool = False  # its rows are tall, and ruled both ways
    lines: list[str] = field(default_factory=list)
    svg: str | None = None  # beside the rest
    wide_svg: str | None = None  # below it


@dataclass
class Report:
    kind: str
    title: str
    identity: str
    issue: list[str]
    stamp: str | None
    banners: list[str]
    sections: list[Section]
    footer: list[str]
    verdict: list[str] = field(default_factory=list)  # in large type, then its reasons
    adverse: bool = False
    is_landscape: bool = False
    statements: list[str] = field(default_factory=list)  # which stay on the signature's page
    signature: list[str] = field(default_factory=list)  # who, then when
    plots: list[Section] = field(default_factory=list)  # on a page of their own


def typeset(report: Report, lab: Lab, at: datetime) -> tuple[bytes, list[str]]:
    """Give the PDF, and a warning if it has characters that no font can show."""
    from api.documents.reports.compiler import pdf_of  # typst and its fonts stay out of the service

    heading = list(filter(None, (lab.name, lab.address, lab.contact, lab.accreditation)))
    logos = {key: Path(file) for key in LOGOS if (file := getattr(lab, key))}
    try:
        pdf, warnings = pdf_of({**asdict(report), "lab": heading}, logos, int(at.timestamp()))
    except (OSError, RuntimeError) as error:
        cure = " Check the logo in Settings." if logos else ""
        raise NotNowError("not_typeset", f"The report cannot be typeset: {error}.{cure}") from error
    note_typeset(pdf)
    return pdf, warnings
