"""This software, as the record and the reports name it."""

from importlib.metadata import version

SOFTWARE = f"soildaq {version('soildaq')}"
