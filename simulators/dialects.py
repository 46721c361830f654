"""What each make of balance says, and the commands that it knows."""

from collections.abc import Callable
from typing import NamedTuple


class Display(NamedTuple):
    grams: float | None  # None is an overload
    stable: bool
    tared: bool = False
    tare_g: float = 0


class Dialect(NamedTuple):
    protocol: str
    weight: Callable[[Display], str]
    commands: dict[bytes, str]  # each one's action, or the reply to it, with {} for the serial
    unknown: str | None = None
    end: str = "\r\n"


def _sign(grams: float, positive: str = "+") -> str:
    return "-" if grams < 0 else positive


def _sics(shown: Display) -> str:
    if shown.grams is None:
        return "S +"
    return f"S {'S' if shown.stable else 'D'} {shown.grams:10.1f} g"


def _sbi_16(shown: Display) -> str:
    if shown.grams is None:
        return f"{'High':>10}    "
    return f"{_sign(shown.grams)} {abs(shown.grams):8.1f} {'g' if shown.stable else '':<3}"


def _sbi_22(shown: Display) -> str:
    return f"{'Stat' if shown.grams is None else 'N':<6}{_sbi_16(shown)}"


def _and(
    overload: str, layout: str, marks: tuple[str, str] = ("ST", "US")
) -> Callable[[Display], str]:
    def weight(shown: Display) -> str:
        if (grams := shown.grams) is None:
            return overload
        return layout.format(
            mark=marks[not shown.stable], g=grams, sign=_sign(grams), size=abs(grams)
        )

    return weight


def _ohaus(shown: Display) -> str:
    if shown.grams is None:
        return "Err 8.3"  # Ohaus's own overload line is not known; any line with no weight will do
    mark = " " if shown.stable else "?"
    return (
        f"{_sign(shown.grams, ' ')}{abs(shown.grams):9.1f} g    {mark}{'N' if shown.tared else 'G'}"
    )


def _kern(shown: Display) -> str:
    if shown.grams is None:
        return f"{'Error':>16}"
    return f"  {shown.grams:10.1f} {'g' if shown.stable else '':<3}"


def _adam_stream(shown: Display) -> str:
    basis, grams = "NT" if shown.tared else "GS", shown.grams or 0
    mark = "OL" if shown.grams is None else "ST" if shown.stable else "US"
    return f"{mark},{basis}{_sign(grams, ' ')}{abs(grams):11.1f} g \r\n\r\n"


def _adam_print(shown: Display) -> str:
    if shown.grams is None:
        return _adam_stream(shown)
    line = f"{'NT' if shown.tared else 'GS'}{shown.grams:12.1f} g \r\n" if shown.grams else ""
    return f"{line}No.         01\r\nTotal{shown.grams:9.1f} g \r\n\r\n"


def _ohaus_block(shown: Display) -> str:
    """Print the net with no legend, and then the gross."""
    if shown.grams is None:
        return _ohaus(shown)
    mark = " " if shown.stable else "?"
    return (
        f"{shown.grams:11.1f}     g {mark}  \r\n{shown.grams + shown.tare_g:11.1f}     g {mark} G"
    )


def _radwag(shown: Display) -> str:
    mark, grams = "^" if shown.grams is None else " " if shown.stable else "?", shown.grams or 0
    return f"SI {mark} {_sign(grams, ' ')}{abs(grams):9.1f} g  "


def _vibra(shown: Display) -> str:
    status, grams = "E" if shown.grams is None else "S" if shown.stable else "U", shown.grams or 0
    return f"{_sign(grams)}{abs(grams):08.1f} G {status}"


def _shimadzu(shown: Display) -> str:
    mark = "S" if shown.stable else "U"
    if shown.grams is None:
        return f"{mark} {'oL':>8}  "
    return f"{mark}{_sign(shown.grams, ' ')}{abs(shown.grams):8.1f}g "


def _rinstrum_1(shown: Display) -> str:
    basis, grams = "N" if shown.tared else "G", shown.grams or 0
    status = "O" if shown.grams is None else basis if shown.stable else "M"
    return f"\x02{_sign(grams, ' ')}{abs(grams):7.1f}{status}"


def _rinstrum_2(shown: Display) -> str:
    basis, grams = "O" if shown.grams is None else "N" if shown.tared else "G", shown.grams or 0
    flags = f"{basis}{' ' if shown.stable else 'M'}{' ' if grams else 'Z'}-"
    return f"\x02{_sign(grams, ' ')}{abs(grams):7.1f}{flags}{'g' if shown.stable else '':>3}"


def _st_gs(shown: Display) -> str:
    mark, grams = "OL" if shown.grams is None else "ST" if shown.stable else "US", shown.grams or 0
    return f"{mark},{'NT' if shown.tared else 'GS'},{_sign(grams)}{abs(grams) / 1000:7.4f}KG"


