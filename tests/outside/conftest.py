"""Tests on data that belongs to others, kept in ../shared/cases beside the clone."""

import json
from pathlib import Path

CASES = Path(__file__).parents[3] / "shared" / "cases"


def cases(name):
    return json.loads((CASES / name).read_text(encoding="utf-8"))
