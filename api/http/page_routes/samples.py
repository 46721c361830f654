"""The routes that help the page to log samples. They store nothing, and are private."""

from collections import Counter
from typing import Annotated

from pydantic import Field

from api.documents.importing.cells import UnusableFileError
from api.documents.importing.pasting import Pasted, read_paste
from api.http.context import TheService
from api.http.routing import api_router
from api.http.schemas import MOST_SAMPLES
from calc.worksheet import Model, Text
from daq.errors import BadInputError

router = api_router("/samples", public=False)
_MOST_CHARACTERS = 200_000


class Paste(Model):
    text: str
    columns: list[Annotated[str, Field(pattern="^[a-z][a-z0-9_]*$")]] = Field(max_length=20)
    table: list[dict[str, str]] = Field(max_length=MOST_SAMPLES)
    row: int = Field(ge=0, lt=MOST_SAMPLES)
    column: int = Field(ge=0)


class Intended(Model):
    lot: Text | None = None
    samples: list[Text] = Field(max_length=MOST_SAMPLES)


@router.post("/paste")
async def paste(body: Paste, service: TheService) -> Pasted:
    """Say what a paste puts in each cell of the table, or refuse it whole."""
    at = body.row, body.column
    try:
        if len(body.text) > _MOST_CHARACTERS:
            raise UnusableFileError(f"That is too long. Copy up to {MOST_SAMPLES} rows.")
        return await service.files.run(
            lambda: read_paste(body.text, body.columns, body.table, at, MOST_SAMPLES)
        )
    except UnusableFileError as error:
        raise BadInputError("bad_paste", str(error) + " Nothing was pasted.") from error


def _key(name: str) -> str:
    return name.strip().casefold()


@router.post("/doubts")
async def doubts(body: Intended, service: TheService) -> list[str]:
    """List what is allowed, but is more often a slip, in samples that are about to be logged."""
    tests = (await service.queue.get()).tests
    taken = {_key(test.id) for test in tests}
    taken |= {_key(test.sample) for test in tests if test.status != "approved"}
    names = {_key(sample): sample for sample in body.samples}
    found = [f"{sample} is already open." for key, sample in names.items() if key in taken]
    for key, count in Counter(map(_key, body.samples)).items():
        if count > 1:
            times = "twice" if count == 2 else f"{count} times"
            found.append(f"{names[key]} is in the table {times}.")
    if len(body.samples) > 1 and not body.lot:
        found.append("No lot is named, so they will not be judged or signed together.")
    return found
