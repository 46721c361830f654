"""The public surface as the code gives it now, without its wording."""

import asyncio
import json
from enum import EnumType
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args, get_origin

import httpx
import typer
from pydantic.json_schema import models_json_schema

from api.cli import app
from api.service import serving
from config.model import LabFile
from daq.procedure.events import EVENTS
from simulators.control import control_app

WORDING = {"description", "summary", "title", "examples", "example", "tags"}
# Their keys are names that we chose, so a field called "title" is not wording.
NAMED = {"properties", "schemas", "$defs"}
VALUES = {"default", "const", "enum"}


def unworded(node, *, named=False):
    if isinstance(node, list):
        return [unworded(item) for item in node]
    if not isinstance(node, dict):
        return node
    if named:
        return {name: unworded(value) for name, value in node.items()}
    return {
        key: value if key in VALUES else unworded(value, named=key in NAMED)
        for key, value in node.items()
        if key not in WORDING
    }


def openapi():
    async def fetch(database):
        lab_file = LabFile(lab={"name": "L", "database": str(database)}, http={"port": 0})
        async with serving(lab_file) as service, httpx.AsyncClient(trust_env=False) as client:
            return (await client.get(f"{service.url}/openapi.json")).raise_for_status().json()

    with TemporaryDirectory() as folder:
        document = asyncio.run(fetch(Path(folder, "lab.db")))
    del document["info"]  # it holds the release's number
    return unworded(document)


def simulators():
    return unworded({key: part for key, part in control_app([]).openapi().items() if key != "info"})


def lab_file():
    return unworded(LabFile.model_json_schema())


def events():
    references, shared = models_json_schema([(event, "validation") for event in EVENTS.values()])
    types = {  # by their stored names, since those of their classes are private
        name: shared["$defs"].pop(references[event, "validation"]["$ref"].rpartition("/")[2])
        for name, event in EVENTS.items()
    }
    return {"events": {name: unworded(schema) for name, schema in types.items()}} | unworded(shared)


def _flag(flag):
    kind = flag.type_descriptor.annotation
    facts = {"required": flag.required, "default": flag.default, "min": flag.min, "max": flag.max}
    if get_origin(kind) is list:  # it may be given again, which takes nothing from anyone
        [kind] = get_args(kind)
    choices = list(kind) if isinstance(kind, EnumType) else get_args(kind)
    facts["type"], facts["enum"] = "choice" if choices else kind.__name__, choices or None
    facts["formats"] = flag.type_descriptor.parameter_info.formats
    facts = {key: value for key, value in facts.items() if value is not None}
    return json.loads(json.dumps(facts, default=str))


def _command(command):
    arguments = [flag for flag in command.params if flag.param_type_name == "argument"]
    flags = {f"argument {place}": _flag(flag) for place, flag in enumerate(arguments, 1)}
    for flag in command.params:
        if flag not in arguments:
            flags |= {name: _flag(flag) for name in (*flag.opts, *flag.secondary_opts)}
    below = {name: _command(each) for name, each in getattr(command, "commands", {}).items()}
    return {"flags": flags} | ({"commands": below} if below else {})


def commands():
    return _command(typer.main.get_command(app))


SURFACES = {
    "openapi": openapi,
    "lab-file": lab_file,
    "events": events,
    "commands": commands,
    "simulators": simulators,
}
