"""`soildaq listen`."""

import json
import sys
import time
from itertools import cycle

from api.cli.exits import refuse
from drivers.listening import BAUDS, Heard, burst, recognise
from drivers.ports import open_port, why_not_open
from drivers.protocols import PROTOCOLS


def run_listen(name: str, baud: int | None, seconds: float) -> None:
    if "://" in name and not name.startswith(("socket://", "rfc2217://")):
        refuse("PORT is such as COM3, /dev/ttyUSB0, socket://host:port or rfc2217://host:port.")
    try:
        port = open_port(name, baud or BAUDS[0], "8N1")
    except Exception as error:  # pyserial lets termios.error and others through
        refuse(why_not_open(name, error))
    request = f"Listening on {name}. Load the balance, and press its PRINT key."
    with port:
        try:
            for speed in cycle([baud] if baud else BAUDS):
                port.baudrate = speed
                print(request, flush=True)
                data, streaming = burst(port, time.monotonic() + seconds)
                if not data:
                    sys.exit(
                        f"Nothing came in {seconds:g} s. Check the cable, which may need to be a "
                        "null-modem one, and that the balance's menu sends its output to this port."
                    )
                if heard := recognise(data, streaming=streaming):
                    return print("\n".join(_table(name, speed, heard, streaming=streaming)))
                print(f"At {speed} baud that is no known weight: {data[:40]!r}", flush=True)
                if streaming and speed == (baud or BAUDS[-1]):
                    sys.exit("No speed gives a known format. See the manual's page on balances.")
                request = "Trying another speed." if streaming else "Press PRINT again."
        except OSError:
            sys.exit(f"The link to {name} was lost. Check its cable.")


def _table(port: str, baud: int, heard: Heard, *, streaming: bool) -> list[str]:
    name, *others = heard.protocols
    lines = [
        f"# Heard {heard.line!r}, which is {heard.grams} g. Put these lines in the lab file:",
        "[balances.main]",
        f'protocol = "{name}"' + (f"  # or {', '.join(others)}: go by the make" if others else ""),
        f"port = {json.dumps(port, ensure_ascii=False)}",
    ]
    if not port.startswith("socket://"):  # there, the line is set in the device server
        lines.append(f"baud = {baud}")
    if heard.framing != "8N1" or not port.startswith("socket://"):
        factory = PROTOCOLS[name].framing
        doubt = heard.framing == "8N1" and factory in ("8O1", "8E1")
        hint = f'  # "{factory}", this make\'s usual setting, sounds the same: see its menu'
        lines.append(f'framing = "{heard.framing}"{hint if doubt else ""}')
    if not heard.names_unit:
        lines.append('unit = "g"  # the line names none: put what the display shows')
    if heard.cr_alone:
        lines.append('line_end = "cr"')
    if streaming:
        lines.append('mode = "stream"')
    elif len({PROTOCOLS[other].ask_weight for other in heard.protocols}) > 1:
        lines.append('mode = "print"  # sends nothing; remove it once the protocol is certain')
    return lines
