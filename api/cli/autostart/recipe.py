"""What systemd's unit and Windows' task share."""

from dataclasses import dataclass
from pathlib import Path

# Later releases know their own file by these words, so they must not change.
MARK = "Written by `soildaq service`, which will replace it."


@dataclass(frozen=True)
class Recipe:
    file: Path
    text: str
    encoding: str
    instructions: str


def serve_arguments(lab: Path) -> list[str]:
    """Give Python's arguments. With -P, nothing in the working folder can stand in for ours."""
    return ["-P", "-m", "api", "serve", "--config", str(lab)]
