"""One boot of the firmware: it routes CRTP packets and chooses the setpoint. Times are its own ticks."""

import struct
from collections.abc import Callable

from lidaus_flight.drone.app_protocol import LANDING_HEIGHT_M, LANDING_SPEED_M_S
from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.firmware.app import AppInputs, VirtualApp
from lidaus_flight.sim.firmware.downlink import Downlink
from lidaus_flight.sim.firmware.log_blocks import LogBlocks
from lidaus_flight.sim.firmware.parameters import Parameters, parameter_table
from lidaus_flight.sim.firmware.planner import DISABLED, IDLE, LANDING, Planner
from lidaus_flight.sim.firmware.streamed import attitude_setpoint, generic_setpoint
from lidaus_flight.sim.firmware.supervisor import ALL_BITS, LEVEL_OUT, Supervisor
from lidaus_flight.sim.world.airframe import Airframe
from lidaus_flight.sim.world.battery import Battery
from lidaus_flight.sim.world.controller import Mode, Setpoint
from lidaus_flight.sim.world.sensors import Sensors, Variables

PROTOCOL_VERSION = 12
ECHO, HANDSHAKE, NULL, APP = 0xF0, 0xF1, 0xF3, 0xD2  # headers: port << 4 | channel
SILENCE_MS = 1000
LOW_BATTERY_MS = 5000
ON_BATTERY, CHARGING, LOW_POWER = 0, 1, 3  # pm.state


