"""The routes by which the page and `soildaq import` bring a file in. They are private."""

from typing import Annotated, Any, Literal

from fastapi import Request, Response
from pydantic import BaseModel, Field

from api.documents.importing.reader import Choices
from api.http.context import Service, Signature, TheService
from api.http.downloads import while_wanted
from api.http.page_routes.previews import preview_of
from api.http.page_routes.repeats import Item, Match, Stored
from api.http.routing import api_router
from calc.worksheet import Model, Text
from config.messages import page_text
from daq.errors import BadInputError, NotNowError
from daq.journal import Journal, consent_for, placed

router = api_router("/imports", public=False)
Named = Annotated[dict[Text, Text], Field(max_length=100)]


class Upload(Model):
    name: Annotated[Text, Field(min_length=1, max_length=255)]
    base64: str = Field(pattern="^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}[A-Za-z0-9+/=]=)?$")
    method: Text | None = None
    sheet: Text | None = None
    mapped: Named
    given: Named
    answers: Named = Field({})


class Items(Model):
    items: list[Item] = Field(max_length=20)
    operator: Text | None = None


class Outcome(BaseModel):
    state: Literal["new", "stored", "changed", "alike", "refused"]
    test: str | None = None
    problem: str | None = None


@router.post("/read")
async def read_file(upload: Upload, service: TheService, request: Request) -> Response:
    choices = Choices(upload.method, upload.sheet, upload.mapped, upload.given, upload.answers)
    job = service.workers.exports.run(
        preview_of, service.lab.file, upload.name, upload.base64, choices
    )
    return Response(await while_wanted(request, job), media_type="application/json")


def _fields_of(item: Item) -> dict[str, Any]:
    if item.typed:
        return dict(item.typed.model_dump(mode="json", exclude_unset=True, exclude_none=True))
    fields = item.logged.model_dump(mode="json", exclude_none=True) if item.logged else {}
    if len(fields.get("samples", ())) != 1:
        raise BadInputError("bad_input", "An item is one typed test, or one logged sample.")
    return {"method": fields["method"], **fields["samples"][0]}


async def _store(service: Service, item: Item, operator: str | None) -> Outcome:
    lab, fields = service.lab, _fields_of(item)

    def judge(journal: Journal) -> Match | None:
        stored = Stored(journal, [fields])
        match = stored.match(fields, dict(item))
        for name in () if match else fields.keys() & {"retest_of", "reference_test"}:
            fields[name] = stored.named(name, fields).id
        return match

    if match := await lab.journal.read(judge):
        return Outcome(state=match.state, test=match.test.id)
    fields["imported_from"] = f"{item.source}; key {item.key}"
    if item.typed:
        return Outcome(state="new", test=await lab.start(fields | {"operator": operator}))
    [test_id] = await lab.log(fields.pop("method"), [fields], operator)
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