def _cas(shown: Display) -> str:
    mark = "OL" if shown.grams is None else "ST" if shown.stable else "US"
    lamps, kilograms = chr(0x84 | 0x40 * shown.stable), (shown.grams or 0) / 1000
    return f"{mark},{'NT' if shown.tared else 'GS'},\x01{lamps},{kilograms:8.4f} kg"


def _toledo(shown: Display) -> str:
    grams = shown.grams or 0
    bits = shown.tared, grams < 0, shown.grams is None, not shown.stable, True, True
    status = chr(sum(bit << place for place, bit in enumerate(bits)))
    tare_g = min(abs(shown.tare_g), 99_999.9)  # each field has six digits, in 0.1 g
    return f"\x02+{status}!{abs(grams) * 10:06.0f}{tare_g * 10:06.0f}"


def _adam_cbk(shown: Display) -> str:
    # What it prints of an overload is not known. Any line with no weight will do.
    value = "FULL" if shown.grams is None else f"{shown.grams / 1000:.4f}"
    basis = "Net Wt." if shown.tared else "Gross Wt."
    return f"Date    21/12/2026\r\nTime      09:30:00\r\n{basis:<9}{value:>10} Kg\r\n\r\n"


_SICS = {
    b"SI": "weight",
    b"S": "stable",
    b"SIR": "stream",
    b"T": "tare T S {:10.1f} g",
    b"Z": "tare Z A",
    b"@": 'I4 A "{}"',
    b"I4": 'I4 A "{}"',
    b"I2": 'I2 A "Simulated 16000.0 g"',
    b"M21 0 0": "M21 A",
}
_SBI = {
    b"\x1bP": "weight",
    **dict.fromkeys((b"\x1bT", b"\x1bU", b"\x1bV"), "tare"),
    b"\x1bx1_": "Model  SIMULATED-16K",
    b"\x1bx2_": "SerNo.    {}",
}
_AND = {b"Q": "weight", b"SI": "weight", b"S": "stable", b"SIR": "stream", b"C": "", b"R": "tare"}
_AND[b"?SN"] = "SN,{}"
_OHAUS = {
    b"IP": "weight",
    b"P": "weight",
    b"SP": "stable",
    b"CP": "stream",
    b"0P": "",
    b"T": "tare",
}
DIALECTS = {
    "mt-sics": Dialect("mt-sics", _sics, _SICS, "ES"),
    "kern-kcp": Dialect("kern-kcp", _sics, _SICS, "ES"),
    "sbi": Dialect("sbi", _sbi_22, _SBI),
    "sbi-16": Dialect("sbi", _sbi_16, _SBI),
    "and": Dialect("and", _and("OL,+9999999E+19", "{mark},{g:+09.1f}  g"), _AND),
    "and-csv": Dialect("and", _and("OL,+9999999E+19,  g", "{mark},{g:+09.1f},  g"), _AND),
    "and-dp": Dialect("and", _and(f"{'E':>10}      ", "{mark}{g:+11.1f}  g", ("WT", "US")), _AND),
    "and-kf": Dialect(
        "and", _and(f"{'H':>7}       ", "{sign}{size:9.1f} {mark:<3}", ("g", "")), _AND
    ),
    "and-mt": Dialect("and", _and("SI+", "{mark}{g:10.1f} g", ("S ", "SD")), _AND),
    "and-nu": Dialect("and", _and("+99999999", "{g:+09.1f}"), _AND),
    "ohaus": Dialect("ohaus", _ohaus, _OHAUS, "ES"),
    "ohaus-block": Dialect("ohaus", _ohaus_block, _OHAUS, "ES"),
    "radwag": Dialect("radwag", _radwag, {b"SI": "weight", b"C1": "stream", b"C0": "C0 A"}, "ES"),
    "vibra": Dialect(
        "vibra", _vibra, {b"O8": "weight", b"O9": "stable", b"O1": "stream", b"O0": "A00"}, "E01"
    ),
    "shimadzu": Dialect("shimadzu", _shimadzu, {}, end="\r"),
    "rinstrum": Dialect("rinstrum", _rinstrum_1, {}, end="\x03"),
    "rinstrum-2": Dialect("rinstrum", _rinstrum_2, {}, end="\x03"),
    "st-gs": Dialect("st-gs", _st_gs, {}),
    "st-gs-cas": Dialect("st-gs", _cas, {}),
    "toledo": Dialect("toledo", _toledo, {}, end="\r"),
    "adam-cbk": Dialect("adam-cbk", _adam_cbk, {}),
    "kern-legacy": Dialect("kern-legacy", _kern, {b"w": "weight", b"s": "stable", b"t": "tare"}),
    "adam": Dialect("adam", _adam_print, {b"P": "weight", b"T": "tare", b"Z": "tare"}),
    "adam-stream": Dialect("adam", _adam_stream, {b"P": "weight", b"T": "tare", b"Z": "tare"}),
}
