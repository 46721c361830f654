"""The laboratory at work: its instruments, its stations, and the commands to their tests."""

from daq.bench.histogram import Histogram
from daq.bench.lab import Lab, open_lab
from daq.bench.proofs import proof_from, proof_of, stored_proofs
from daq.bench.rehearsal import rehearse_capture
from daq.bench.several_tests import apply_to_all, carry_over, check_gauge
from daq.bench.state import StationState
from daq.bench.station import look_up

__all__ = [
    "Histogram",
    "Lab",
    "StationState",
    "apply_to_all",
    "carry_over",
    "check_gauge",
    "look_up",
    "open_lab",
    "proof_from",
    "proof_of",
    "rehearse_capture",
    "stored_proofs",
]
