"""The Crazyflie as the mission sees it: events out, commands in. No method but `connect` and `close` waits."""

import math
from collections import deque
from collections.abc import Sequence
from enum import IntEnum

from lidaus_flight.ble.identity import Advert
from lidaus_flight.ble.path_loss import is_possible
from lidaus_flight.ble.resolver import Resolver
from lidaus_flight.clock import Clock
from lidaus_flight.drone import app_protocol, telemetry
from lidaus_flight.drone.app_protocol import AppStatus, Decoder
from lidaus_flight.drone.frame import Frame
from lidaus_flight.drone.link import Link, LogData
from lidaus_flight.drone.stamps import Stamps
from lidaus_flight.errors import HardwareError
from lidaus_flight.events import Event, Health, Pose, Sensors
from lidaus_flight.settings.model import Mission

PROTOCOL_VERSION = 12
HEARTBEAT_PERIOD_S = 0.2
FIRST_TELEMETRY_S = 3.0
MAX_HEARTBEAT_GAP_S = app_protocol.HEARTBEAT_TIMEOUT_S - 2 * HEARTBEAT_PERIOD_S  # beyond it the app may take over
FRESH_S = 0.5  # telemetry that is older than this is not acted on
RELOG_AFTER_S = 1.0  # of silence: the firmware has then deleted its log blocks


class Command(IntEnum):
    TAKE_OFF = 7
    LAND = 8
    GO_TO = 12


class Reply(IntEnum):
    ACCEPTED = 0
    PLANNER_REFUSED = 1  # a take-off while not idle, or a landing while landing


