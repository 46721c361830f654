"""What differs between two lab files, with no secret in it."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from config.model import LabFile

Keys = dict[str, Any]  # by its dotted name, each value as JSON holds it
# The database and the listening socket are opened once.
RESTART_KEYS = "lab.database", "http.host", "http.port", "http.tls_cert", "http.tls_key"
_SECRETS = "mqtt.username", "mqtt.password"
_HIDDEN = "(hidden)"


def _flat(tables: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in tables.items():
        is_bare = re.fullmatch(r"[A-Za-z0-9_-]+", name)
        key = above + (name if is_bare else json.dumps(name, ensure_ascii=False))
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{key}.")
        else:
            yield key, json.loads(json.dumps(value, default=str))


def keys_of(tables: Mapping[str, Any]) -> Keys:
    return dict(_flat(tables))


def before_the_edit(old: Keys, unedited: Keys, new: Keys) -> Keys:
    """Give the new keys, but with old values for those that one edit changed."""
    keys = {k: (new if new.get(k) == unedited.get(k) else old).get(k) for k in old | new}
    return {key: value for key, value in keys.items() if value is not None}


def without_secrets(keys: Keys) -> Keys:
    shown = {key: _HIDDEN if key in _SECRETS else value for key, value in keys.items()}
    if url := keys.get("mqtt.url"):  # which may hold a password before its host, or after it
        shown["mqtt.url"] = re.sub(r"[?#].*", "", re.sub(r"//.*@", f"//{_HIDDEN}@", url))
    return shown


def as_lab_file(keys: Keys) -> str:
    """Write a lab file again from its keys. The broker is left out, since its secrets are."""
    import tomlkit

    kept = {key: value for key, value in keys.items() if not key.startswith("mqtt")}
    lines = (
        f"{key} = {tomlkit.item(value).as_string()}" for key, value in kept.items() if value != {}
    )
    return tomlkit.dumps(tomllib.loads("\n".join(lines)))


def differences(old: Keys, new: Keys) -> list[tuple[str, Any, Any]]:
    """Give each key that differs, with its old and new values. None is a key that is absent."""
    was, now = without_secrets(old), without_secrets(new)
    return [(key, was.get(key), now.get(key)) for key in old | new if old.get(key) != new.get(key)]


def until_restart(running: LabFile, new: LabFile) -> tuple[LabFile, list[str]]:
    """Give a new lab file as a running service can take it, and the keys that must wait."""
    waiting = []
    for dotted in RESTART_KEYS:
        name, key = dotted.split(".")
        section, value = getattr(new, name), getattr(getattr(running, name), key)
        if getattr(section, key) != value:
            new = new.model_copy(update={name: section.model_copy(update={key: value})})
            waiting.append(dotted)
    return new, waiting
