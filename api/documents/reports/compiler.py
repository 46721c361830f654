"""Run typst on one report."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import typst

from api.documents.reports.plot import framed, words_at

_FONTS = typst.Fonts()
# These would turn the words that follow them round.
_REORDERING = {n: f"[U+{n:04X}]" for n in (*range(0x202A, 0x202F), *range(0x2066, 0x206A))}
_OUR_OWN = "³−–×±†…’"
_DRAWINGS = ("svg", "wide_svg")  # a section's keys
_NO_FONT = (
    "Warning: no font on this computer has some of the characters, so they are shown by their "
    "codes, in brackets. Install a font that has them."
)


def _compile(source: bytes, inputs: dict[str, str], at_s: int = 0) -> Any:
    compiler = typst.Compiler(source, font_paths=_FONTS)
    # PDF/A embeds all that a reader needs, and refuses a character that no font has.
    return compiler.compile(sys_inputs=inputs, pdf_standards=["a-2b"], timestamp=at_s)


def _printable(words: str, drawn: bool) -> bool:
    """Try the words where they will stand.

    typst sets a drawing's text by other code than a paragraph's. That code cannot borrow a run
    that prints as one sign, such as a flag, from another font.
    """
    source = b"#sys.inputs.text *#sys.inputs.text*"
    if drawn:
        source = b'#image(bytes(sys.inputs.text), format: "svg")'
        words = framed([words_at(1, 5, f"A {words}", "start")], "", 100, 10)
    try:
        return bool(_compile(source, {"text": words}))
    except RuntimeError:
        return False


def _coded(words: str, keep: Callable[[str], bool]) -> str:
    return "".join(c if c.isascii() or keep(c) else f"[U+{ord(c):04X}]" for c in words)


def _mended(words: str, printable: Callable[[str], bool]) -> str:
    """Spell out what no font has. Some characters print alone, but not together, as in a keycap."""

    def mend(found: re.Match[str]) -> str:
        if printable(run := found[0]):
            return run
        return fewer if printable(fewer := _coded(run, printable)) else _coded(run, lambda _: False)

    return re.sub(r"[!-~]?[^\x00-\x7f]+", mend, words)


def _each_text(node: Any, change: Callable[[str, bool], str], drawn: bool = False) -> Any:
    """Give `change` each text, and whether it is a drawing."""
    if isinstance(node, dict):
        return {key: _each_text(value, change, key in _DRAWINGS) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [_each_text(item, change) for item in node]
    return change(node, drawn) if isinstance(node, str) else node


def pdf_of(content: dict[str, Any], logos: dict[str, Path], at_s: int) -> tuple[bytes, list[str]]:
    content = _each_text(content, lambda words, _: words.translate(_REORDERING))
    source = Path(__file__).with_name("report.typ").read_bytes()
    # As data, since the two may be on different disks and typst reads files under one folder.
    pictures = {key: json.dumps(list(path.read_bytes())) for key, path in logos.items()}

    def typeset(report: dict[str, Any]) -> Any:
        return _compile(source, {"report": json.dumps(report), **pictures}, at_s)

    def with_codes(change: Callable[[str, bool], str]) -> tuple[bytes, list[str]]:
        changed = _each_text(content, change)
        return typeset(changed | {"banners": [*changed["banners"], _NO_FONT]}), [_NO_FONT]

    with suppress(RuntimeError):
        return typeset(content), []
    printable = cache(_printable)
    with suppress(RuntimeError):
        return with_codes(lambda words, drawn: _mended(words, partial(printable, drawn=drawn)))
    # Whatever was typed, a report can be issued.
    return with_codes(lambda words, _: _coded(words, _OUR_OWN.__contains__))
