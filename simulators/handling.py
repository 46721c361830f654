"""How long a technician's work is taken to last. These times are assumed, not measured."""

from dataclasses import dataclass

HANDLING_S = {
    "log": 30,  # a sample
    "tin_g": 20,
    "wet_tin_g": 40,
    "subsample_g": 90,
    "water_g": 120,  # with mixing, or with spreading out and weighing again
    "mould_g": 30,
    "layer": 60,  # filling and ramming
    "filled_mould_g": 150,  # trimming, weighing, ejecting and cleaning
}
DRY_BACK_S = 1800  # unattended


@dataclass
class Stopwatch:
    """One technician's day, which passes by those times, however fast the simulators run."""

    elapsed_s: float = 0
    compacting_s: float = 0

    def add(self, work: str) -> None:
        self.elapsed_s += HANDLING_S.get(work, 0)
        self.compacting_s += HANDLING_S[work] if work == "layer" else 0

    @property
    def idle_share(self) -> float:
        return 1 - self.compacting_s / self.elapsed_s
