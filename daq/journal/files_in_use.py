"""Notice that an open database's files have gone, since SQLite would go on writing to them."""

from contextlib import suppress
from pathlib import Path

from daq.errors import RESTORE, DamageError, JournalError


class FilesInUse:
    def __init__(self, database: Path) -> None:
        self._paths = database, Path(f"{database}-wal")
        self._inodes, self.size_bytes = self._look()

    def _look(self) -> tuple[list[int], int]:
        found = []
        for path in self._paths:
            with suppress(FileNotFoundError):
                found.append(path.stat())
        return [each.st_ino for each in found], found[0].st_size if found else 0

    def check(self) -> None:
        inodes, size_bytes = self._look()
        if inodes[: len(self._inodes)] != self._inodes:
            # Whatever took their place may be sound, as after a restore. The next start judges it.
            raise JournalError(
                "journal_replaced",
                "The database's file was deleted or replaced while it was in use, so nothing is "
                f"being recorded. {RESTORE} If that was just done, start soildaq again.",
            )
        if size_bytes < self.size_bytes:
            raise DamageError("The database's file was cut short while it was in use.")
        self._inodes, self.size_bytes = inodes, size_bytes