class Drone:
    link: Link
    pose: Pose
    sensors: Sensors
    health: Health

    def __init__(self, mission: Mission, clock: Clock, start_s: float = 0.0) -> None:
        self._mission, self._clock = mission, clock
        self.resolver = Resolver(mission.devices or (), mission.is_anchor)
        self.adverts: list[Advert] = []  # what the on-board scanner had heard at the last poll
        self.stamps = Stamps(start_s)
        self.frame = Frame(mission.space.home_m)
        self.connected = False
        self._uri = ""
        self.app: AppStatus | None = None
        self.impossible_readings = 0
        self._heard_s = dict.fromkeys([*telemetry.BLOCKS, "app"], -math.inf)
        self._logging_s = self._heartbeat_s = -math.inf
        self._pose_times_s: deque[float] = deque(maxlen=20)
        self._to_app: deque[bytes] = deque()
        self._decoder = Decoder()

    def connect(self, uri: str) -> None:
        """Connected means that fresh telemetry arrives. Raises HardwareError, with a remedy, otherwise."""
        self.close()
        self._uri = uri
        self.link = Link(uri, self._clock)
        self.connected, self.app, self._decoder = True, None, Decoder()
        self._heard_s = dict.fromkeys(self._heard_s, -math.inf)
        try:
            self._check_firmware()
            self._start_logging()
            deadline_s = self._clock.now_s() + FIRST_TELEMETRY_S
            while any(self._heard_s[block] == -math.inf for block in telemetry.BLOCKS):
                if self._clock.now_s() > deadline_s:
                    raise HardwareError(f"{uri} connected but sends no telemetry. Switch the drone off and on")
                self._clock.sleep(telemetry.POSE_PERIOD_S)
                self.poll()
        except BaseException:
            self.close()
            raise
        if not self.pose.under_power:  # an earlier client's setpoint would keep priority over the high-level commander
            self.link.send(lambda cf: cf.commander.send_notify_setpoint_stop())
        self._configure_app()

    def reconnect(self) -> None:
        self.connect(self._uri)

    def _configure_app(self) -> None:
        self._to_app = deque(app_protocol.configure(self._mission.anchors.uuid, self._mission.devices or ()))

    def _check_firmware(self) -> None:
        if self.link.protocol_version < PROTOCOL_VERSION:
            raise HardwareError(
                f"the firmware speaks CRTP protocol {self.link.protocol_version}, and {PROTOCOL_VERSION} is needed. "
                "Flash release 2026.08 or later, with the on-board app"
            )
        for block in telemetry.BLOCKS.values():
            for name in block.variables:
                if not self.link.has_log_variable(name):
                    raise HardwareError(
                        f"the firmware cannot log {name}. Build it with the Flow deck and Kalman filter"
                    )

    def close(self) -> None:
        if self.connected:
            self.connected = False
            self.link.close()

    def _start_logging(self) -> None:
        self._logging_s = self._clock.now_s()
        self.stamps.expect_gap()
        self.link.start_logging(telemetry.BLOCKS)

    @property
    def time_s(self) -> float:
        return self.stamps.from_host_s(self._clock.now_s())

    @property
    def telemetry_age_s(self) -> float:
        return self._clock.now_s() - min(self._heard_s["pose"], self._heard_s["sensors"])

    @property
    def app_age_s(self) -> float:
        return self._clock.now_s() - self._heard_s["app"]

    @property
    def heartbeat_age_s(self) -> float:
        return self._clock.now_s() - self._heartbeat_s

    def drop_backlog(self) -> None:
        """After this computer has slept, what was waiting would pass for fresh telemetry."""
        if self.connected:
            self.link.inbox.clear()

    def poll(self) -> list[Event]:
        """What has arrived since the last call."""
        events: list[Event] = []
        self.adverts = []
        if not self.connected:
            return events
        now_s, inbox = self._clock.now_s(), self.link.inbox
        for _ in range(len(inbox)):
            item = inbox.popleft()
            if isinstance(item, bytes):
                events.extend(self._from_app(item, now_s))
            elif (event := self._from_log(item, now_s)) is not None:
                self._heard_s[item.block] = now_s
                events.append(event)
        if min(self.telemetry_age_s, now_s - self._logging_s) > RELOG_AFTER_S:
            self._start_logging()
        if self._to_app:  # one at a time: the app's queue holds ten
            packet = self._to_app.popleft()
            self.link.send(lambda cf: cf.appchannel.send_packet(packet))
        return events

    def _from_log(self, data: LogData, now_s: float) -> Event | None:
        time_s = self.stamps.advance(data.tick_ms, now_s)
        if data.block == "pose":
            if pose := telemetry.to_pose(time_s, data.values, self.frame):
                self.pose = pose
                self._pose_times_s.append(time_s)
            return pose
        if data.block == "sensors":
            if sensors := telemetry.to_sensors(time_s, data.values):
                self.sensors = sensors
            return sensors
        times_s = self._pose_times_s
        due = (times_s[-1] - times_s[0]) / telemetry.POSE_PERIOD_S + 1 if times_s else 1
        self.health = telemetry.to_health(time_s, data.values, min(round(100 * len(times_s) / due), 100))
        return self.health

    def _from_app(self, packet: bytes, now_s: float) -> list[Event]:
        events: list[Event] = []
        for record in self._decoder.feed(packet):
            if isinstance(record, AppStatus):
                self.app, self._heard_s["app"] = record, now_s
                if record.version == app_protocol.VERSION and not record.configured and not self._to_app:
                    self._configure_app()
            elif not is_possible(record.rssi_dbm):
                self.impossible_readings += 1
            elif self._mission.scanner == "drone" and (time_s := self.stamps.time_s(record.tick_ms)) is not None:
                advert = Advert(now_s, record.address, record.rotating, record.payload, None, record.rssi_dbm)
                self.adverts.append(advert)
                events += self.resolver.hear(time_s, advert)
        return events

    def heartbeat(self) -> None:
        """Call on every turn of the loop. Once these stop, the on-board app lands the drone."""
        if self.connected and self.heartbeat_age_s >= HEARTBEAT_PERIOD_S:
            self._heartbeat_s = self._clock.now_s()
            self.link.send(lambda cf: cf.appchannel.send_packet(app_protocol.heartbeat()))

    def arm(self, armed: bool) -> None:
        """A Brushless idles its propellers once armed. Disarming in flight stops the motors."""
        self.link.send(lambda cf: cf.supervisor.send_arming_request(armed))

    def cut_motors(self) -> None:
        """The drone falls, and stays locked until it is switched off and on."""
        self.link.send(lambda cf: cf.supervisor.send_emergency_stop())

    def take_off(self, height_m: float, duration_s: float) -> None:
        self.link.replies.clear()
        self.link.send(lambda cf: cf.high_level_commander.takeoff(height_m, duration_s, yaw=None))

    def go_to(self, odometry_m: Sequence[float], duration_s: float, yaw_rad: float = 0.0) -> None:
        """Move the setpoint there at constant speed, and turn to `yaw_rad` in the firmware's own frame.

        A go_to cancels a landing and starts a landed drone, so none is sent once the app may have taken over.
        """
        if self.heartbeat_age_s < MAX_HEARTBEAT_GAP_S:
            x_m, y_m = self.frame.to_firmware(odometry_m[0], odometry_m[1])
            goal = (x_m, y_m, odometry_m[2], yaw_rad, max(duration_s, 0.1))
            self.link.send(lambda cf: cf.high_level_commander.go_to(*goal, linear=True))

    def land(self, height_m: float, duration_s: float) -> None:
        """The motors stop when the duration ends, touched down or not."""
        self.link.replies.pop(Command.LAND, None)
        self.link.send(lambda cf: cf.high_level_commander.land(height_m, duration_s, yaw=None))

    def reply(self, command: Command) -> int | None:
        """The firmware's latest answer to that command: 0 if accepted, None if there is none yet."""
        return self.link.replies.get(command)
