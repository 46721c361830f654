import json

import pytest

from tests.surface.comparison import compare
from tests.surface.current import SURFACES, unworded
from tests.surface.snapshots import COMMAND, FOLDER, breach, differences, rewrite


@pytest.mark.parametrize("name", SURFACES)
def test_the_surface_is_as_recorded(name):
    path = FOLDER / f"{name}.json"
    assert path.exists(), f"{path.name} is missing. Run `{COMMAND}`."
    broken, added = differences(path, SURFACES[name]())
    if broken:
        pytest.fail(breach(path, broken), pytrace=False)
    if added:
        advice = f"{path.name} lacks these. If they are to be kept for good, run `{COMMAND}`:"
        pytest.fail("\n  ".join([advice, *added]), pytrace=False)


TEXT, NULL = {"type": "string"}, {"type": "null"}


def model(*required, **fields):
    return {"properties": fields} | ({"required": list(required)} if required else {})


def route(**operation):
    return {"paths": {"/a": {"get": operation}}}


def query(name, required=False):
    return {"in": "query", "name": name, "required": required}


def api(part=None, answer=None):
    """Make an API whose request holds Part, by way of Body, and whose response is Answer."""
    body, inner = ({"$ref": f"#/components/schemas/{name}"} for name in ("Body", "Part"))
    schemas = {"Body": model(part=inner), "Part": part or model(), "Answer": answer or model()}
    return route(requestBody={"schema": body}) | {"components": {"schemas": schemas}}


PRIVATE = TEXT | {"x-private": True}
CASES = {
    "a private field removed": (model("a", "b", a=TEXT, b=PRIVATE), model("a", a=TEXT), "same"),
    "a field made private": (model(a=TEXT), model(a=PRIVATE), "broken"),
    "a private shape removed": ({"schemas": {"A": PRIVATE}}, {"schemas": {}}, "same"),
    "a lab file's key made optional": (
        model("a", a=TEXT, stations=TEXT),
        model(a=TEXT, stations=TEXT),
        "same",
    ),
    "an event's field made optional": (model("a", a=TEXT), model(a=TEXT), "broken"),
    "wording": (TEXT | {"description": "a"}, TEXT | {"description": "b", "title": "c"}, "same"),
    "order": ({"enum": ["a", "b"]}, {"enum": ["b", "a"]}, "same"),
    "an optional field": (model(a=TEXT), model(a=TEXT, b=TEXT), "added"),
    "a choice": ({"enum": ["a"]}, {"enum": ["a", "b"]}, "added"),
    "an optional section": (model(), model(a=model("b", b=TEXT)), "added"),
    "a route": ({"paths": {}}, route(parameters=[query("a", True)]), "added"),
    "an optional parameter": (route(), route(parameters=[query("a")]), "added"),
    "a field of every answer": (api(), api(answer=model("a", a=TEXT)), "added"),
    "an optional flag": ({"flags": {}}, {"flags": {"--a": {"required": False}}}, "added"),
    "a field gone": (model(a=TEXT), model(), "broken"),
    "a field called title gone": (model(title=TEXT), model(), "broken"),
    "a route gone": (route(), {"paths": {}}, "broken"),
    "a choice gone": ({"enum": ["a", "b"]}, {"enum": ["a"]}, "broken"),
    "a type": (model(a=TEXT), model(a={"type": "number"}), "broken"),
    "a default": ({"default": 1}, {"default": True}, "broken"),
    "a new limit": ({"anyOf": [TEXT, NULL]}, {"anyOf": [TEXT | {"maxLength": 9}, NULL]}, "broken"),
    "text narrowed to choices": (TEXT, TEXT | {"enum": ["a"]}, "broken"),
    "a field made required": (model(a=TEXT), model("a", a=TEXT), "broken"),
    "a required field deep in a request": (api(), api(part=model("a", a=TEXT)), "broken"),
    "a required parameter": (route(), route(parameters=[query("a", True)]), "broken"),
    "a required body": (route(), route(requestBody={"required": True}), "broken"),
    "a required flag": ({"flags": {}}, {"flags": {"--a": {"required": True}}}, "broken"),
    "an answer's field made optional": (
        api(answer=model("a", a=TEXT)),
        api(answer=model(a=TEXT)),
        "broken",
    ),
}


@pytest.mark.parametrize(("old", "new", "verdict"), CASES.values(), ids=CASES)
def test_the_comparison(old, new, verdict):
    broken, added = compare(unworded(old), unworded(new))
    assert ("broken" if broken else "added" if added else "same") == verdict


def test_only_additions_are_recorded_until_the_file_is_deleted(tmp_path):
    path, grown = tmp_path / "a.json", model(a=TEXT, b=TEXT)
    assert rewrite(path, model(a=TEXT)) is rewrite(path, grown) is None
    assert "properties > a: removed" in rewrite(path, model(b=TEXT))
    assert json.loads(path.read_text()) == grown
    path.unlink()
    assert rewrite(path, model(b=TEXT)) is None
