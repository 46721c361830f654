"""Messages that are worded once, and shown both in a terminal and on the page."""

import json
from collections.abc import Iterable

MAKES = {
    "mt-sics": "Mettler Toledo (MT-SICS)",
    "sbi": "Sartorius (SBI)",
    "and": "A&D",
    "ohaus": "Ohaus",
    "kern-kcp": "Kern (KCP)",
    "kern-legacy": "Kern (older)",
    "adam": "Adam Highland or ACB",
    "adam-cbk": "Adam CBK or CBC",
    "radwag": "Radwag",
    "rinstrum": "Rinstrum",
    "shimadzu": "Shimadzu",
    "st-gs": "T-Scale, Gram or CAS (ST,GS)",
    "toledo": "Toledo continuous output",
    "vibra": "ViBRA (Shinko)",
    "custom": "Its own format",
}
SETTINGS = {  # each key that a message may name, by its label in Settings
    "address": "Register address",
    "baud": "Speed (baud)",
    "bits": "Bits",
    "clears": "Clears at each layer",
    "device_id": "Device number",
    "encoding": "Encoding",
    "framing": "Framing",
    "line_end": "Line end",
    "mode": "How it is read",
    "port": "Port",
    "protocol": "Make",
    "serial_number": "Serial number",
    "table": "Register table",
    "timeout_s": "Seconds to wait",
    "transaction_ids": "Transaction ids",
    "unit": "Unit on its display",
    "word_order": "Word order",
}
CHOICES: dict[str, dict[str, str]] = {
    "protocol": MAKES,
    "mode": {"stream": "It sends by itself", "print": "By its PRINT key"},
    "clears": {"after_layer": "Yes: 25, then 1", "on_last_blow": "Yes: 24, then 0"},
}


class Message(str):
    """The words for a terminal, the lab file or a program, which carry the page's version.

    `+`, `format`, `joined` and the `str` of an exception keep that version. An f-string drops it,
    and the page then shows the terminal's words.
    """

    on_page: str

    def __add__(self, other: str) -> "Message":
        return joined("", (self, other))

    def __radd__(self, other: str) -> "Message":
        return joined("", (other, self))

    def format(self, *values: object, **named: object) -> "Message":
        return either(super().format(*values, **named), self.on_page.format(*values, **named))

    def __str__(self) -> str:
        return self


def either(in_terminal: str, on_page: str = "") -> Message:
    """Give words that differ on the page, or are left out there."""
    message = Message(in_terminal)
    message.on_page = page_text(on_page)
    return message


def page_text(words: str) -> str:
    return words.on_page if isinstance(words, Message) else words


def joined(separator: str, pieces: Iterable[str]) -> Message:
    every = list(pieces)
    return either(separator.join(every), separator.join(map(page_text, every)))


def setting(key: str, value: str | int | None = None) -> Message:
    """Name a key, or a key with its value, as the lab file has it and as Settings does."""
    if value is None:
        return either(key, f"“{SETTINGS[key]}”")
    shown = "off" if value is False else CHOICES.get(key, {}).get(str(value), value)
    return either(f"{key} = {json.dumps(value, ensure_ascii=False)}", f"{SETTINGS[key]}: {shown}")


IN_THE_LAB_FILE = either(" in the lab file", " in Settings")
SEE_THE_LOG = "soildaq's log says how to write it"
BAUD_AND_FRAMING = setting("baud") + " and " + setting("framing")
