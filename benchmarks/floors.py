"""What soildaq is measured against, each run as a process of its own."""

import asyncio
import sys
import time
from pathlib import Path


async def _poll(port: int) -> None:
    from pymodbus.client import AsyncModbusTcpClient

    async with AsyncModbusTcpClient("127.0.0.1", port=port) as client:
        due_s = time.monotonic()
        while True:
            await client.read_input_registers(0, count=4)
            due_s = max(due_s + 0.1, time.monotonic())
            await asyncio.sleep(due_s - time.monotonic())


def pymodbus(*ports: str) -> None:
    """Poll counters, and do nothing with the counts."""

    async def every() -> None:
        await asyncio.gather(*(_poll(int(port)) for port in ports))

    asyncio.run(every())


def fastapi(port: str, path: str, file: str) -> None:
    """Serve a file's bytes from memory."""
    import uvicorn
    from fastapi import FastAPI, Response

    app, body = FastAPI(), Path(file).read_bytes()

    @app.get(f"/api/v1{path}")
    async def reply() -> Response:
        return Response(body, media_type="application/json")

    uvicorn.run(app, port=int(port), http="httptools", loop="asyncio", log_level="error")


def slow_disk(*arguments: str) -> None:
    """Run soildaq with 50 ms added to each commit, as on an SD card."""
    from api.cli import app
    from daq.journal import Journal

    append = Journal.append

    def slowly(*given: object) -> None:
        time.sleep(0.05)
        append(*given)  # type: ignore[arg-type]

    Journal.append = slowly  # type: ignore[assignment]
    app(arguments)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
