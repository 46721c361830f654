from datetime import date

import pytest

from daq.errors import BadInputError, NotNowError
from daq.procedure.model import commands as cmd
from tests.calc.cases import codes, result_of
from tests.daq.desk import Desk

HEAVY = {"mass_kg": 4.9, "drop_mm": 450}


def test_a_valid_test_leaves_its_station_with_its_worksheets_result():
    test = Desk().whole_test().test
    assert test.status == "complete"
    assert test.result == result_of(test.worksheet)
    assert test.result.reported["max_converted_wet_density_t_m3"] == "2.03"


@pytest.mark.parametrize(
    ("effort", "rammer", "volume_ml", "expected"),
    [
        ("standard", {}, 1000, (3, 25)),
        ("standard", {}, 2000, (3, 50)),
        ("modified", HEAVY, 1000, (5, 25)),
        ("modified", HEAVY, 2030, (5, 50)),
    ],
)
def test_layers_and_blows(effort, rammer, volume_ml, expected):
    desk = Desk(effort=effort, equipment={"rammer": rammer, "mould": {"volume_ml": volume_ml}})
    assert (desk.prepare().step.layers, desk.step.target) == expected
    assert desk.compact().count == 5000 + expected[0] * expected[1]


@pytest.mark.parametrize(
    ("equipment", "says"),
    [
        (
            {"mould": {"volume_ml": 984.9}},
            "Mould A's volume is 984.9 mL, and T162 3(a) allows 985 to 1015",
        ),
        ({"mould": {"diameter_mm": 105.6}}, "104.5 to 105.5"),
        (
            {"rammer": {"mass_kg": 2.711}},
            "Rammer A's mass is 2.711 kg, and T162 3(b) allows 2.69 to 2.71",
        ),
        ({"rammer": HEAVY}, "298 to 302"),
        ({"rammer": {"face_diameter_mm": 50.5}}, "49.6 to 50.4"),
        ({"balance": {"limit_of_performance_g": 6}}, "T162 3(d)"),
        (
            {"balance": {"calibration_due": date(2026, 3, 1)}},
            "Balance A's calibration was due on 2026-03-01",
        ),
    ],
)
def test_unfit_equipment_is_named(equipment, says):
    with pytest.raises(BadInputError) as caught:
        Desk(equipment=equipment)
    assert says in str(caught.value)


def test_equipment_at_its_limits_is_fit():
    rammer = {"mass_kg": 2.71, "drop_mm": 298, "calibration_due": date(2026, 3, 2)}
    assert Desk(equipment={"rammer": rammer, "mould": {"volume_ml": 1015}}).test.running


def test_a_test_leaves_only_before_a_first_blow_and_comes_back():
    desk = Desk().specimen(0, 6180).weigh(2500).press().do(cmd.Finish()).do(cmd.Resume())
    assert desk.step.quantity == "water_g"
    desk.press().strike(1)
    with pytest.raises(NotNowError, match="under way"):
        desk.do(cmd.Finish())
    desk.discard().do(cmd.Finish())
    assert (desk.test.status, desk.step) == ("waiting", None)
    desk.count += 300  # another test's blows
    desk.do(cmd.Resume()).specimen(50, 6270.6).specimen(100, 6269.6)
    assert desk.test.status == "complete"


def test_a_complete_test_stays_for_the_specimen_it_was_resumed_for():
    desk = Desk().whole_test().do(cmd.Resume()).enter("field_moisture_pct", 12)
    assert desk.step.specimen == 4
    assert desk.specimen(75, 6280).test.status == "complete"


def test_discarding_a_finished_specimen_takes_it_off_the_worksheet():
    desk = Desk().whole_test().discard(specimen=2)
    assert desk.test.status == "waiting"
    assert [specimen["water_g"] for specimen in desk.test.worksheet["specimens"]] == [0, 100]
    for again in ({"specimen": 2}, {}, {"specimen": 9}):
        with pytest.raises(NotNowError, match="nothing recorded"):
            desk.discard(**again)


def test_later_values_are_entered_once_and_checked():
    desk = Desk().whole_test().enter("field_wet_density_t_m3", 2.05)
    for quantity, value in [
        ("oversize_pct", 15),
        ("field_moisture_pct", "wet"),
        ("lot", 4),
        ("x", 1),
    ]:
        with pytest.raises(BadInputError):
            desk.enter(quantity, value)
    for quantity, value in [("field_wet_density_t_m3", 2), ("effort", "modified")]:
        with pytest.raises(NotNowError):
            desk.enter(quantity, value)
    desk.enter("oversize_density_t_m3", 2.62).enter("oversize_pct", 15)
    assert desk.test.result.reported["relative_compaction_pct"] == "97.5"


@pytest.mark.parametrize(
    ("mixed_at", "expected"),
    [("2026-03-01T21:00", ["time_limit_passed"]), ("2026-03-01T23:00", [])],
)
def test_the_bench_times_stabilised_material(mixed_at, expected):
    assert (
        codes(Desk(mixed_at=mixed_at, time_limit_h=2).whole_test().test.result.warnings) == expected
    )


def test_a_command_for_an_old_step_does_nothing():
    desk = Desk().weigh(4200).weigh(2500)
    step = desk.step.id
    desk.press(step=step)
    with pytest.raises(NotNowError, match="step is over"):
        desk.press(step=step)


def test_an_abandoned_test_takes_nothing_more():
    desk = Desk().prepare().do(cmd.Abandon(reason="Wrong sample"))
    with pytest.raises(NotNowError, match="abandoned"):
        desk.do(cmd.Resume())
