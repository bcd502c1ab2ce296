import random
import threading
import time

import cflib.crtp
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.syncCrazyflie import SyncCrazyflie

from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.lockstep import LockStep
from tests.sim.rig import connected, mission


def flight(seed, jitter_s):
    """Every packet of a short flight, with the time at which the daemon had it."""
    packets = []

    def dawdle(_=None):
        time.sleep(random.uniform(0, jitter_s))

    with connected("link-loss@2+0.5", seed=seed) as rig:
        rig.cf.packet_sent.add_callback(dawdle)
        rig.cf.packet_received.add_callback(dawdle)
        rig.cf.packet_received.add_callback(lambda p: packets.append((rig.clock.now_s(), p.header, bytes(p.data))))
        rig.log("stateEstimate.z", "baro.asl", "range.front", "pm.vbat")
        for step in range(8):
            if jitter_s:
                rig.cf.link_statistics.latency.ping()
            rig.cf.param.set_value("led.bitmask", step)
            rig.cf.param.set_value("servo.servoAngle", (90, 150)[step % 2])
            dawdle()
            rig.commander.go_to(0, step / 10, 0.5, 0, 2)
            rig.beat(0.4)
        return [packet for packet in packets if packet[1] >> 4 != 15], rig.drone.truth()


def test_the_same_seed_gives_the_same_bytes_whatever_the_threads_do():
    packets, truth = flight(3, 0)
    assert len(packets) > 70 and truth.anchors
    assert flight(3, 0.002) == (packets, truth)
    assert flight(4, 0)[0] != packets


def test_a_reply_takes_no_time_and_a_wait_in_vain_takes_its_time_out():
    with connected() as rig:
        echoed, before_s = threading.Event(), rig.clock.now_s()
        rig.cf.param.add_update_callback("led", "bitmask", lambda *_: echoed.set())
        rig.cf.param.set_value("led.bitmask", 1)
        assert rig.clock.wait(echoed, 5) and rig.clock.now_s() == before_s
        assert not rig.clock.wait(threading.Event(), 5) and rig.clock.now_s() == before_s + 5


def test_a_parameter_write_that_is_lost_does_not_stop_the_clock():
    with connected("link-loss@1+3") as rig:
        rig.take_off()
        rig.cf.param.set_value("led.bitmask", 1)
        rig.cf.param.set_value("led.bitmask", 2)
        rig.sleep(5)
        rig.sleep(1)
        assert rig.cf.param.values["led"]["bitmask"] == "0"


def test_sync_crazyflie_connects_and_nothing_is_left_behind():
    drivers = list(cflib.crtp.CLASSES)
    with LockStep(VirtualCrazyflie(mission(), 0)) as clock, SyncCrazyflie(clock.uri, cf=Crazyflie()) as link:
        link.wait_for_params()
        assert link.cf.param.get_value("deck.bcFlow2") == "1"
        receiver = link.cf.incoming
    assert not receiver.is_alive()
    assert drivers == cflib.crtp.CLASSES
