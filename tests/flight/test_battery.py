"""The battery rule, against recordings of real cells and against the virtual one."""

import numpy as np
import pytest
from scipy.ndimage import median_filter

from lidaus_flight.flight.battery import BatteryGauge
from lidaus_flight.settings.model import Safety
from lidaus_flight.sim.world.battery import Battery
from lidaus_flight.sim.world.presets import PRESETS

WEAK = ("cf20-101", "cf20-119", "cf20-131", "cf21-circle-fast-rep2")
FARTHEST_S = (5, 30, 45, 100)  # the longest way home in a room, and in a warehouse
SAFETY = Safety()


def turns_and_lands_s(trace, farthest_s):
    """The drone flies straight away from home until it is `farthest_s` from it. Infinite if it is never sent home."""
    gauge = BatteryGauge(trace[0][1])
    for time_s, volts in trace:
        gauge.update(time_s, volts, loaded=True)
        home_s = min(time_s, farthest_s)
        if gauge.volts_in(home_s) < SAFETY.low_v:
            return time_s, time_s + home_s
    return np.inf, np.inf


def recorded(datasets, name):
    return np.loadtxt(datasets / "battery" / f"{name}.csv", delimiter=",", skiprows=1)


def virtual(endurance_s, seed):
    battery = Battery(endurance_s, PRESETS["indoor"], seed)
    trace = [(0.0, battery.voltage_v)]
    while not battery.empty:
        battery.step(0.1, True)
        trace.append((len(trace) / 10, battery.voltage_v))
    return np.array(trace)


@pytest.fixture(scope="module")
def healthy(datasets):
    traces = [recorded(datasets, path.stem) for path in sorted((datasets / "battery").glob("*.csv"))]
    lowest_v = [median_filter(trace[:, 1], 51)[25:-25].min() for trace in traces]
    return [(trace, volts) for trace, volts in zip(traces, lowest_v, strict=True) if volts >= 3.3]


@pytest.mark.parametrize("farthest_s", FARTHEST_S)
def test_no_cell_that_stays_above_3_30_v_is_down_before_its_recording_ends(healthy, farthest_s):
    assert len(healthy) >= 15
    for trace, lowest_v in healthy:
        just_healthy = trace - (0, lowest_v - 3.3)
        turns_s, lands_s = turns_and_lands_s(just_healthy.tolist(), farthest_s)
        assert turns_s > 45
        assert lands_s > trace[-1, 0]


@pytest.mark.parametrize("name", WEAK)
def test_a_weak_cell_is_home_before_its_recording_ends(datasets, name):
    trace = recorded(datasets, name)
    assert turns_and_lands_s(trace.tolist(), max(FARTHEST_S))[1] < trace[-1, 0]


@pytest.mark.parametrize("farthest_s", FARTHEST_S)
def test_a_virtual_cell_gives_its_planned_time(farthest_s):
    assert min(turns_and_lands_s(virtual(300, seed).tolist(), farthest_s)[1] for seed in range(5)) > 270


@pytest.mark.parametrize("endurance_s", [150, 200])
@pytest.mark.parametrize("farthest_s", FARTHEST_S)
def test_a_cell_that_is_worse_than_declared_is_used_up_and_still_gets_home(endurance_s, farthest_s):
    for seed in range(3):
        trace = virtual(endurance_s, seed)
        critical_s = trace[np.argmax(median_filter(trace[:, 1], 31) < SAFETY.critical_v), 0]
        assert 0.8 * endurance_s < turns_and_lands_s(trace.tolist(), farthest_s)[1] < critical_s


def test_the_sag_of_a_climb_is_not_a_low_battery():
    time_s = np.arange(0, 120, 0.1)
    volts = 3.45 - 0.001 * time_s - 0.25 * (time_s % 20 > 18)
    assert turns_and_lands_s(list(zip(time_s, volts, strict=True)), 60)[0] == np.inf


@pytest.mark.parametrize("endurance_s", [120, 180, 420])
def test_a_virtual_cell_gives_its_planned_time_through_long_climbs(endurance_s):
    for seed in range(4):
        battery = Battery(endurance_s, PRESETS["indoor"], seed)
        gauge = BatteryGauge(battery.voltage_v)
        for time_s in np.arange(0, 0.9 * endurance_s - 25, 0.1).tolist():
            climb_m_s = {3: 0.4, 4: -0.4}.get(int(time_s % 25 // 5), 0.0)
            battery.step(0.1, True, climb_m_s)
            gauge.update(time_s, battery.voltage_v, True, climb_m_s)
            assert gauge.volts_in(25) > SAFETY.low_v


def test_a_second_of_sag_is_not_a_critical_battery():
    gauge = BatteryGauge(3.6)
    for step in range(60):
        gauge.update(step / 10, 2.9 if 40 <= step < 50 else 3.6, loaded=True)
        assert gauge.volts == 3.6


def test_the_virtual_cell_sags_settles_and_ripples_like_the_recorded_ones(healthy):
    def features_v(trace):
        early, settled, later = (np.median(trace[10 * at_s : 10 * at_s + 50, 1]) for at_s in (3, 30, 60))
        ripple = np.std(trace[300:650, 1] - np.linspace(settled, later, 350))
        return trace[0, 1] - early, early - settled, settled - later, ripple

    real = np.median([features_v(trace) for trace, _ in healthy if trace[-1, 0] > 70], axis=0)
    ours = np.median([features_v(virtual(180, seed)) for seed in range(5)], axis=0)
    assert np.all(abs(ours - real) < (0.08, 0.03, 0.02, 0.01))


def test_a_weak_recorded_cell_is_flown_and_brought_home(fly, datasets):
    flown = fly(simulation={"battery_trace": str(datasets / "battery" / "cf20-119.csv")}, drone={"batteries": 1})
    assert flown.actions["battery-low"] == "return"
    assert flown.results.sorties[0].flight_s < 20
    assert flown.unharmed
