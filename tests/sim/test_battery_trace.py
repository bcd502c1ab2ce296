"""Playing back a recorded battery."""

import pytest

from lidaus_flight.errors import InputError
from lidaus_flight.sim.world.battery import make_battery
from lidaus_flight.sim.world.presets import PRESETS
from tests.mission.rig import room


def battery_from(path, text):
    if text is not None:
        path.write_text(text)
    return make_battery(room(simulation={"battery_trace": str(path)}), PRESETS["indoor"], 0)


def test_it_plays_from_each_take_off_and_then_repeats_its_last_ten_seconds(tmp_path):
    battery = battery_from(tmp_path / "cell.csv", "time_s,volts\n0,4.1\n1,3.6\n20,3.5\n30,3.4\n")
    assert battery.voltage_v == 4.1
    for _ in range(2):
        for step_s, volts in [(1, 3.6), (24, 3.45), (7, 3.48), (1000, 3.48)]:
            battery.step(step_s, True)
            assert (battery.voltage_v, battery.empty) == (pytest.approx(volts), False)
        battery.step(1, False)
        assert battery.voltage_v == 4.1


def test_the_low_battery_fault_still_works_on_a_recording(tmp_path):
    battery = battery_from(tmp_path / "cell.csv", "time_s,volts\n0,4.1\n1,3.6\n")
    battery.collapse()
    for _ in range(310):
        battery.step(0.1, True)
    assert battery.empty


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "No such file"),
        ("", "empty"),
        ("time_s,amps\n0,1\n", "line 1: no column .*volts"),
        ("time_s,volts\n0,4.1\n", "at least one in flight"),
        ("time_s,volts\n0,4.1\n1,low\n", "line 3: volts"),
        ("time_s,volts\n0,4100\n1,3600\n", "line 2: 4100 V is not the voltage of one cell"),
        ("time_s,volts\n0,4.1\n2,3.6\n1,3.5\n", "line 4: the time goes from 2 s to 1 s"),
    ],
)
def test_a_bad_file_is_named_with_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=f"cell.csv.*{message}"):
        battery_from(tmp_path / "cell.csv", text)
