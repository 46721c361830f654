"""The shipped register maps."""

import tomllib
from importlib.resources import files
from typing import Any

PROFILES = tomllib.loads(files("config").joinpath("profiles.toml").read_text(encoding="utf-8"))


def expanded(compactor: Any) -> Any:
    """Fill in a compactor's table from its profile. What the table gives itself is kept."""
    name = compactor.get("profile") if isinstance(compactor, dict) else None
    if not isinstance(name, str) or (profile := PROFILES.get(name)) is None:
        return compactor
    filled = {**profile.get("line", {}), **compactor}
    for key, channel in (
        ("blows", compactor.get("channel", 0)),
        ("drops", compactor.get("drops_channel")),
    ):
        if isinstance(channel, int) and isinstance(own := compactor.get(key, {}), dict):
            address = profile["count"]["address"] + profile["stride"] * channel
            filled[key] = {**profile["count"], "address": address, **own}
    return filled
