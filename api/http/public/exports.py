"""The routes for exports."""

import shutil
from collections.abc import AsyncIterator
from pathlib import Path
from tempfile import mkdtemp
from typing import Annotated

from fastapi import Depends, Query, Request, Response
from fastapi.responses import StreamingResponse

from api.documents.exports import formats
from api.documents.exports.formats import MEDIA_TYPES, Format
from api.documents.exports.tables import Table
from api.http.context import Filters, Service, TheLab, TheService
from api.http.downloads import as_file, named, title, while_wanted
from api.http.routing import api_router
from daq.journal import Search

router = api_router()
_CHUNK_BYTES = 262_144


class _Export:
    """One request's export, in a folder of its own that goes when the request ends."""

    def __init__(self, service: Service, request: Request) -> None:
        self._service, self._request = service, request
        self._folder: Path | None = None

    async def send(self, search: Search, kind: Format, table: Table, name: str) -> Response:
        file, size = await while_wanted(self._request, self._write(search, kind, table))
        headers = named(f"{name}.{kind}") | {"Content-Length": str(size)}
        return StreamingResponse(self._chunks(file, size), 200, headers, MEDIA_TYPES[kind])

    async def _write(self, search: Search, kind: Format, table: Table) -> tuple[Path, int]:
        lab, worker = self._service.lab, self._service.workers.exports
        async with worker.turn():
            file = await self._service.files.run(self._make_folder) / "export"
            job = lab.journal.path, search, kind, table, lab.file.lab, file
            return file, await worker.run_in_turn(formats.write_in_worker, *job)

    def _make_folder(self) -> Path:
        try:
            self._folder = Path(mkdtemp(prefix="soildaq-export-"))
        except OSError as error:
            raise formats.no_room(error) from error
        return self._folder

    async def _chunks(self, file: Path, size: int) -> AsyncIterator[bytes]:
        def read(start: int) -> bytes:  # opened for each, so that none is left open
            with file.open("rb") as opened:
                opened.seek(start)
                return opened.read(_CHUNK_BYTES)

        for start in range(0, size, _CHUNK_BYTES):
            yield await self._service.files.run(read, start)

    def clear_away(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)


async def _export(service: TheService, request: Request) -> AsyncIterator[_Export]:
    export = _Export(service, request)
    try:
        yield export
    finally:
        await service.files.run(export.clear_away)


Export = Annotated[_Export, Depends(_export)]


def _add_exports(kind: Format) -> None:
    choice = Query(include_in_schema=kind == "csv")  # a workbook has all three tables

    async def of_one(
        test_id: str, lab: TheLab, export: Export, table: Annotated[Table, choice] = "specimens"
    ) -> Response:
        name = title(await lab.journal.test(test_id), test_id)
        return await export.send(Search(test=test_id), kind, table, name)

    async def of_many(
        search: Filters, export: Export, table: Annotated[Table, choice] = "results"
    ) -> Response:
        return await export.send(search, kind, table, table if kind == "csv" else "tests")

    file = as_file(MEDIA_TYPES[kind])
    router.get(f"/tests/{{test_id}}/export.{kind}", name=f"export_test_{kind}", **file)(of_one)
    router.get(f"/export.{kind}", name=f"export_{kind}", **file)(of_many)


_add_exports("csv")
_add_exports("xlsx")
_add_exports("ags")
