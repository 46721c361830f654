"""The public surface as the code gives it now, without its wording."""

import asyncio
import json
from enum import EnumType
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args, get_origin

import httpx
import typer
from prometheus_client.parser import text_string_to_metric_families
from pydantic.json_schema import models_json_schema

from api.cli import app
from api.service import serving
from benchmarks.rig import free_port
from config.loader import load
from config.model import LabFile
from daq.office.equipment import Concern, Kind
from daq.procedure.model.events import EVENTS
from simulators.bench import Bench
from simulators.bench import lab_file as simulated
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
        async with (
            serving(lab_file) as service,
            httpx.AsyncClient(trust_env=False, timeout=60) as client,
        ):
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


def metrics():
    """Give each metric's type and labels, from a laboratory that has some of everything."""

    async def fetch(folder):
        async with Bench("bench1") as bench:
            # Nothing answers there, which leaves the names as they are.
            more = f'[mqtt]\nurl = "mqtt://127.0.0.1:{free_port()}"\n'
            more += "[moulds.Old]\nvolume_ml = 1000\ncalibration_due = 2001-02-03\n"
            (path := folder / "lab.toml").write_text(simulated([bench], port=0) + more, "utf-8")
            async with (
                serving(load(path)) as service,
                httpx.AsyncClient(trust_env=False, timeout=60) as client,
            ):
                return (await client.get(f"{service.url}/metrics")).raise_for_status().text

    with TemporaryDirectory() as folder:
        families = text_string_to_metric_families(asyncio.run(fetch(Path(folder))))
    found = {}
    for family in families:
        name = f"{family.name}_total" if family.type == "counter" else family.name
        every = [sample.labels for sample in family.samples]
        labels = sorted({label for each in every for label in each})
        # A new label would split a series, so only the values that we choose may be added to.
        found[name] = {"type": family.type, "labels": labels} | {
            f"label {label}": {"enum": sorted({each[label] for each in every if label in each})}
            for label in labels
            if label not in ("station", "name")
        }
    of_equipment = {
        "kind": get_args(Kind),
        "code": get_args(Concern.model_fields["code"].annotation),
    }
    for name in ("soildaq_equipment_concern", "soildaq_calibration_due_timestamp_seconds"):
        for label in of_equipment.keys() & found[name]["labels"]:
            found[name][f"label {label}"] = {"enum": sorted(of_equipment[label])}
    return {"properties": found}


SURFACES = {
    "openapi": openapi,
    "lab-file": lab_file,
    "events": events,
    "commands": commands,
    "simulators": simulators,
    "metrics": metrics,
}
