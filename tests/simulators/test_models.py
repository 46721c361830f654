import pytest

from simulators.balance import Balance
from simulators.soil import Soil
from tests.site import until


def test_a_soil_is_densest_at_its_stated_peak_and_follows_its_seed():
    soil = Soil.seeded(7, noise_t_m3=0)
    curve = {z / 100: soil.wet_density_t_m3(z / 100) / (1 + z / 10_000) for z in range(-400, 600)}
    assert max(curve, key=curve.get) == soil.peak_added_water_pct
    assert max(curve.values()) == pytest.approx(soil.max_converted_wet_density_t_m3)
    assert Soil.seeded(7).wet_density_t_m3(1) == Soil.seeded(7).wet_density_t_m3(1)


async def test_a_pan_swings_then_settles():
    balance = Balance(speed=2)
    balance.load(4200)
    assert balance.display()[1] is False
    await until(lambda: balance.display()[1])
    assert balance.display()[:2] == (4200, True)
