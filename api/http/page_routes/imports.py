"""The routes by which the page and `soildaq import` bring a file in. They are private."""

from typing import Annotated, Any, Literal

from fastapi import Request, Response
from pydantic import BaseModel, Field

from api.documents.importing.reader import Choices
from api.http import schemas
from api.http.context import Service, Signature, TheService
from api.http.downloads import while_wanted
from api.http.page_routes.previews import preview_of
from api.http.routing import api_router
from calc.worksheet import Model, Text
from config.messages import page_text
from daq.errors import BadInputError, NotNowError
from daq.journal import consent_for, placed

router = api_router("/imports", public=False)
Named = Annotated[dict[Text, Text], Field(max_length=100)]


class Upload(Model):
    name: Annotated[Text, Field(min_length=1, max_length=255)]
    base64: str = Field(pattern="^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}[A-Za-z0-9+/=]=)?$")
    method: Text | None = None
    sheet: Text | None = None
    mapped: Named
    given: Named


class Item(Model):
    key: str = Field(pattern="^[0-9a-f]{16}$")
    source: Annotated[Text, Field(max_length=600)]
    typed: schemas.AnyNewTest | None = None
    logged: schemas.AnyNewSamples | None = None


class Items(Model):
    items: list[Item] = Field(max_length=20)
    operator: Text | None = None


class Outcome(BaseModel):
    state: Literal["new", "stored", "refused"]
    test: str | None = None
    problem: str | None = None


@router.post("/read")
async def read_file(upload: Upload, service: TheService, request: Request) -> Response:
    choices = Choices(upload.method, upload.sheet, upload.mapped, upload.given)
    job = service.workers.exports.run(
        preview_of, service.lab.file, upload.name, upload.base64, choices
    )
    return Response(await while_wanted(request, job), media_type="application/json")


async def _store(service: Service, item: Item, operator: str | None) -> Outcome:
    lab, source = service.lab, {"imported_from": f"{item.source}; key {item.key}"}
    if stored := await lab.journal.read(lambda journal: journal.imported(item.key)):
        return Outcome(state="stored", test=stored)
    if item.typed:
        fields: dict[str, Any] = item.typed.model_dump(
            mode="json", exclude_unset=True, exclude_none=True
        )
        return Outcome(state="new", test=await lab.start(fields | source | {"operator": operator}))
    fields = item.logged.model_dump(mode="json", exclude_none=True) if item.logged else {}
    if len(fields.get("samples", ())) != 1:
        raise BadInputError("bad_input", "An item is one typed test, or one logged sample.")
    [test_id] = await lab.log(fields["method"], [fields["samples"][0] | source], operator)
    return Outcome(state="new", test=test_id)


def _names_in(item: Item) -> dict[str, str | None]:
    holders = [item.typed] if item.typed else [*getattr(item.logged, "samples", ()), item.logged]
    return {
        name: next(filter(None, (getattr(holder, name, None) for holder in holders)), None)
        for name in ("lot", "project")
    }


async def _ask_first(service: Service, items: list[Item]) -> None:
    """Ask once for all of them, before the first is stored."""
    journal = service.lab.journal
    new = await journal.read(lambda stored: [i for i in items if not stored.imported(i.key)])
    lots = {lot for item in new if (lot := (await placed(journal, _names_in(item)))["lot"])}
    async with consent_for(journal, lots) as consent:
        consent.check_lots(lots)


@router.post("")
async def store(body: Items, service: TheService, signature: Signature) -> list[Outcome]:
    """Store each test by itself. After a failure, importing again stores only the rest."""
    await _ask_first(service, body.items)
    outcomes = []
    for item in body.items:
        async with service.importing:  # so that two at once store each test only once
            try:
                outcomes.append(
                    await _store(service, item, signature.get("operator", body.operator))
                )
            except (BadInputError, NotNowError) as error:
                if error.code == "which_name":  # of two lots in one file. Those stored are kept
                    raise
                outcomes.append(Outcome(state="refused", problem=page_text(str(error))))
    return outcomes
