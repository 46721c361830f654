"""The ways in which a command is turned down. Each message names the cause and the way out."""


class RefusalError(Exception):
    """A command that changed nothing. `code` is for programs."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code

    def __reduce__(self) -> tuple[type["RefusalError"], tuple[str, str]]:
        return type(self), (self.code, str(self))  # so that a worker process can raise one


class NotNowError(RefusalError):
    """The command is sound, but not in the test's or the instrument's present state."""


class BadInputError(RefusalError):
    """The command would be wrong at any time."""


class NotFoundError(RefusalError):
    """No such test or station."""


class JournalError(RefusalError):
    """The journal cannot be opened or written."""


class UnavailableError(RefusalError):
    """The service cannot do that at present, through no fault of the request."""

    retry_after_s = 5
