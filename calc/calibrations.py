"""A mould's volume from the water that fills it, and a sand cone's figures from three pours."""

from collections.abc import Sequence
from fractions import Fraction
from statistics import mean
from typing import NamedTuple

from calc.numbers import exact, nearest, plain, text

POURS = 3
_POURS_AGREE_PCT = 1


class Calibration(NamedTuple):
    figures: dict[str, float]  # by their keys in the lab file
    warnings: list[str]


class ImpossibleCalibrationError(ValueError):
    """Masses that cannot be those of a calibration."""


def water_density_t_m3(temperature_c: float) -> Fraction:
    """Give the density of air-free water, by the formula of Tanaka and others (2001), to 40 °C."""
    t = exact(temperature_c)
    loss = (t - exact(3.983035)) ** 2 * (t + exact(301.797))
    return exact(0.99997495) * (1 - loss / (exact(522528.9) * (t + exact(69.34881))))


def of_a_mould(empty_g: float, full_g: float, temperature_c: float) -> Calibration:
    if full_g <= empty_g:
        raise ImpossibleCalibrationError("The mould must weigh more full than empty.")
    volume_ml = (exact(full_g) - exact(empty_g)) / water_density_t_m3(temperature_c)
    return Calibration({"volume_ml": float(nearest(volume_ml, "0.1"))}, [])


def _poured_g(masses_g: Sequence[float]) -> list[Fraction]:
    pairs = zip(masses_g[::2], masses_g[1::2], strict=True)
    poured = [exact(before) - exact(after) for before, after in pairs]
    if min(poured) <= 0:
        raise ImpossibleCalibrationError("The apparatus must weigh less after each pour.")
    return poured


def _disagreement(what: str, values: Sequence[Fraction]) -> list[str]:
    off_pct = max(100 * abs(value / mean(values) - 1) for value in values)
    words = f"One pour {what} is {text(off_pct, '0.1')} % from the mean, which is over"
    return [f"{words} {_POURS_AGREE_PCT} %. Dry the sand, and pour again."] * (
        off_pct > _POURS_AGREE_PCT
    )


def of_a_cone(masses_g: Sequence[float], container_ml: float) -> Calibration:
    """Take the apparatus before and after each pour: first on a plate, then into a container."""
    poured_g = _poured_g(masses_g)
    in_cone_g = poured_g[:POURS]
    in_container_g = [grams - mean(in_cone_g) for grams in poured_g[POURS:]]
    if min(in_container_g) <= 0:
        cone = f"the cone's {plain(nearest(mean(in_cone_g), '1'))} g"
        raise ImpossibleCalibrationError(f"A pour into the container must take more than {cone}.")
    figures = {
        "cone_sand_g": float(nearest(mean(in_cone_g), "0.1")),
        "sand_density_t_m3": float(nearest(mean(in_container_g) / exact(container_ml), "0.0001")),
    }
    warnings = _disagreement("on the plate", in_cone_g)
    return Calibration(figures, warnings + _disagreement("into the container", in_container_g))
