"""The C core behind the virtual app's interface, and a daemon and a room to try either in."""

import random
from collections import Counter
from dataclasses import dataclass
from uuid import UUID

from lidaus_flight.ble.identity import advertising_data
from lidaus_flight.drone.app_protocol import Advert, Decoder, configure, heartbeat
from lidaus_flight.sim.firmware.app import AppInputs, AppOutputs

ANCHOR_UUID = UUID("4c494441-5553-4e43-8852-000000000001")
IBEACON = "ibeacon:e2c56db5-dffb-48d2-b060-d0f5a71096e0:258:65534"
EDDYSTONE = "eddystone:00112233445566778899:aabbccddeeff"
ALTBEACON = "altbeacon:" + bytes(range(1, 21)).hex()
TELEMETRY = bytes.fromhex("020106 0303aafe 1116aafe 2000 0bb8 1400 00000001 00000002")

GROUND = AppInputs(False, True, False, 4.0, 200, True)
HOVER = GROUND._replace(flying=True, planner_stopped=False, battery_v=3.7)
DESCENT = HOVER._replace(planner_landing=True)
JUST_DOWN = HOVER._replace(planner_stopped=True)


def anchor(minor):
    return f"ibeacon:{ANCHOR_UUID}:1:{minor}"


def address(number, top="C0"):
    return f"{top}:11:22:{number.to_bytes(3).hex(':').upper()}"


def completion(command, status=0):
    return bytes([0x04, 0x0E, 4, 1, *command[1:3], status])


class Core:
    """A freshly booted core. `command` is what its last step had for the module."""

    def __init__(self, process):
        self.process = process
        self.command = None
        self.tell("boot")

    def tell(self, *words):
        self.process.stdin.write(" ".join(map(str, words)) + "\n")

    def ask(self, *words):
        self.tell(*words)
        self.process.stdin.flush()
        answer = self.process.stdout.readline()
        assert answer, "the core crashed: see the sanitizer's report"
        return answer.split()

    def receive(self, tick_ms, packet):
        self.tell("receive", tick_ms, packet.hex())

    def uart(self, tick_ms, data):
        self.tell("uart", tick_ms, data.hex())

    def hear(self, tick_ms, address, random, data, rssi_dbm):
        self.tell("hear", tick_ms, int(random), rssi_dbm, address.replace(":", "") + data.hex())

    def step(self, tick_ms, inputs):
        land, command, *packets = self.ask("step", tick_ms, *map(int, inputs[:3]), inputs.battery_v, inputs.free_slots)
        self.command = None if command == "-" else bytes.fromhex(command)
        return AppOutputs([bytes.fromhex(packet) for packet in packets], land == "1")


class CoreWithModule(Core):
    """Its module agrees to every command for as long as it is alive."""

    def step(self, tick_ms, inputs):
        outputs = super().step(tick_ms, inputs)
        if self.command and inputs.module_alive:
            self.uart(tick_ms, completion(self.command))
        return outputs


@dataclass
class Beacon:
    address: str
    hz: float
    payload: str | None = None
    rssi_dbm: int = -70


class Bench:
    """Steps an app, and decodes what it sends with the daemon's decoder."""

    def __init__(self, app, step_ms=50, tick_ms=0):
        self.app, self.step_ms, self.tick_ms = app, step_ms, tick_ms
        self.decoder = Decoder()
        self.rng = random.Random(1)
        self.clear()

    def clear(self):
        self.packets, self.adverts, self.statuses, self.landings_ms = [], [], [], []
        self.heard = Counter()

    def configure(self, wanted=()):
        for packet in configure(ANCHOR_UUID, wanted):
            self.app.receive(self.tick_ms, packet)
        return self

    def hear(self, sender, data=b"", rssi_dbm=-60, random=True):
        self.app.hear(self.tick_ms, sender, random, data, rssi_dbm)

    def run(self, seconds, inputs=GROUND, room=(), beating=True, link=lambda packet: True):
        """`link` says which packets arrive. The heartbeat comes at 5 Hz."""
        room = [(beacon, advertising_data(beacon.payload) if beacon.payload else b"") for beacon in room]
        for _ in range(round(1000 * seconds / self.step_ms)):
            self.tick_ms += self.step_ms
            if beating and self.tick_ms % 200 < self.step_ms:
                self.app.receive(self.tick_ms, heartbeat())
            due = [(beacon, data) for beacon, data in room if self.rng.random() < beacon.hz * self.step_ms / 1000]
            for beacon, data in self.rng.sample(due, len(due)):
                self.heard[beacon.address] += 1
                self.hear(beacon.address, data, beacon.rssi_dbm)
            packets, land = self.app.step(self.tick_ms, inputs)
            self.landings_ms += [self.tick_ms] * land
            self.packets += packets
            for packet in filter(link, packets):
                for item in self.decoder.feed(packet):
                    (self.adverts if isinstance(item, Advert) else self.statuses).append(item)
        return self

    @property
    def delivered(self):
        return Counter(advert.address for advert in self.adverts)
