"""What a held test says."""

from calc.labels import number_of
from daq.errors import NotNowError
from daq.procedure.model.record import Test

STRUCK = "The rammer struck"


def refusal(test: Test) -> NotNowError:
    """Word a hold as it stands. Stray blows go on being counted after the first has raised it."""
    assert test.hold
    message = test.hold.message
    if test.hold.blows:
        message = message.replace(STRUCK, f"{STRUCK} {number_of(test.hold.blows, 'time')}", 1)
    return NotNowError(test.hold.code, message)