class Firmware:
    def __init__(
        self,
        mission: Mission,
        airframe: Airframe,
        battery: Battery,
        sensors: Sensors,
        eeprom: dict[str, float],
        move_release: Callable[[float], None],
        tick_ms: int,
    ) -> None:
        self._airframe, self._battery = airframe, battery
        self._release_parameter, self._move_release = mission.release.parameter, move_release
        self._brushless = mission.simulation.airframe == "brushless"
        self._on_cable = mission.simulation.usb
        self.tick_ms = self._polled_ms = self._setpoint_ms = self._charged_ms = tick_ms
        self.downlink = Downlink()
        self.supervisor = Supervisor(auto_arm=not self._brushless)
        self.planner = Planner(airframe)
        self.app = VirtualApp() if mission.simulation.app else None
        self.log = LogBlocks(sensors.variables() | self._variables(), self.downlink)
        self.parameters = Parameters(parameter_table(mission), eeprom, self._written)
        self._setpoint: Setpoint | None = None
        self._streaming = False  # low-level setpoints hold the priority, which never times out
        self._thrust_locked = True
        self._low_v = 0.0
        values = self.parameters.values
        if "servo.servoIdle" in values:
            values["servo.servoAngle"] = values["servo.servoIdle"]
        for name, value in values.items():
            self._written(name, value)
        self._handlers: dict[int, Callable[[bytes], bytes | None]] = {
            0x20: self.parameters.toc.answer,
            0x21: self.parameters.read,
            0x22: self.parameters.write,
            0x23: self.parameters.misc,
            0x30: self._attitude,
            0x40: lambda data: b"\x01\x00" if data[:1] == b"\x01" else None,  # no memories
            0x50: self.log.toc.answer,
            0x51: lambda data: self.log.control(self.tick_ms, data),
            0x70: lambda data: self._stream(generic_setpoint(data)),
            0x71: self._notify_stop,
            0x80: lambda data: data.ljust(3, b"\0")[:3] + bytes([self.planner.command(self.tick_ms, data)]),
            0x90: self._supervisor_state,
            0x91: lambda data: self.supervisor.command(self.tick_ms, data),
            0xD1: self._version,
            APP: lambda data: self.app.receive(self.tick_ms, data) if self.app else None,
            HANDSHAKE: lambda _: b"Bitcraze Crazyflie".ljust(30, b"\0"),
        }

    def receive(self, header: int, data: bytes) -> None:
        if header == ECHO:  # pings follow the wall clock, so they must not take places in the queue
            self.downlink.sent.append((header, data))
        elif (handler := self._handlers.get(header)) and (reply := handler(data)) is not None:
            self.downlink.reply(header, reply)

    def steer(self) -> Setpoint | None:
        """The setpoint for the coming step, or None to stop the motors."""
        supervisor, planner, tick_ms = self.supervisor, self.planner, self.tick_ms
        if supervisor.can_fly:
            planned = planner.setpoint(tick_ms)
            if not self._streaming and planner.state is not DISABLED:
                self._setpoint, self._setpoint_ms = planned, tick_ms
        supervisor.step(tick_ms, self._airframe.motors_on, self._airframe.tumbled, tick_ms - self._setpoint_ms)
        planner.blocked = not supervisor.can_fly
        if planner.blocked:
            if planner.active:
                planner.state = IDLE
            return None
        if supervisor.state is LEVEL_OUT and self._setpoint:
            return Setpoint(0.0, 0.0, self._setpoint.z, 0.0, Mode.RAW, self._setpoint.z_mode, Mode.VELOCITY)
        return self._setpoint

    def run_tasks(self, module_alive: bool) -> None:
        """One step of the radio, the power manager and the app."""
        downlink, planner, tick_ms, voltage_v = self.downlink, self.planner, self.tick_ms, self._battery.voltage_v
        if downlink.polled:
            self._polled_ms = tick_ms
        elif tick_ms - self._polled_ms >= SILENCE_MS and self.log.due_ms < float("inf"):
            self.log.reset()
            downlink.queue.clear()
        downlink.step()
        if voltage_v >= self._low_v:
            self._charged_ms = tick_ms
        if self.app is None:
            return
        stopped, landing = planner.state is IDLE or planner.state is DISABLED, planner.state is LANDING
        inputs = AppInputs(self.supervisor.flying, stopped, landing, voltage_v, downlink.free_slots, module_alive)
        packets, land = self.app.step(tick_ms, inputs)
        for packet in packets:
            downlink.offer(APP, packet)
        if land and not planner.blocked:
            planner.at_speed(tick_ms, True, LANDING_HEIGHT_M, LANDING_SPEED_M_S, relative=False, yaw=None)

    def info(self) -> int:
        planner = self.planner
        disabled = planner.state is DISABLED
        return self.supervisor.bits | planner.active << 8 | planner.finished(self.tick_ms) << 9 | disabled << 10

    def _variables(self) -> Variables:
        return {
            "supervisor.info": ("H", self.info),
            "sys.canfly": ("B", lambda: self.supervisor.can_fly),
            "sys.isFlying": ("B", lambda: self.supervisor.flying),
            "sys.isTumbled": ("B", lambda: self.supervisor.tumbled),
            "pm.state": ("b", self._power_state),
            "ctrltarget.x": ("f", lambda: self._setpoint.x if self._setpoint else 0.0),
            "ctrltarget.y": ("f", lambda: self._setpoint.y if self._setpoint else 0.0),
            "ctrltarget.z": ("f", lambda: self._setpoint.z if self._setpoint else 0.0),
        }

    def _power_state(self) -> int:
        if self._on_cable:
            return CHARGING
        return LOW_POWER if self.tick_ms - self._charged_ms > LOW_BATTERY_MS else ON_BATTERY

    def _written(self, name: str, value: float) -> None:
        values = self.parameters.values
        if name == "servo.servoAngle":
            value = min(value, values["servo.servoRange"])
        if name == self._release_parameter:
            self._move_release(value)
        elif name == "kalman.resetEstimation" and value:
            values[name] = 0
            self._airframe.reset_estimate()
        elif name.startswith("kalman.initial"):
            x, y, z, yaw = (values[f"kalman.initial{axis}"] for axis in ("X", "Y", "Z", "Yaw"))
            self._airframe.start_estimates_at(x, y, z, yaw)
        elif name == "posCtlPid.thrustBase":
            self._airframe.controller.thrust_base = value
        elif name == "pm.lowVoltage":
            self._low_v = value
        elif name == "stabilizer.stop":
            self.supervisor.stop_parameter = bool(value)
        elif name == "supervisor.prefltTimeout":
            self.supervisor.preflight_timeout_ms = value
        elif name == "supervisor.landedTimeout":
            self.supervisor.landed_timeout_ms = value

    def _stream(self, setpoint: Setpoint | None) -> None:
        self._setpoint, self._setpoint_ms, self._streaming = setpoint, self.tick_ms, True
        self.planner.state = IDLE

    def _attitude(self, data: bytes) -> None:
        """Thrust counts only once a zero has been sent."""
        setpoint = attitude_setpoint(data)
        self._thrust_locked &= setpoint is not None
        self._stream(None if self._thrust_locked else setpoint)

    def _notify_stop(self, data: bytes) -> None:
        if data[:1] == b"\0":
            self._streaming = False

    def _supervisor_state(self, data: bytes) -> bytes | None:
        kind = sum(data[:1])
        if kind == ALL_BITS:
            return struct.pack("<BH", kind | 0x80, self.info())
        return bytes([kind | 0x80, self.info() >> kind - 1 & 1]) if 0 < kind < ALL_BITS else None

    def _version(self, data: bytes) -> bytes | None:
        name = b"Crazyflie 2.1 Brushless" if self._brushless else b"Crazyflie 2.1"
        answer = {b"\0": struct.pack("<I", PROTOCOL_VERSION), b"\1": b"2026.08", b"\2": name}.get(data[:1])
        return None if answer is None else data[:1] + answer
