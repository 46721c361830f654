"""A label scans as the id that it was printed for."""

import random
import re
import string

import numpy as np
import zxingcpp

BARS_MM = 59.5  # a label's width, less its padding
DOTS_PER_MM = 300 / 25.4


def printed(svg):
    """Draw the bars across a label, in the whole dots of an office printer."""
    modules = int(re.search(r'viewBox="0 0 (\d+) 1"', svg)[1])
    line = np.full(round(BARS_MM * DOTS_PER_MM), 255, np.uint8)
    dots = len(line) / modules
    for start, width in re.findall(r"M(\d+) 0h(\d+)", svg):
        line[round(int(start) * dots) : round((int(start) + int(width)) * dots)] = 0
    return np.tile(line, (20, 1))


async def test_every_drawn_id_scans_as_itself(site):
    chance, plain = random.Random(24), [chr(code) for code in range(32, 127)]
    alphabets = [string.digits, "9910", "99AB-", string.digits * 3 + "Tt-/ ", "\\^1dx<>[]", plain]
    ids = ["991", "9912", "99", "99A", "9999", *plain, *(f"{n:02}7" for n in range(100))]
    for _ in range(400):
        ids.append("".join(chance.choices(chance.choice(alphabets), k=chance.randint(1, 16))))
    for text in ids:
        reply = await site.client.get("/api/v1/barcode.svg", params={"text": text})
        codes = zxingcpp.read_barcodes(printed(reply.text))
        assert [(code.bytes.decode(), code.symbology_identifier) for code in codes] == [
            (text, "]C0")
        ]
