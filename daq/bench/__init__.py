"""The laboratory at work: its instruments, its stations, and the commands to their tests."""

from daq.bench.histogram import Histogram
from daq.bench.lab import Lab, open_lab
from daq.bench.state import StationState

__all__ = ["Histogram", "Lab", "StationState", "open_lab"]
