"""The ways in which a command is turned down. Each message names the cause and the way out."""

from datetime import date

from calc.labels import in_sentence, label
from config.messages import Message, either

RESTORE = "A manager must restore a backup, in Settings under Backups."
VERIFY = either("Run `soildaq verify`.", RESTORE)


def name_of(name: str, *, first: bool = False) -> Message:
    """Name a field as a program must send it, and on the page by its label."""
    return either(name, label(name) if first else in_sentence(name))


class RefusalError(Exception):
    """A command that changed nothing. `code` is for programs, as is each bad field's cause."""

    def __init__(self, code: str, message: str, by_field: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.code, self.by_field = code, by_field or {}

    def __reduce__(self) -> tuple[type["RefusalError"], tuple[object, ...]]:
        # So that a worker process can raise one.
        return type(self), (self.code, str(self), self.by_field)


class NotNowError(RefusalError):
    """The command is sound, but not in the test's or the instrument's present state."""


class BadInputError(RefusalError):
    """The command would be wrong at any time."""


class NotFoundError(RefusalError):
    """No such test or station."""


class JournalError(RefusalError):
    """The journal cannot be opened or written."""


class DamageError(JournalError):
    """What is stored is not as it was written."""

    def __init__(self, cause: str, code: str = "journal_damaged") -> None:
        super().__init__(code, f"{cause} " + VERIFY)
        self.cause = cause

    def __reduce__(self) -> tuple[type[RefusalError], tuple[object, ...]]:
        return type(self), (self.cause, self.code)


class UnavailableError(RefusalError):
    """The service cannot do that at present, through no fault of the request."""

    retry_after_s = 5


def check_has_come(day: date | None, today: date, of_what: str) -> None:
    if day and day > today:
        raise BadInputError("bad_value", f"{day} has not come yet. Give the day of the {of_what}.")
