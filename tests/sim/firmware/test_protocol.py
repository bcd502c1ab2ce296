"""The virtual drone's CRTP, against the real firmware's tables and limits."""

import csv
import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lidaus_flight.errors import InputError
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from tests.sim.rig import connected, mission

FLOAT = b"\x07\x00\x00"  # a float, variable 0


def served(toc):
    return {f"{group}.{name}": item for group, items in toc.toc.items() for name, item in items.items()}


def test_every_name_is_in_the_real_firmware_with_the_same_type(datasets):
    def real(name):
        return {row["name"]: row for row in csv.DictReader((datasets / name).read_text().splitlines())}

    variables, parameters = real("toc-log.csv"), real("toc-param.csv")
    with connected() as rig:
        assert rig.cf.platform.get_protocol_version() == 12
        assert len(served(rig.cf.log.toc)) > 40
        for name, item in served(rig.cf.log.toc).items():
            assert item.ctype == variables[name]["ctype"], name
        assert len(served(rig.cf.param.toc)) > 25
        for name, item in served(rig.cf.param.toc).items():
            row = parameters[name]
            ours = item.ctype, item.get_readable_access() == "RO", item.is_persistent()
            assert ours == (row["ctype"], row["read_only"] == "1", row["persistent"] == "1"), name


def test_every_variable_can_be_logged():
    with connected() as rig:
        names = list(served(rig.cf.log.toc))
        logs = [rig.log(*names[i : i + 6]) for i in range(0, len(names), 6)]
        rig.take_off()
        assert [len(rows) for rows in logs] == [30] * len(logs)
        assert all(math.isfinite(value) for rows in logs for value in rows[-1].values())


def test_log_limits():
    with connected() as rig:

        def status(data):
            return rig.ask(0x51, data)[2]

        assert status(b"\x06\x00" + 6 * FLOAT) == 0
        assert status(b"\x07\x00" + FLOAT) == 7  # 28 bytes
        assert status(b"\x06\x00") == 17
        assert status(b"\x06\x01\x07\xff\xff") == 2
        assert status(b"\x03\x63\x0a") == 2
        assert status(b"\x09\x00") == 8
        assert [status(bytes([6, number])) for number in range(2, 17)] == [0] * 14 + [12]
        nine_bytes = 9 * b"\x01\x00\x00"
        assert [status(bytes([7, number]) + nine_bytes) for number in range(2, 16)] == [0] * 13 + [12]


def test_a_block_of_over_nine_variables_survives_cflibs_stray_byte():
    ranges = [f"range.{side}" for side in ("front", "back", "left", "right", "up", "zrange")]
    others = ["pm.vbatMV", "motion.squal", "pm.state", "kalman.varPX FP16", "kalman.varX uint8_t"]
    with connected() as rig:
        rows = rig.log(*ranges, *others)
        rig.sleep(2)
    assert len(rows[-1]) == 12
    assert rows[-1]["pm.vbatMV"] == pytest.approx(4150, abs=40)
    assert 0 < rows[-1]["kalman.varPX"] < 0.001
    assert rows[-1]["kalman.varX"] == 10000 % 256


def test_stamps_are_exact_and_wrap_at_24_bits():
    with connected(simulation={"uptime_s": 16776}) as rig:
        rows = rig.log("pm.vbat", period_ms=30)
        rig.sleep(1.5)
    assert [row["stamp"] for row in rows] == [(16_776_630 + 30 * n) % 2**24 for n in range(50)]


@pytest.mark.parametrize(("silence_s", "survives"), [(0.8, True), (1.2, False)])
def test_a_second_of_radio_silence_deletes_the_blocks(silence_s, survives):
    with connected(f"link-loss@2+{silence_s}") as rig:
        rows = rig.log("pm.vbat")
        rig.take_off()
        rig.sleep(2)
    assert (len(rows) == 50) if survives else (20 <= len(rows) <= 25)


