"""This software and this computer, as the record and the reports name them."""

import platform
from importlib.metadata import version

SOFTWARE = f"soildaq {version('soildaq')}"
COMPUTER = platform.node()
