"""The page's own routes for the lab file. They are no part of the public API."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args

from fastapi import Response
from pydantic import BaseModel, Field

from api.background.backups import BackupState
from api.documents.reports.logos import keep_logo
from api.http.context import Service, Signature, TheLab, TheService
from api.http.page_routes import procedures
from api.http.problems import problem
from api.http.routing import api_router
from calc.worksheet import Flag, Model, Text
from config import loader
from config.editing import Edit, revision_of
from config.messages import MAKES
from config.model import LOGOS, SHIPPED_PROCEDURES, LabFile
from config.profiles import PROFILES
from daq.clock import now
from daq.errors import BadInputError
from drivers.balance.requests import KNOWN_REQUESTS
from drivers.lines.ports import is_a_port

router = api_router("/settings", public=False)
# The page may not edit [http] or [mqtt], which hold addresses, files and a password.
Group = Literal[
    "lab",
    "backup",
    "balances",
    "compactors",
    "rammers",
    "moulds",
    "bowls",
    "sand_cones",
    "gauges",
    "ovens",
    "drying",
    "stations",
    "procedures",
]
_UNNAMED = "lab", "backup", "drying"
_FIGURES = (  # of equipment, on which results rest
    *("calibration_due", "volume_ml", "mass_kg", "drop_mm", "cone_sand_g", "sand_density_t_m3"),
)


class TableEdit(Model):
    group: Group
    name: Annotated[Text, Field(max_length=200)] | None = None
    keys: dict[str, Any] | None = Field(description="Null removes the table, or as a value its key")
    is_new: Flag = False


class Edits(Model):
    revision: Text
    edits: list[TableEdit] = Field(max_length=100)
    reason: Text | None = Field(None, description="Left out, the history says that none was given")


class Logo(Model):
    key: Literal["logo", "accreditation_logo"] = "logo"
    revision: Text
    base64: str


class Settings(BaseModel):
    revision: str
    tables: dict[str, Any]
    folder: str
    makes: dict[str, str]  # each protocol, by the name that a person knows
    requests: dict[str, str]  # each that a silent balance may be sent, likewise
    profiles: list[str]
    procedures: list[dict[str, Any]]


def _as_on_disk(lab_file: LabFile) -> Settings:
    """Give the file as it stands, so that a value which an editor spoilt can be mended here."""
    path, data, tables = lab_file.source
    try:
        tables = loader.tables_in(path, loader.text_of(path, latest := loader.read(path)))
        data = latest
        if data != lab_file.source.data:  # the procedures must be those of this revision
            lab_file = loader.parse(path, data)
    except loader.LabFileError:
        pass
    return Settings(
        revision=revision_of(data),
        tables={
            name: tables[name] for name in get_args(Group) if isinstance(tables.get(name), dict)
        },
        folder=str(path.parent.resolve()),
        makes=MAKES,
        requests={name: words for name, (words, _) in KNOWN_REQUESTS.items()},
        profiles=list(PROFILES),
        procedures=procedures.listed(lab_file),
    )


@router.get("")
async def get_settings(lab: TheLab) -> Settings:
    return await lab.settings.thread.run(_as_on_disk, lab.file)


def _refusals(edit: TableEdit, present: Settings) -> Iterator[str]:
    keys, name, listed = edit.keys or {}, edit.name, present.tables.get(edit.group, {})
    if (edit.group in _UNNAMED) != (name is None) or (edit.group, edit.keys) == ("lab", None):
        yield "Give it a name." if name is None else "That table has no name."
    if edit.group == "lab" and (
        "database" in keys or any(keys.get(key) is not None for key in LOGOS)
    ):
        yield "The database and the logos' files are named only in the lab file itself."
    if name is not None and name not in listed and not re.fullmatch(r"\S(.{0,38}\S)?", name):
        yield "A name is 1 to 40 characters."
    if name is not None and name not in listed and not name.isprintable():
        yield "That name has a hidden character in it. Type it again."
    taken = [*listed, *(SHIPPED_PROCEDURES if edit.group == "procedures" else ())]
    same = [other for other in taken if name and other.casefold() == name.casefold()]
    if same and (edit.is_new or name not in taken):
        yield f"There is one named {same[0]} already. Change that one, or choose another name."
    was = listed.get(name) if isinstance(listed.get(name), dict) else {}
    if (
        isinstance(port := keys.get("port"), str)
        and port != was.get("port")
        and not is_a_port(port)
    ):
        yield not_a_port(port)
    if edit.keys is None:
        for station, uses in present.tables.get("stations", {}).items():
            if any(
                f"{key.removeprefix('moisture_')}s" == edit.group and used == name
                for key, used in uses.items()
            ):
                yield f"Station {station} uses {name}. Give the station another first."


def not_a_port(port: str) -> str:
    return (
        f"{port} is no serial port. Choose one from the list, or type an address such as "
        "socket://192.168.1.20:4001, or for a counter tcp://192.168.1.20:502."
    )


def _to_write(edit: TableEdit, present: Settings, by: str | None) -> Edit:
    if refusal := next(_refusals(edit, present), None):
        raise BadInputError("bad_settings", refusal)
    keys = edit.keys
    if edit.group == "procedures" and edit.name and keys:
        table = present.tables.get(edit.group, {}).get(edit.name)
        keys = procedures.as_written(edit.name, table, keys, by, now().astimezone().date())
    return Edit((edit.group, edit.name) if edit.name else (edit.group,), keys)


def _changes_a_figure(edit: TableEdit, present: Settings) -> bool:
    was = present.tables.get(edit.group, {}).get(edit.name)
    is_listed = isinstance(was, dict) and edit.group != "procedures"
    return is_listed and any(key in was and key in _FIGURES for key in edit.keys or ())


async def _save(
    service: Service, revision: str, edits: list[Edit], by: str | None, reason: str | None = None
) -> Response:
    try:
        await service.lab.settings.edit(revision, edits, by, reason)
    except loader.LabFileError as error:
        ours = [
            (".".join(fault.key[len(edit.table) :]), fault.words)
            for fault in error.faults
            for edit in edits
            if fault.key[: len(edit.table)] == edit.table
        ]
        return problem(422, "bad_settings", "Nothing was saved. " + str(error), ours)
    saved = await get_settings(service.lab)
    return Response(saved.model_dump_json(), media_type="application/json")


@router.post("")
async def change_settings(body: Edits, service: TheService, signature: Signature) -> Response:
    present, by = await get_settings(service.lab), signature.get("operator")
    edits = await service.lab.settings.thread.run(
        lambda: [_to_write(edit, present, by) for edit in body.edits]
    )
    reason = body.reason and body.reason.strip()
    if reason == "" and any(_changes_a_figure(edit, present) for edit in body.edits):
        raise BadInputError("reason_needed", "Give the reason for that change. Nothing was saved.")
    return await _save(service, body.revision, edits, by, reason or None)


@router.post("/logo")
async def set_logo(logo: Logo, service: TheService, signature: Signature) -> Response:
    name = await service.workers.documents.run(keep_logo, service.lab.file, logo.base64)
    edits = [Edit(("lab",), {logo.key: name})]
    return await _save(service, logo.revision, edits, signature.get("operator"))


@router.post("/backup")
async def back_up_now(service: TheService) -> BackupState:
    await service.backups.make()
    return service.backups.state()
