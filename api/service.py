"""The service: a laboratory and its ways in and out, started and stopped together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from api.http.app import create_app
from api.http.guard import is_loopback
from api.http.server import listen, running
from config.model import LabFile
from daq.errors import BadInputError
from daq.lab import Lab, open_lab


@dataclass(frozen=True)
class Service:
    url: str
    lab: Lab


@asynccontextmanager
async def serving(lab_file: LabFile) -> AsyncIterator[Service]:
    """Run the service for the length of a block."""
    http = lab_file.http
    if not is_loopback(http.host):
        message = f'http.host is "{http.host}", but with no accounts it must be "127.0.0.1".'
        raise BadInputError("not_loopback", message)
    with listen(http.host, http.port) as listener:
        async with open_lab(lab_file) as lab, running(create_app(lab), listener) as url:
            yield Service(url, lab)
