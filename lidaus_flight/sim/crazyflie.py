"""The virtual Crazyflie: firmware, airframe and room on one clock, with faults and an operator."""

import math
from collections.abc import Callable, Sequence

from lidaus_flight.errors import InputError
from lidaus_flight.runs.results import Point, TrueBeacon, Truth
from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.fault_schedule import FaultSchedule
from lidaus_flight.sim.faults import TURN_DEG, Fault
from lidaus_flight.sim.firmware.boot import Firmware
from lidaus_flight.sim.firmware.downlink import Packet
from lidaus_flight.sim.firmware.streamed import FirmwareAssertError
from lidaus_flight.sim.firmware.supervisor import State
from lidaus_flight.sim.world.air import Air
from lidaus_flight.sim.world.airframe import Airframe
from lidaus_flight.sim.world.battery import make_battery
from lidaus_flight.sim.world.controller import STEP_MS, STEP_S
from lidaus_flight.sim.world.devices import random_devices
from lidaus_flight.sim.world.layout import true_layout
from lidaus_flight.sim.world.magazine import Magazine
from lidaus_flight.sim.world.multiranger import Multiranger
from lidaus_flight.sim.world.noise import uniforms
from lidaus_flight.sim.world.presets import PRESETS
from lidaus_flight.sim.world.radio_map import read_radio_map
from lidaus_flight.sim.world.room import EMPTY, Room
from lidaus_flight.sim.world.sensors import Sensors

REBOOT_MS = 1500  # without an answer on the radio
MAX_DATA = 30


