"""Rewrite the snapshots of the public surface: `python -m tests.surface.snapshots`.

A snapshot that something would be removed from or changed in is left as it is.
"""

import json
import sys
from pathlib import Path

from tests.surface.comparison import compare
from tests.surface.current import SURFACES

FOLDER = Path(__file__).parent
COMMAND = "python -m tests.surface.snapshots"


def differences(path, surface):
    return compare(json.loads(path.read_text(encoding="utf-8")), surface)


def breach(path, broken):
    return "\n  ".join([f"Users rely on {path.name}, so undo these changes:", *broken])


def rewrite(path, surface):
    """Write one snapshot, or give the reason for refusing to."""
    if path.exists() and (broken := differences(path, surface).broken):
        return breach(path, broken)
    if path.exists() and not differences(path, surface).added and "x-private" not in str(surface):
        return None  # there is nothing to record
    text = json.dumps(surface, indent=2, sort_keys=True, ensure_ascii=False)
    path.write_text(f"{text}\n", encoding="utf-8", newline="\n")
    return None


if __name__ == "__main__":
    refusals = [rewrite(FOLDER / f"{name}.json", now()) for name, now in SURFACES.items()]
    sys.exit("\n".join(filter(None, refusals)) or None)
