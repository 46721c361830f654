"""Text files, as editors and spreadsheets save them."""

import codecs
import re

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(data: bytes) -> str:
    """Decode what a file's mark declares, else UTF-16, UTF-8 or Windows-1252.

    Raises `UnicodeError` for a file that is none of those.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Western text has no long runs of high bytes, and no stretches of valid UTF-8.
        if encoding or re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", data):
            raise
        text = data.decode("cp1252")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # old programs pad or mark the end
    if "\0" in text:
        raise UnicodeError("it holds NUL bytes")
    return text
