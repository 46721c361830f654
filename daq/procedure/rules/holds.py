"""What a held test says."""

from calc.labels import number_of
from daq.errors import NotNowError
from daq.procedure.model.record import Test


def refusal(test: Test) -> NotNowError:
    """Word a hold as it stands. Stray blows go on being counted after the first has raised it."""
    assert test.hold
    message = test.hold.message
    if test.hold.blows:
        message = f"{number_of(test.hold.blows, 'stray blow')}. {message}"
    return NotNowError(test.hold.code, message)
