"""Run typst on one report."""

import json
from pathlib import Path
from typing import Any

import typst

_FONTS = typst.Fonts()


def _compile(source: bytes, inputs: dict[str, str], at_s: int = 0, root: Path | None = None) -> Any:
    compiler = typst.Compiler(source, root=root, font_paths=_FONTS)
    # PDF/A embeds all that a reader needs, and refuses a character that no font has.
    return compiler.compile(sys_inputs=inputs, pdf_standards=["a-2b"], timestamp=at_s)


def _printable(character: str) -> bool:
    try:
        return bool(_compile(b"#sys.inputs.text", {"text": character}))
    except RuntimeError:
        return False


def pdf_of(content: dict[str, Any], logo: Path | None, at_s: int) -> tuple[bytes, list[str]]:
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
    source = Path(__file__).with_name("report.typ").read_bytes()
    inputs = {"report": words, "logo": logo.name if logo else ""}
    return _compile(source, inputs, at_s, logo.parent if logo else None), warnings
