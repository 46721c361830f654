"""Tell what only adds to a surface from what would break its users."""

import json
import re
from typing import NamedTuple

# One more member of these takes nothing from anyone. A new key elsewhere, such as a limit, may.
OPEN = {
    *("paths", "parameters", "responses", "content", "headers", "securitySchemes"),
    *("schemas", "$defs", "properties", "events", "commands", "flags"),
}
CHOICES = {"enum", "anyOf", "oneOf", "mapping"}  # open too, but the first of them is a limit
OPERATIONS = {"get", "put", "post", "patch", "delete", "requestBody"}
ADDED = "added"


class Differences(NamedTuple):
    broken: list[str]
    added: list[str]


def _name(item):
    if isinstance(item, dict):
        if "in" in item:
            return f"{item['in']} {item['name']}"
        if kind := item.get("$ref") or item.get("type"):
            return str(kind)
    return item if isinstance(item, str) else json.dumps(item, sort_keys=True)


def _members(items):
    """Key a list whose order means nothing."""
    if isinstance(items, dict):
        return items
    members = {}
    for item in items:
        name = _name(item)
        while name in members:
            name += "'"
        members[name] = item
    return members


def _outputs(document):
    """Name the OpenAPI schemas that no request can hold."""
    schemas = document.get("components", {}).get("schemas", {})
    unread = [
        [operation.get("requestBody"), operation.get("parameters")]
        for path in document.get("paths", {}).values()
        for operation in path.values()
    ]
    outputs = set(schemas)
    while unread:
        for name in re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(unread.pop())):
            if name in outputs:
                outputs.remove(name)
                unread.append(schemas[name])
    return outputs


def _appeared(path, value, *, harmless):
    if isinstance(value, dict) and value.get("required") is True:
        return path, "a new required input"
    return path, ADDED if harmless else f"now {json.dumps(value)}"


def _in_members(path, before, after, outputs):
    is_output = path[:3] in {("components", "schemas", name) for name in outputs}
    for name in before | after:
        here = (*path, name)
        if name not in after:
            yield here, "removed"
        elif name in before:
            yield from _in_node(here, before[name], after[name], outputs)
        elif path[-1] == "required" and not is_output:
            yield here, "a new required input"
        else:
            yield _appeared(here, after[name], harmless=True)


def _in_node(path, before, after, outputs):
    if (was := json.dumps(before, sort_keys=True)) == (now := json.dumps(after, sort_keys=True)):
        return
    if not (isinstance(before, dict) and isinstance(after, dict)):
        yield path, f"was {was}, now {now}"
        return
    for key, value in (before | after).items():
        here, both = (*path, key), key in before and key in after
        listed = key == "required" and isinstance(value, list)
        if key in OPEN or listed or (both and key in CHOICES):
            old, new = (_members(side.get(key, {})) for side in (before, after))
            yield from _in_members(here, old, new, outputs)
        elif both:
            yield from _in_node(here, before[key], value, outputs)
        elif key in before:
            yield here, "removed"
        else:
            yield _appeared(here, value, harmless=key in OPERATIONS)


def _public(node):
    """Leave out the fields and shapes that are marked as the page's own."""
    if not isinstance(node, dict):
        return node
    node = {key: _public(value) for key, value in node.items()}
    if schemas := node.get("schemas"):
        node["schemas"] = {name: each for name, each in schemas.items() if "x-private" not in each}
    for name, field in list(node.get("properties", {}).items()):
        if isinstance(field, dict) and field.get("x-private"):
            del node["properties"][name]
            node["required"] = [other for other in node.get("required", []) if other != name]
    return node


def _is_lab_file(document):
    return "stations" in document.get("properties", {})


def compare(old, new):
    found, old, new = Differences([], []), _public(old), _public(new)
    for path, what in _in_node((), old, new, _outputs(new)):
        if what == "removed" and path[-2:-1] == ("required",) and _is_lab_file(old):
            continue  # every file that had the key is still good
        (found.added if what == ADDED else found.broken).append(f"{' > '.join(path)}: {what}")
    return found
