"""Tests on data that belongs to others, kept in ../shared/cases beside the clone."""

import json
from pathlib import Path


def cases(name):
    path = Path(__file__).parents[3] / "shared" / "cases" / name
    return json.loads(path.read_text(encoding="utf-8"))
