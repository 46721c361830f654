"""What is known of the backups' disk: whether it is there, and whether it can take a copy."""

import errno
import shutil
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from config.files import write_whole
from daq.errors import JournalError

_MOST_FAT32_BYTES = 2**32 - 1


class LastBackup(BaseModel):
    """A note beside the database. Without it, the next backup is only slower."""

    folder: str = ""  # as the lab file names it
    disk: str = ""  # where that folder's disk was mounted
    file: str = ""
    head: tuple[int, str] = (0, "")
    turn: int = 0
    vanished: bool = False  # the copies before it were gone, and no manager has answered that

    @classmethod
    def of(cls, database: Path) -> "LastBackup":
        with suppress(OSError, ValidationError):
            return cls.model_validate_json(Path(f"{database}.last-backup").read_bytes())
        return cls()

    def save(self, database: Path) -> None:
        with suppress(OSError):
            write_whole(Path(f"{database}.last-backup"), self.model_dump_json().encode())


def mount_point(folder: Path) -> Path:
    """Find where a folder's disk begins. The folder need not exist."""
    place = folder.resolve()
    while place != place.parent and not (place.exists() and _begins_a_disk(place)):
        place = place.parent
    return place


def _begins_a_disk(place: Path) -> bool:
    return place.stat().st_dev != place.parent.stat().st_dev


def refuse_if_unplugged(folder: Path, last: LastBackup) -> None:
    """A mount point outlasts its stick, and a copy to it would go to the computer's own disk."""
    if last.folder != str(folder):
        return
    disk = mount_point(folder)
    if disk != Path(last.disk) and Path(last.disk).is_relative_to(disk):
        message = f"The disk that held {folder} is not there."
        raise JournalError("not_copied", f"{message} Plug it in, or choose another folder.")


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def refuse_if_too_large(draft: Path, size_bytes: int) -> None:
    """Ask the disk for a file of a backup's length. A disk with no room is another matter."""
    try:
        with draft.open("wb") as file:
            file.truncate(size_bytes)
    except OSError as error:
        # Windows says that a FAT32 disk is full.
        has_room = error.errno == errno.ENOSPC and free_bytes(draft.parent) > size_bytes
        if error.errno == errno.EFBIG or (has_room and size_bytes > _MOST_FAT32_BYTES):
            message = (
                f"The disk of {draft.parent} cannot hold one file of {size_bytes / 1e6:,.0f} MB, "
                "however much room it has. FAT32 holds no file over 4 GB. Use a disk that is "
                "formatted as exFAT, NTFS or ext4."
            )
            raise JournalError("too_large_for_disk", message) from error
    finally:
        with suppress(OSError):
            draft.unlink()
