"""How the lab file names a port or a broker."""

import re
from urllib.parse import urlsplit

from pydantic import AfterValidator


def port_key(port: str) -> str:
    """Give what is equal for two spellings of one port. Windows takes com3 for COM3."""
    found = re.fullmatch(r"(?i)(?:\\\\\.\\)?(COM\d+)", port)
    return found[1].upper() if found else port


def names_a_port(*schemes: str) -> AfterValidator:
    def check(port: str) -> str:
        if "://" in port:
            url = urlsplit(port)
            if url.scheme not in schemes or not url.hostname or not url.port:
                raise ValueError
        elif not port.strip() or not port.isprintable():
            raise ValueError
        return port

    return AfterValidator(check)


def names_a_broker(address: str) -> str:
    url = urlsplit(address)
    if (
        url.scheme not in ("mqtt", "mqtts")
        or not url.hostname
        or url.port == 0
        or (url.password and not url.username)
        or url.path.strip("/")
    ):
        raise ValueError
    return address
