"""The beacons, and the radio channel between them and the drone's scanner."""

import heapq
import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.ble.identity import advertising_data, is_address
from lidaus_flight.runs.results import Point
from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.world.airframe import Airframe
from lidaus_flight.sim.world.noise import generator, normals, uniforms
from lidaus_flight.sim.world.presets import Preset
from lidaus_flight.sim.world.radio_map import CHANNELS, WHITE_DB, Coverage

CARRIED_M = 0.04  # from the scanner to an anchor in the magazine
SIDE = 64  # cells along each axis of a field, which then repeats
MULTIPATH_CELL_M = 0.2
SHADOWING_CELL_M, SHADOWING_REACH_M = 0.3, 2.0
ROTATION_MS = 15 * 60_000
STATIC_FROM = "C0"  # a static random address starts with the bits 11
IMPOSSIBLE_DBM = (127, 0, 40)
NOT_A_MAKERS = 0b11  # the group and local bits of the first byte
NO_PAYLOAD = b"\x02\x01\x06"  # the flags alone


@dataclass(slots=True)
class Beacon:
    id: str
    address: str
    data: bytes
    position_m: Point | None  # None while the drone carries it
    alpha: float
    beta: float
    shift_m: Point  # each beacon sees another part of the fields
    random: bool  # the address's type
    rotation_ms: float = math.inf
    coverage: Coverage | None = None  # from a radio map, in place of the curve and the fields


Heard = tuple[int, Beacon, int]  # time in ms, sender, RSSI


def _is_private(address: str) -> bool:
    """A resolvable address starts with the bits 01. One that starts with 00 is public if it can be a maker's."""
    first = int(address[:2], 16)
    return first >> 6 == 0b01 or (first >> 6 == 0b00 and bool(first & NOT_A_MAKERS))


def _shadowing(rng: np.random.Generator) -> Floats:
    """A field of unit variance whose correlation falls as exp(-distance / SHADOWING_REACH_M)."""
    offset_m = np.fft.fftfreq(SIDE, 1 / SIDE) * SHADOWING_CELL_M
    x, y, z = np.meshgrid(offset_m, offset_m, offset_m, sparse=True)
    power = np.fft.rfftn(np.exp(-np.sqrt(x**2 + y**2 + z**2) / SHADOWING_REACH_M)).real
    field = np.fft.irfftn(np.fft.rfftn(rng.standard_normal((SIDE,) * 3)) * np.sqrt(np.abs(power)))
    return np.asarray((field - field.mean()) / field.std())


