"""The service: a laboratory and its ways in and out, started and stopped together."""

import logging
import math
import sys
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing
from pathlib import Path

from api.http.app import create_app
from api.http.context import Service
from api.http.middleware.guard import is_loopback
from api.http.server import listen, running, tls_files
from calc import draws  # noqa: F401  (load numpy now, so that it cannot delay a poll later)
from config.model import LabFile
from daq.bench import open_lab
from daq.errors import BadInputError
from daq.journal import refuse_if_gone
from daq.office import Accounts

# Windows' select() takes 512 sockets, and one more would end the event loop.
# HTTP clients get those that the counters leave.
_MOST_SOCKETS = 500 if sys.platform == "win32" else math.inf
_log = logging.getLogger(__name__)


@asynccontextmanager
async def serving(lab_file: LabFile, port: int | None = None) -> AsyncIterator[Service]:
    """Run the service for the length of a block, on the lab file's port unless one is given."""
    http, tls = lab_file.http, tls_files(lab_file.http)
    refuse_if_gone(lab_file)
    async with AsyncExitStack() as stack:
        accounts = stack.enter_context(closing(Accounts(Path(lab_file.lab.database))))
        if not is_loopback(http.host):
            if not accounts.exist():
                message = (
                    f'http.host is "{http.host}", which other computers can reach, but there are '
                    'no accounts. Add one with `soildaq user add`, or use "127.0.0.1".'
                )
                raise BadInputError("no_accounts", message)
            if not tls:
                _log.warning("Passwords cross the network in the clear. Set http.tls_cert.")
        most_connections = _MOST_SOCKETS - len(lab_file.compactors)
        port = http.port if port is None else port
        listener = stack.enter_context(listen(http.host, port, most_connections))
        lab = await stack.enter_async_context(open_lab(lab_file))
        service = Service(lab, accounts)
        stack.callback(service.close)
        app = create_app(service)
        await service.publishing.prepare()
        lab.run_beside(service.publishing.run())
        lab.run_beside(service.backups.run())
        service.url = await stack.enter_async_context(running(app, listener, tls))
        stack.push_async_callback(service.workers.close)  # first, so that no request waits on one
        yield service