class VirtualCrazyflie:
    """Not thread-safe: `LockStep` and the server each drive it under one lock or from one thread.

    `on_event` is told "take-off", "landing", "fall", "impact" (the end of a fall), "collision", "runaway",
    "drop", "service" and "fault NAME".
    """

    def __init__(self, mission: Mission, seed: int, faults: Sequence[Fault] = ()) -> None:
        if seed < 0:
            raise InputError(f"the seed must be 0 or more, not {seed}")
        simulation, preset = mission.simulation, PRESETS[mission.simulation.preset]
        self.mission = mission
        self.on_event: Callable[[str], None] = lambda _: None
        self.polled = False  # whether a radio is polling
        self.now_ms = self._stepped_ms = 0
        self.room = room = Room(true_layout(mission, seed) if preset.solid else EMPTY)
        self.airframe = Airframe(mission, preset, room, seed, self._report)
        self.air = Air(mission, preset, self.airframe, seed)
        self._devices = self._switch_devices_on(seed)
        self._battery = make_battery(mission, preset, seed)
        self.multiranger = Multiranger(mission, room, self.airframe, seed)
        self._sensors = Sensors(mission, preset, self.airframe, self._battery, self.multiranger, seed)
        self._magazine = Magazine(mission, preset, room, self.airframe, self.air, seed, self._report)
        self._eeprom: dict[str, float] = {}
        self._chance = uniforms(seed, "faults")
        self._faults = FaultSchedule(faults, self._chance)
        self._turns_due: list[Fault] = []  # until the drone is on the floor
        self._turned_rad = self._any_turn_rad() if "turned" in self._faults.holding else 0.0  # since it last flew
        self._falls_before = self._loop_stopped_until_ms = self._asleep_until_ms = self._slept_ms = 0
        self.service(mission.drone.magazine)
        if simulation.uptime_s:
            self._boot(round(1000 * simulation.uptime_s))

    def _switch_devices_on(self, seed: int) -> list[TrueBeacon]:
        radio_map = read_radio_map(self.mission)
        devices = radio_map.devices if radio_map else self.mission.simulation.devices
        if devices is None:
            devices = random_devices(self.mission, self.room, seed)
        for device in devices:
            beacon = self.air.switch_on(0, device.id, device.position_m, device.payload)
            beacon.coverage = radio_map.coverage[device.id] if radio_map else None
        return [TrueBeacon(id=device.id, position_m=device.position_m) for device in devices]

    @property
    def first_take_off_ms(self) -> float:
        return self._faults.first_take_off_ms

    @property
    def unfired_faults(self) -> list[Fault]:
        """The faults that have not happened so far."""
        return self._turns_due + self._faults.coming

    @property
    def time_s(self) -> float:
        return self.now_ms / 1000

    @property
    def position_m(self) -> Point:
        """The true one, in the floor's coordinates."""
        return self.airframe.true_x, self.airframe.true_y, self.airframe.true_z

    @property
    def in_air(self) -> bool:
        return self.airframe.in_air

    @property
    def reachable(self) -> bool:
        return self._link_works and self.now_ms >= self._awake_ms

    @property
    def hang_left_ms(self) -> int:
        """How much longer a `loop-hang` or `laptop-sleep` fault stops the daemon's loop."""
        return max(self._loop_stopped_until_ms - self.now_ms, 0)

    @property
    def laptop_slept_ms(self) -> int:
        """For how long the laptop has been asleep so far, in all."""
        return self._slept_ms - max(self._asleep_until_ms - self.now_ms, 0)

    @property
    def needs_service(self) -> bool:
        """On the ground with its motors off, and flown, turned over or locked since the last service."""
        spent = self._flown or self.airframe.tumbled or self.firmware.supervisor.state is State.LOCKED
        return spent and not self.in_air and not self.airframe.motors_on

    def truth(self) -> Truth:
        body = self.airframe
        return Truth(
            devices=self._devices,
            anchors=self._magazine.dropped,
            landed=not body.in_air and not body.motors_on and body.true_z == 0,
            falls=body.falls,
            collisions=body.collisions,
            unfired_faults=[str(fault) for fault in self.unfired_faults],
        )

    def service(self, anchors: int | None) -> None:
        """The operator's work: a fresh battery, a power cycle, the mark, and the magazine filled up to `anchors`."""
        self.airframe.stop_motors()
        self._flown = self._aloft = False
        self._awake_ms = 0
        self._faults.serviced()
        self._apply_faults()
        self._battery.replace()
        self.airframe.put_on_mark(self._turned_rad)
        self._magazine.fill(self.now_ms, anchors)
        self._boot()
        self._report("service")

    def restore_anchors(self, anchors: Sequence[TrueBeacon]) -> None:
        """Put the anchors of an earlier process on the floor. Unused ones take their places in the magazine."""
        self._magazine.restore(self.now_ms, anchors)

    def receive(self, header: int, data: bytes) -> None:
        """A packet from the radio. Its reply, if any, is in `collect()`."""
        if not self.reachable or len(data) > MAX_DATA:
            return
        self.firmware.tick_ms = self.now_ms - self._boot_ms
        try:
            self.firmware.receive(header & 0xF3, data)
        except FirmwareAssertError:
            self._reboot()

    def collect(self) -> list[Packet]:
        """What has crossed the radio since the last call."""
        packets, self.firmware.downlink.sent = self.firmware.downlink.sent, []
        return packets

    def advance(self, duration_ms: int) -> None:
        """Physics runs on a fixed grid; logs and adverts fall between its steps, at their own millisecond."""
        end_ms = self.now_ms + duration_ms
        self.firmware.downlink.polled = self.polled and self.reachable
        for now_ms in range(self._stepped_ms + STEP_MS, end_ms + 1, STEP_MS):
            self.now_ms = now_ms
            if self.firmware.log.due_ms + self._boot_ms <= now_ms:
                self._send_logs()
            self._step()
        self.now_ms = end_ms
        self._send_logs()

    def _send_logs(self) -> None:
        firmware, sensors = self.firmware, self._sensors
        while firmware.log.due_ms + self._boot_ms <= self.now_ms:
            firmware.tick_ms = int(firmware.log.due_ms)
            sensors.now_ms = firmware.tick_ms + self._boot_ms
            sensors.ahead_s = (sensors.now_ms - self._stepped_ms) / 1000
            firmware.log.send_due()

    def _step(self) -> None:
        now_ms, body, battery = self.now_ms, self.airframe, self._battery
        if self.air.due_ms < now_ms:
            self._listen()
        self._stepped_ms = now_ms
        if now_ms >= self._faults.next_change_ms:
            self._update_faults()
        firmware = self.firmware
        firmware.tick_ms = now_ms - self._boot_ms
        firmware.downlink.polled = self.polled and self._link_works and now_ms >= self._awake_ms
        setpoint = firmware.steer()
        if battery.empty:
            body.stop_motors(harmless_m=0.0)
            setpoint = None
        body.step(setpoint)
        battery.step(STEP_S, body.motors_on, body.true_vz)
        firmware.run_tasks(self._scanner_works)
        if now_ms >= self._magazine.drop_ms:
            self._magazine.release(now_ms)
        if body.motors_on and self._faults.first_take_off_ms == math.inf:
            self._faults.start(now_ms)
        if body.in_air and not self._aloft:
            self._took_off()
        elif self._aloft and not body.in_air and not body.motors_on:
            self._aloft = False
            self._report("landing" if body.falls == self._falls_before else "impact")
        if self._turns_due and not self._aloft and not body.motors_on:
            self._turn()

    def _took_off(self) -> None:
        self._aloft = self._flown = True
        self._falls_before = self.airframe.falls
        self._turned_rad = 0.0
        self._report("take-off")

    def _listen(self) -> None:
        app, boot_ms = self.firmware.app, self._boot_ms
        for time_ms, beacon, rssi_dbm in self.air.advertise(self._stepped_ms, self.now_ms):
            if app and self._scanner_works and time_ms >= boot_ms:
                app.hear(time_ms - boot_ms, beacon.address, beacon.random, beacon.data, rssi_dbm)

    def _report(self, event: str) -> None:
        self.on_event(event)

    def _boot(self, tick_ms: int = 0) -> None:
        self._boot_ms = self.now_ms - tick_ms
        self.airframe.boot()
        self._sensors.boot()
        self.firmware = Firmware(
            self.mission,
            self.airframe,
            self._battery,
            self._sensors,
            self._eeprom,
            lambda position: self._magazine.move(self.now_ms, position),
            tick_ms,
        )

    def _reboot(self) -> None:
        self.airframe.stop_motors()
        self._awake_ms = self.now_ms + REBOOT_MS
        sent = self.collect()
        self._boot()
        self.firmware.downlink.sent = sent

    def _update_faults(self) -> None:
        for fault in self._faults.update(self.now_ms):
            if fault.name == "turned":
                self._turns_due.append(fault)
            else:
                self._begin(fault.name)
        self._apply_faults()

    def _begin(self, name: str) -> None:
        self._report(f"fault {name}")
        if name == "reboot":
            self._reboot()
        elif name == "tumble":
            self.airframe.tumbled = True
        elif name == "low-battery":
            self._battery.collapse()
        elif name == "tof-dropout":
            self._sensors.break_tof(stall=self._chance() < 0.5)
        elif name in ("loop-hang", "laptop-sleep"):
            end_ms = self._faults.end_ms(name)
            self._loop_stopped_until_ms = max(self._loop_stopped_until_ms, end_ms)
            if name == "laptop-sleep":
                self._slept_ms, self._asleep_until_ms = self.laptop_slept_ms + end_ms - self.now_ms, end_ms

    def _turn(self) -> None:
        """The turn stays until the next take-off, so the crew puts the drone back on the mark as crooked."""
        self._turns_due.pop(0)
        angle_rad = self._any_turn_rad()
        self._turned_rad += angle_rad
        self.airframe.turn(angle_rad)
        self._report("fault turned")

    def _any_turn_rad(self) -> float:
        least_deg, most_deg = TURN_DEG
        return math.copysign(math.radians(least_deg + (most_deg - least_deg) * self._chance()), self._chance() - 0.5)

    def _apply_faults(self) -> None:
        broken = self._faults.holding
        self._link_works = not broken & {"link-loss", "laptop-sleep"}
        self._scanner_works = "scanner-silent" not in broken
        self._magazine.jammed = "servo-jam" in broken
        self.multiranger.stalled, self.multiranger.blind = "ranger-stall" in broken, "ranger-blind" in broken
        self.airframe.tof_works = self.mission.simulation.flow and "tof-dropout" not in broken
        self.airframe.flow_works = self.mission.simulation.flow and "flow-loss" not in broken