class Air:
    def __init__(self, mission: Mission, preset: Preset, airframe: Airframe, seed: int) -> None:
        simulation = mission.simulation
        self._mission, self._preset, self._airframe, self._seed = mission, preset, airframe, seed
        self._white_db = preset.white_db if simulation.noise_db is None else simulation.noise_db
        self._mapped_white_db = WHITE_DB if simulation.noise_db is None else simulation.noise_db
        self._period_ms = 1000 / simulation.advert_hz
        self._normal, self._uniform = normals(seed, "readings"), uniforms(seed, "adverts")
        self._addresses = generator(seed, "private addresses")
        self._fields: list[tuple[memoryview[float], float]] = []  # values in dB, and the size of a cell
        if preset.multipath_db or preset.shadowing_db:
            rng = generator(seed, "fields")
            self._fields = [
                ((preset.multipath_db * rng.standard_normal(SIDE**3)).data.cast("B").cast("d"), MULTIPATH_CELL_M),
                ((preset.shadowing_db * _shadowing(rng)).ravel().data.cast("B").cast("d"), SHADOWING_CELL_M),
            ]
        self._schedule: list[tuple[float, int, Beacon]] = []
        self.due_ms = math.inf  # no advert comes before this
        self._order = count()
        rng = generator(seed, "bystanders")
        for number in range(simulation.bystanders):
            x, y, z = (mission.space.low_m + rng.random(3) * mission.space.extent_m).tolist()
            phone = self._enter(0, f"bystander {number}", self._private_address(), NO_PAYLOAD, (x, y, z))
            phone.rotation_ms = ROTATION_MS * rng.random()

    def switch_on(self, now_ms: int, beacon_id: str, position_m: Point | None, payload: str | None = None) -> Beacon:
        """`payload` is what a beacon that is named by its address advertises beside it."""
        if is_address(beacon_id):
            data = advertising_data(payload) if payload else NO_PAYLOAD
            beacon = self._enter(now_ms, beacon_id, beacon_id, data, position_m)
            if _is_private(beacon_id):
                beacon.rotation_ms = now_ms + ROTATION_MS
            return beacon
        static_address = (b"\xe0" + generator(0, beacon_id).bytes(5)).hex(":").upper()
        return self._enter(now_ms, beacon_id, static_address, advertising_data(beacon_id), position_m)

    def switch_off(self, beacon: Beacon) -> None:
        self._schedule = sorted(entry for entry in self._schedule if entry[2] is not beacon)

    def _enter(self, now_ms: int, beacon_id: str, address: str, data: bytes, position_m: Point | None) -> Beacon:
        rng = generator(self._seed, beacon_id)
        curve = self._mission.simulation.path_loss or self._mission.curve(beacon_id)
        beta = curve.beta + self._preset.device_db * rng.standard_normal()
        random = address >= STATIC_FROM or _is_private(address)
        x, y, z = (1000 * rng.random(3)).tolist()
        beacon = Beacon(beacon_id, address, data, position_m, curve.alpha, beta, (x, y, z), random)
        heapq.heappush(self._schedule, (now_ms + self._period_ms * rng.random(), next(self._order), beacon))
        self.due_ms = self._schedule[0][0]
        return beacon

    def _private_address(self) -> str:
        return (b"\x5a" + self._addresses.bytes(5)).hex(":").upper()

    def advertise(self, stepped_ms: int, until_ms: int) -> list[Heard]:
        """Send the adverts that are due before `until_ms`. The airframe's state is that of `stepped_ms`."""
        schedule, preset, uniform, heard = self._schedule, self._preset, self._uniform, []
        while schedule and schedule[0][0] < until_ms:
            due_ms, order, beacon = schedule[0]
            heapq.heapreplace(schedule, (due_ms + self._period_ms + preset.advert_delay_ms * uniform(), order, beacon))
            if due_ms > beacon.rotation_ms:
                beacon.address, beacon.rotation_ms = self._private_address(), due_ms + ROTATION_MS
            luck = uniform()
            if luck < preset.lost_share:
                continue
            x, y, z = self._airframe.true_position_m((due_ms - stepped_ms) / 1000)
            if beacon.coverage:
                rssi_dbm = beacon.coverage.level_dbm(int(CHANNELS * uniform()), x, y, z)
                rssi_dbm += self._mapped_white_db * self._normal()
            else:
                rssi_dbm = self.mean_dbm(beacon, x, y, z) + self._white_db * self._normal()
            if luck > 1 - preset.impossible_share:
                heard.append((int(due_ms), beacon, IMPOSSIBLE_DBM[int(len(IMPOSSIBLE_DBM) * uniform())]))
            elif rssi_dbm >= preset.sensitivity_dbm:
                heard.append(
                    (int(due_ms), beacon, -126 if rssi_dbm < -126 else -1 if rssi_dbm > -1 else round(rssi_dbm))
                )
        self.due_ms = schedule[0][0] if schedule else math.inf
        return heard

    def mean_dbm(self, beacon: Beacon, x: float, y: float, z: float) -> float:
        """What hovering at a spot would average to, by the preset's channel."""
        if beacon.position_m is None:
            return beacon.beta - 10 * beacon.alpha * math.log10(CARRIED_M)
        distance_m = math.dist((x, y, z), beacon.position_m)
        rssi_dbm = beacon.beta - 10 * beacon.alpha * math.log10(distance_m if distance_m > CARRIED_M else CARRIED_M)
        if self._fields:
            shift_x, shift_y, shift_z = beacon.shift_m
            for values_db, cell_m in self._fields:
                i, j, k = int((x + shift_x) // cell_m), int((y + shift_y) // cell_m), int((z + shift_z) // cell_m)
                rssi_dbm += values_db[(i % SIDE * SIDE + j % SIDE) * SIDE + k % SIDE]
        return rssi_dbm
