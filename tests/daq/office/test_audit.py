from daq.procedure.model.commands import Resume
from tests.daq.desk import Desk


def test_a_mass_added_after_a_report_does_not_hide_an_exchanged_balance():
    desk = Desk()
    desk.serial_number = "1"
    desk.whole_test().approve().discard(specimen=3).do(Resume())
    desk.serial_number = "2"
    deviations = desk.weigh(2500).press().detail.deviations
    assert [found.code for found in deviations] == ["discarded", "added", "equipment_changed"]
    assert deviations[-1].message == "Balance main changed from serial number 1 to 2."
