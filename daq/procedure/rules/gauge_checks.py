"""A nuclear gauge's daily standard counts, against those that it gave before."""

from collections.abc import Sequence
from datetime import date
from statistics import mean

from calc.numbers import exact, plain, text
from config.model import Gauge
from daq.procedure.model.events import GaugeChecked

_LIMITS_PCT = {"density": 1, "moisture": 2}
_LAST = 4


def _is_comparable(check: GaugeChecked, gauge: Gauge) -> bool:
    """The counts begin again with another gauge, or after its calibration is renewed."""
    was_due, is_due = check.calibration_due, gauge.calibration_due
    is_renewed = bool(was_due and is_due and was_due < is_due)
    return len({check.serial_number, gauge.serial_number} - {None}) < 2 and not is_renewed


def checked(
    name: str,
    gauge: Gauge,
    counts: tuple[float, float],
    day: date,
    earlier: Sequence[GaugeChecked],
    operator: str | None,
) -> GaugeChecked:
    """Judge the density and moisture counts. `earlier` are that gauge's checks, oldest first."""
    sound = [c for c in earlier if c.passed and c.day <= day and _is_comparable(c, gauge)]
    last = sorted(sound, key=lambda check: check.day)[-_LAST:]
    means, passed = {}, True
    for (kind, limit_pct), count in zip(_LIMITS_PCT.items(), counts, strict=True):
        usual = mean(exact(getattr(c, f"{kind}_count")) for c in last) if last else None
        means[f"{kind}_mean"] = usual and float(usual)
        passed &= usual is None or 100 * abs(exact(count) - usual) <= limit_pct * usual
    return GaugeChecked.model_validate(
        {
            "gauge": name,
            "day": day,
            "operator": operator,
            "passed": passed,
            **means,
            "density_count": counts[0],
            "moisture_count": counts[1],
            "serial_number": gauge.serial_number,
            "calibration_due": gauge.calibration_due,
        }
    )


def in_words(check: GaugeChecked) -> str:
    parts = []
    for kind, limit_pct in _LIMITS_PCT.items():
        count, usual = getattr(check, f"{kind}_count"), getattr(check, f"{kind}_mean")
        parts.append(f"{kind} count {plain(count)}")
        if usual:
            off = text(100 * (exact(count) / exact(usual) - 1), "0.01", signed=True)
            parts[-1] += f" ({off} % from {plain(usual)}, limit {limit_pct} %)"
    return ", ".join(parts) + ("" if check.density_mean else ", with no earlier counts to go by")
