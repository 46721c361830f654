"""From a report's words to its PDF. This blocks, so keep it off the event loop."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from datetime import datetime
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from config.model import Lab
from daq.errors import NotNowError

# Each thread that typesets keeps some 25 MB.
_THREAD = ThreadPoolExecutor(1, thread_name_prefix="typst")


@dataclass
class Section:
    title: str = ""
    pairs: list[tuple[str, str]] = field(default_factory=list)
    strong: bool = False
    rows: list[list[str]] = field(default_factory=list)  # the first is the headings
    widths: list[int] = field(default_factory=list)  # shares of what is spare; 0 fits the text
    aligns: str = ""  # "l" or "r" for each column
    lines: list[str] = field(default_factory=list)
    svg: str | None = None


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


@cache
def _fonts() -> Any:
    import typst  # only once a report is wanted: it takes 20 MB

    return typst.Fonts()


def _compile(
    source: bytes, inputs: dict[str, str], at_s: int = 0, root: Path | None = None
) -> bytes:
    import typst

    def work() -> Any:
        compiler = typst.Compiler(source, root=root, font_paths=_fonts())
        # PDF/A embeds all that a reader needs, and refuses a character that no font has.
        return compiler.compile(sys_inputs=inputs, pdf_standards=["a-2b"], timestamp=at_s)

    return bytes(_THREAD.submit(work).result())


@lru_cache(4096)
def _printable(character: str) -> bool:
    try:
        return bool(_compile(b"#sys.inputs.text", {"text": character}))
    except RuntimeError:
        return False


def typeset(report: Report, lab: Lab, at: datetime) -> tuple[bytes, list[str]]:
    """Give the PDF, and a warning if it has characters that no font can show."""
    source = files("api.reports").joinpath("report.typ").read_bytes()
    logo = Path(lab.logo).resolve() if lab.logo else None
    heading = list(filter(None, (lab.name, lab.address, lab.contact, lab.accreditation)))
    content = {**asdict(report), "lab": heading}
    words = json.dumps(content, ensure_ascii=False)
    missing = sorted(c for c in set(words) if not c.isascii() and not _printable(c))
    warnings = []
    if missing:
        codes = {ord(character): f"[U+{ord(character):04X}]" for character in missing}
        warnings.append(
            "Warning: no font on this computer has some of the characters, so they are shown by "
            f"their codes, such as {codes[ord(missing[0])]}. Install a font that has them."
        )
        content["banners"] += warnings
        words = json.dumps(content, ensure_ascii=False).translate(codes)
    try:
        inputs = {"report": words, "logo": logo.name if logo else ""}
        return _compile(source, inputs, int(at.timestamp()), logo and logo.parent), warnings
    except (OSError, RuntimeError) as error:
        cure = " Check lab.logo in the lab file." if logo else ""
        raise NotNowError("not_typeset", f"The report cannot be typeset: {error}.{cure}") from error
