"""How many random cases a property test draws."""

import os


def cases(every):
    """`.ci/run` draws them all. `make test` draws the first quarter, to be quick."""
    return every if os.environ.get("SOILDAQ_EVERY_CASE") else every // 4
