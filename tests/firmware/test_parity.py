"""The virtual app must send the same bytes at the same steps as the C core."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lidaus_flight.ble.identity import advertising_data
from lidaus_flight.drone.app_protocol import SCANNER_ALIVE, STATUS, configure, heartbeat
from lidaus_flight.sim.firmware.app import VirtualApp
from tests.firmware.bench import (
    ALTBEACON,
    ANCHOR_UUID,
    DESCENT,
    EDDYSTONE,
    GROUND,
    HOVER,
    IBEACON,
    JUST_DOWN,
    TELEMETRY,
    Core,
    address,
    anchor,
)

PAYLOADS = [IBEACON, EDDYSTONE, ALTBEACON, anchor(1), anchor(2)]
FRAMES = [*map(advertising_data, PAYLOADS), TELEMETRY, b""]


def without_uart(packet):
    """The virtual app has no UART, so a status is compared without what it says of the module."""
    return (packet[:6], packet[6] & ~SCANNER_ALIVE, packet[7:16]) if packet[0] == STATUS else packet


class Both:
    def __init__(self, process):
        self.apps = Core(process), VirtualApp()

    def receive(self, *arguments):
        for app in self.apps:
            app.receive(*arguments)

    def hear(self, *arguments):
        for app in self.apps:
            app.hear(*arguments)

    def step(self, *arguments):
        real, virtual = (app.step(*arguments) for app in self.apps)
        assert real.land == virtual.land
        assert list(map(without_uart, real.packets)) == list(map(without_uart, virtual.packets))
        return real


@pytest.mark.parametrize(
    ("senders", "boot_ms", "frames"),
    [(3, 0, FRAMES), (40, 2**32 - 9000, FRAMES), (250, 2**24 - 9000, FRAMES), (900, 0, FRAMES), (900, 0, FRAMES[3:4])],
)
def test_a_chaotic_flight(process, senders, boot_ms, frames):
    rng, both = random.Random(senders), Both(process)
    tick_ms, inputs, beating = boot_ms, GROUND, True
    packets = landings = 0
    for _ in range(1500):
        tick_ms += rng.choice([0, 5, 5, 50, 50, 130])
        if rng.random() < 0.03:
            inputs = rng.choice([GROUND, HOVER, HOVER, DESCENT, JUST_DOWN])
            inputs = inputs._replace(battery_v=rng.choice([2.9, 3.0, 3.7]), free_slots=rng.choice([200, 200, 172, 90]))
            beating = rng.random() < 0.6
        if beating and rng.random() < 0.3:
            both.receive(tick_ms, heartbeat())
        if rng.random() < 0.01:
            wanted = rng.sample(PAYLOADS, 2) + [address(n) for n in range(rng.randrange(130))]
            for packet in configure(ANCHOR_UUID, wanted):
                if rng.random() < 0.9:
                    both.receive(tick_ms, packet)
        for _ in range(rng.randrange(12)):
            sender, rssi_dbm = address(rng.randrange(senders)), rng.randint(-128, 127)
            both.hear(tick_ms - rng.randrange(20), sender, rng.random() < 0.95, rng.choice(frames), rssi_dbm)
        outputs = both.step(tick_ms, inputs)
        packets += len(outputs.packets)
        landings += outputs.land
    assert packets > 500
    assert landings > 0


@given(st.lists(st.tuples(st.integers(0, 4), st.binary(max_size=29)), max_size=20))
def test_any_packets_from_the_daemon(process, packets):
    both = Both(process)
    for step, (kind, rest) in enumerate(packets):
        both.receive(400 * step, bytes([kind]) + rest)
        both.hear(400 * step, address(1), True, FRAMES[0], -60)
        both.step(400 * step, HOVER)


@pytest.mark.parametrize("frame", FRAMES[:3])
def test_every_cut_and_many_corruptions_of_advertising_data(process, frame):
    both = Both(process)
    both.receive(0, heartbeat())
    cases = [frame[:size] for size in range(len(frame) + 1)]
    for at, byte in enumerate(frame):
        cases += [
            frame[:at] + bytes([new % 256]) + frame[at + 1 :]
            for new in (0, 1, 255, byte - 1, byte - 2, byte - 3, byte + 1)
        ]
    for number, data in enumerate(cases):
        both.hear(100 * number, address(number), True, data, -60)
        assert both.step(100 * number + 90, GROUND).packets