def test_a_flooded_downlink_loses_logs_and_delays_replies():
    with connected() as rig:
        logs = [rig.log("pm.vbat", period_ms=10) for _ in range(8)]
        rig.sleep(3)
        assert sum(map(len, logs)) == pytest.approx(3 * 400, abs=20)
        rig.commander.stop()
        rig.sleep(0.4)
        assert rig.replies == []
        rig.sleep(0.2)
        assert rig.replies == [0]


def test_parameter_errors():
    with connected() as rig:
        deck = struct.pack("<H", served(rig.cf.param.toc)["deck.bcFlow2"].ident)
        assert rig.ask(0x22, deck + b"\0") is None
        assert rig.ask(0x21, deck) == deck + b"\0\1"
        assert rig.ask(0x22, b"\xff\x7f\0") == b"\xff\x7f\x02"


def test_only_stored_parameters_outlive_a_power_cycle():
    with connected() as rig:
        rig.set("servo.servoIdle", 20)
        rig.set("servo.servoRange", 100)
        rig.cf.param.persistent_store("servo.servoIdle")
        rig.sleep(0)
        rig.vanish()
        rig.drone.service(0)
        assert rig.connect()
        servo = rig.cf.param.values["servo"]
        assert (servo["servoAngle"], servo["servoRange"]) == ("20", "180")


def test_missing_hardware_shows_as_it_does_on_the_real_drone():
    with connected(drone={"multiranger": False}, simulation={"servo": False, "flow": False, "app": False}) as rig:
        values = rig.cf.param.values
        assert "servo" not in values and "bcServo" not in values["deck"]
        assert values["deck"]["bcFlow2"] == values["deck"]["bcMultiranger"] == "0"
        rows = rig.log("range.front", "range.zrange", "motion.squal")
        rig.beat(1)
        assert [rows[-1][name] for name in ("range.front", "range.zrange", "motion.squal")] == [0, 0, 0]
        assert rig.statuses == []


def test_a_setpoint_of_the_wrong_length_restarts_the_firmware():
    with connected() as rig:
        rig.take_off()
        rig.ask(0x70, b"\x07\x00")
        assert rig.drone.truth().falls == 1
        assert not rig.drone.reachable


def test_a_parameter_that_the_firmware_could_not_hold_is_refused():
    with pytest.raises(InputError, match=r"release\.parameter"):
        VirtualCrazyflie(mission(release={"parameter": "averylonggroup.averylongname"}), 0)


HEADERS = st.sampled_from([0x20, 0x21, 0x22, 0x23, 0x30, 0x40, 0x50, 0x51, 0x70, 0x71, 0x80, 0x90, 0x91, 0xD1, 0xD2])
NUMBERS = st.lists(st.floats(width=32), min_size=4, max_size=5).map(lambda n: struct.pack(f"<{len(n)}f", *n))
HEADS = st.sampled_from([b"\x0c\0\0\0", b"\x0c\0\1\1", b"\x07\0", b"\x08\0", b"\x0a\0", b"\x07", b"\x08", b"\x0a"])
PACKETS = st.tuples(HEADERS, st.lists(st.integers(0, 14), max_size=8).map(bytes) | st.binary(max_size=32)) | st.tuples(
    st.sampled_from([0x80, 0x70, 0x30]), st.builds(bytes.__add__, HEADS, NUMBERS)
)


@given(st.lists(PACKETS, max_size=20))
def test_no_packet_breaks_the_simulation(packets):
    drone = VirtualCrazyflie(mission(simulation={"preset": "paper", "random_devices": 1}), 0)
    drone.polled = True
    drone.advance(400)
    drone.receive(0x51, b"\x06\x00\x08\x00\x00\x05\x02\x00")
    drone.receive(0x51, b"\x03\x00\x05")
    for packet in packets:
        drone.receive(*packet)
        drone.advance(130)
    assert all(map(math.isfinite, drone.position_m))
    assert all(len(data) <= 30 for _, data in drone.collect())
