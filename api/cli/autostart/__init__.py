"""`soildaq service`: write the file that starts soildaq at boot. It installs nothing."""

import sys
from pathlib import Path

from api.cli.autostart import systemd, windows
from api.cli.autostart.recipe import MARK, Recipe
from api.cli.exits import refuse
from api.cli.running import read_lab_file

_RECIPES = {"systemd": systemd.recipe, "windows": windows.recipe}


def write_service(config: Path, system: str | None) -> None:
    port = read_lab_file(config).http.port
    lab = config.parent.resolve() / config.name
    for path in (str(lab), sys.executable):
        if any(letter < " " or "\ud800" <= letter <= "\udfff" for letter in path):
            refuse(f"{path!r} has a character that is not text. Rename that folder or file.")
    system = system or ("windows" if sys.platform == "win32" else "systemd")
    recipe = _RECIPES[system](lab)
    try:
        if not _may_write(recipe):
            refuse(
                f"{recipe.file} was not written by this command, and is left as it is. "
                "Move or rename it, then try again."
            )
        recipe.file.write_bytes(recipe.text.encode(recipe.encoding))
    except OSError as error:
        refuse(f"{recipe.file} cannot be written: {error.strerror}.")
    print(f"Wrote {recipe.file}. It is not installed yet.\n{recipe.instructions}")
    if system == "windows":
        print(windows.firewall_rule(port))


def _may_write(recipe: Recipe) -> bool:
    if recipe.file.is_symlink():
        return False
    if not recipe.file.exists():
        return True
    mark = MARK.encode(recipe.encoding)
    return recipe.file.is_file() and mark in recipe.file.read_bytes()
