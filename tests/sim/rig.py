"""Plain cflib on a lock-step virtual drone."""

import threading
from contextlib import contextmanager

from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig

from lidaus_flight.drone import app_protocol
from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.faults import parse_fault
from lidaus_flight.sim.lockstep import LockStep

ROOM = {"size_m": [9, 7, 2.6], "home_m": [2, 2]}
CAN_FLY, FLYING, TUMBLED, LOCKED, CRASHED = 8, 16, 32, 64, 128


def mission(**sections):
    return Mission.model_validate({"space": ROOM} | sections)


class Rig:
    def __init__(self, clock):
        self.clock, self.drone, self.sleep = clock, clock.drone, clock.sleep
        self.events, self.replies, self.adverts, self.statuses = [], [], [], []
        self.drone.on_event = self.events.append
        self.cf = None

    def connect(self):
        self.cf, ready = Crazyflie(), threading.Event()
        self.cf.fully_connected.add_callback(lambda _: ready.set())
        self.cf.add_port_callback(8, lambda packet: self.replies.append(packet.data[3]))
        self._decoder = app_protocol.Decoder()
        self.cf.appchannel.packet_received.add_callback(self._decode)
        self.cf.link_statistics.start = lambda: None  # ending its pings takes 0.1 s of real time
        self.cf.open_link(self.clock.uri)
        self.commander = self.cf.high_level_commander
        return self.clock.wait(ready, 2)

    def vanish(self):
        """Go without cflib's parting zero-thrust setpoint."""
        if self.cf.link:
            self.cf.link.close()
        self.cf.close_link()

    def _decode(self, data):
        for item in self._decoder.feed(bytes(data)):
            (self.adverts if isinstance(item, app_protocol.Advert) else self.statuses).append(item)

    def log(self, *names, period_ms=100):
        rows, config = [], LogConfig("test", period_ms)
        for name in names:
            config.add_variable(*name.split())
        self.cf.log.add_config(config)
        config.data_received_cb.add_callback(lambda stamp, values, _: rows.append({"stamp": stamp, **values}))
        config.start()
        self.sleep(0)
        return rows

    def set(self, name, value):
        self.cf.param.set_value(name, value)
        self.sleep(0)

    def info(self):
        return int.from_bytes(self.ask(0x90, b"\x0c")[1:], "little")

    def ask(self, header, data):
        """Send a raw packet and return the reply."""
        self.sleep(0)
        self.drone.receive(header, data)
        return next((reply for _, reply in self.drone.collect()), None)

    def take_off(self, height_m=1.0):
        self.commander.takeoff(height_m, 2.0, yaw=None)
        self.sleep(3)

    def beat(self, duration_s):
        """Let time pass as the daemon does, with its heartbeat."""
        for _ in range(round(duration_s / 0.2)):
            self.cf.appchannel.send_packet(app_protocol.heartbeat())
            self.sleep(0.2)


@contextmanager
def connected(*faults, seed=0, **sections):
    with LockStep(VirtualCrazyflie(mission(**sections), seed, [parse_fault(text) for text in faults])) as clock:
        rig = Rig(clock)
        try:
            assert rig.connect()
            rig.sleep(0.6)
            yield rig
        finally:
            rig.vanish()
