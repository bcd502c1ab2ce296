"""Every case runs on the C core and on the virtual app."""

import pytest

from lidaus_flight.drone import app_protocol
from lidaus_flight.drone.app_protocol import Landing
from tests.firmware.bench import DESCENT, GROUND, HOVER, JUST_DOWN, Beacon, Bench, address

FLAT = HOVER._replace(battery_v=2.95)


def test_the_daemon_and_the_core_share_their_figures(core):
    ours = [app_protocol.VERSION, app_protocol.HEARTBEAT_TIMEOUT_S, app_protocol.LANDING_SPEED_M_S]
    ours.append(app_protocol.LANDING_HEIGHT_M)
    assert [float(word) for word in core.ask("constants")] == ours


@pytest.mark.parametrize("boot_ms", [0, 2**24 - 2000, 2**32 - 2000])
def test_it_lands_a_second_and_a_half_after_the_last_heartbeat(app, boot_ms):
    bench = Bench(app, tick_ms=boot_ms).run(1, HOVER)
    app.receive(last_ms := bench.tick_ms, app_protocol.heartbeat())
    bench.run(1.5, HOVER, beating=False)
    assert bench.landings_ms == [last_ms + 1500]
    assert bench.statuses[-1].landing is Landing.HEARTBEAT


def test_a_heartbeat_or_a_short_gap_in_it_keeps_the_drone_up(app):
    bench = Bench(app).run(10, HOVER).run(1.2, HOVER, beating=False).run(10, HOVER)
    assert bench.landings_ms == []
    assert {status.landing for status in bench.statuses} == {Landing.NONE}


def test_it_does_nothing_until_a_daemon_speaks(app):
    for nonsense in (b"", b"\x00", b"\x7f\x01", b"\x02\x6f" + bytes(8), b"\x03\x71" + bytes(16), b"\x03\x00"):
        app.receive(0, nonsense)
    bench = Bench(app).run(5, FLAT, [Beacon(address(1), 10)], beating=False)
    assert (bench.packets, bench.landings_ms) == ([], [])


def test_configuring_arms_it_but_is_no_heartbeat(app):
    bench = Bench(app).configure().run(1, HOVER, beating=False).configure().run(0.5, HOVER, beating=False)
    assert bench.landings_ms == [1500]


@pytest.mark.parametrize("inputs", [GROUND, JUST_DOWN, GROUND._replace(planner_stopped=False)])
def test_it_never_starts_the_motors_on_the_ground(app, inputs):
    bench = Bench(app).run(1).run(5, inputs._replace(battery_v=2.9), beating=False)
    assert bench.landings_ms == []
    assert bench.statuses[-1].landing is Landing.NONE


def test_a_late_go_to_is_overruled_even_when_the_heartbeat_is_back(app):
    bench = Bench(app).run(1, HOVER).run(1.5, HOVER, beating=False).run(1, DESCENT)
    assert bench.landings_ms == [2500]
    bench.run(0.05, HOVER).run(1, DESCENT).run(1, JUST_DOWN)
    assert bench.landings_ms == [2500, 3550]
    assert bench.statuses[-1].landing is Landing.HEARTBEAT


def test_a_go_to_that_lifts_a_landed_drone_is_overruled(app):
    bench = Bench(app).run(1, HOVER).run(2, DESCENT, beating=False).run(5, beating=False)
    assert bench.landings_ms == []
    assert bench.run(0.05, HOVER, beating=False).landings_ms == [8050]


def test_it_works_again_for_the_next_take_off(app):
    bench = Bench(app)
    for _ in range(3):
        bench.run(1).run(4, HOVER)
        assert bench.statuses[-1].landing is Landing.NONE
        bench.run(1.5, HOVER, beating=False).run(2.5, DESCENT, beating=False).run(2, JUST_DOWN, beating=False)
    assert bench.landings_ms == [6500, 17500, 28500]


def test_a_critical_battery_lands_it_whatever_the_daemon_says(app):
    bench = Bench(app).run(2, HOVER).run(1, FLAT).run(2, DESCENT)
    assert bench.landings_ms == [3000]
    assert bench.statuses[-1].landing is Landing.BATTERY


def test_dips_in_voltage_do_not_land_it(app):
    bench = Bench(app)
    for _ in range(10):
        bench.run(0.6, FLAT).run(1, HOVER._replace(battery_v=3.01))
    assert bench.landings_ms == []


def test_noise_does_not_hide_a_flat_battery(app):
    bench = Bench(app).configure()
    for _ in range(6):
        bench.run(0.3, FLAT).run(0.1, HOVER._replace(battery_v=3.01))
    assert 1000 < bench.landings_ms[0] <= 2000


def test_a_blocked_link_and_a_dead_module_do_not_delay_it(app):
    stuck = HOVER._replace(free_slots=0, module_alive=False)
    bench = Bench(app).run(1, stuck).run(1.5, stuck, [Beacon(address(n), 20) for n in range(50)], beating=False)
    assert (bench.packets, bench.landings_ms) == ([], [2500])
