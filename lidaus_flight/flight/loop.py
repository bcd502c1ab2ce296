"""The flight loop. One tick: listen, log, estimate, check the safety table, send the heartbeat, show."""

import math
from collections.abc import Sequence

from lidaus_flight import events as ev
from lidaus_flight.arrays import Floats
from lidaus_flight.drone.app_protocol import Landing
from lidaus_flight.drone.crazyflie import FRESH_S, MAX_HEARTBEAT_GAP_S, Command
from lidaus_flight.flight import vitals
from lidaus_flight.flight.battery import BatteryGauge
from lidaus_flight.flight.display import Display, Progress
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.flight.live_map import LiveMap
from lidaus_flight.flight.lookout import Lookout
from lidaus_flight.flight.magazine import Magazine
from lidaus_flight.flight.navigator import Navigator
from lidaus_flight.flight.ranger_stall import RangerStall
from lidaus_flight.flight.safety import ADVICE, RETRACE, TRACK_SPOILERS, Action, Rule, Watch
from lidaus_flight.planning.geometry import length_m
from lidaus_flight.planning.leeway import Leeway
from lidaus_flight.planning.sorties import Budget
from lidaus_flight.runs.log import LogWriter
from lidaus_flight.runs.results import Point
from lidaus_flight.space.building import building_of

HOME_CHECK_S = (1.0, 4.0)  # how often the way home is worked out: when time is short, and when it is not
SHORT_OF_TIME_S = 12.0
SCANNER_SILENCE_S = 3.0
HOST_SILENCE_S = 10.0
CLEAR_AGAIN_S = 4.0
SPOILT_BEFORE_S = 1.5  # a fault began this long before it was noticed, at most
TUMBLED = int(ev.Supervisor.TUMBLED | ev.Supervisor.CRASHED)
LOCKED = int(ev.Supervisor.LOCKED)


class Interrupt(Exception):
    """The safety table demands more than the drone is doing."""


class FlightLoop:
    """One sortie's loop."""

    def __init__(
        self,
        station: GroundStation,
        live_map: LiveMap,
        magazine: Magazine,
        budget: Budget,
        log: LogWriter,
        progress: Progress,
    ) -> None:
        self._station, self.live_map, self.magazine, self.budget = station, live_map, magazine, budget
        self.mission, self.drone, self.journal = station.mission, station.drone, live_map.journal
        self.clock = station.clock
        self.navigator = Navigator(
            building_of(self.mission.space) if self.leeway.limits.sensed else None, self.drone.pose
        )
        self.lookout = Lookout()
        self.vitals = vitals.Vitals()
        self.setpoint_m: Point = (*self.navigator.position_m[:2], 0.0)
        self.holding = self.landing = False
        self.verdicts: list[Rule] = []  # the returns, landings and cuts demanded so far
        self.battery = BatteryGauge(self.drone.sensors.battery_v)
        self._log = log
        self._watch, self._firing = Watch(), set[str]()
        self._tof = vitals.TofGauge(self.mission.drone.tof_reach_m)
        self._stall = RangerStall()
        self._boots = self.drone.stamps.boots
        self._fence = vitals.Fence(self.mission.space, self.leeway.limits.margin_m)
        self._home_s = self._home_m = 0.0
        self._close_s = self._home_checked_s = -math.inf
        self._sensed_s = self.drone.sensors.time_s
        self._leapt = False  # kept, since a halt moves the setpoint after the leap
        self._ahead_m: Sequence[Point] = ()
        self._display = Display(station, self.navigator, live_map, magazine, progress)

    @property
    def action(self) -> Action:
        return max(rule.action for rule in self.verdicts) if self.verdicts else Action.NOTE

    @property
    def retracing(self) -> bool:
        return any(rule.trigger in RETRACE for rule in self.verdicts)

    @property
    def odometry_m(self) -> Point:
        return self.drone.pose.x_m, self.drone.pose.y_m, self.journal.height.z_m

    @property
    def track_m(self) -> Point:
        """Odometry as the rangers correct it. This is the path that readings are placed on."""
        pose, (dx_m, dy_m) = self.drone.pose, self.navigator.drift_m
        return pose.x_m + dx_m, pose.y_m + dy_m, self.journal.height.z_m

    @property
    def leeway(self) -> Leeway:
        return self.budget.floor.leeway

    def rebudget(self, budget: Budget) -> None:
        """The floor has changed, and with it the way home."""
        self.budget, self._home_checked_s = budget, -math.inf

    def expect(self, path_m: Floats) -> None:
        """The points that are still to fly, for display."""
        self._ahead_m = path_m.tolist()

    def aim(self, setpoint_m: Point) -> None:
        """The pilot says where the drone should be now, and the gauges hold the drone against that."""
        self.setpoint_m = setpoint_m

    def turn_homeward(self) -> None:
        self.vitals.homeward = True

    def begin_landing(self) -> None:
        self.setpoint_m, self.landing, self._ahead_m = (*self.setpoint_m[:2], 0.0), True, ()

    def note_error(self, error: BaseException) -> None:
        """The first one is kept, since later ones are usually its consequences."""
        self.vitals.error = self.vitals.error or error

    def note_disk_error(self, error: BaseException) -> None:
        self.vitals.disk_error = error

    def record(self, *events: ev.Event) -> None:
        self._log.write(events)
        self.journal.add(events)

    def tick(self) -> None:
        """Raises Interrupt when the safety table demands a return, a landing or a cut that is not yet under way."""
        before = self.action, self.retracing
        self.listen()
        self.judge()
        self.drone.heartbeat()
        self.show()
        if (self.action, self.retracing) > before:
            raise Interrupt

    def listen(self) -> None:
        events = self._station.turn()
        self.vitals.rebooted = self.drone.stamps.boots > self._boots
        if self.vitals.rebooted:
            return  # its position starts again from zero
        self.record(*events)
        for event in events:
            if isinstance(event, ev.Reading):
                self._hear(event)
            elif isinstance(event, ev.Pose):
                self._leapt |= self.setpoint_m[2] > 0 and vitals.has_leapt(self.navigator.pose, event)
                self.navigator.move(event)
            elif isinstance(event, ev.Sensors):
                self._sense(event)
        self.live_map.step(self.drone.pose.time_s, self.track_m)
        if fallen := self.magazine.settle():
            beacon, drop = fallen
            self.record(ev.AnchorDown(self.drone.time_s, beacon, drop.time_s))
            self.live_map.add_anchor(beacon, drop.mark)

    def _hear(self, reading: ev.Reading) -> None:
        self._display.count_reading(reading.time_s)
        pose = self.drone.pose
        lead_s = reading.time_s - pose.time_s
        if abs(lead_s) < 0.5:
            x_m, y_m, z_m = self.track_m
            at_m = (x_m + pose.vx_m_s * lead_s, y_m + pose.vy_m_s * lead_s, z_m + pose.vz_m_s * lead_s)
            self.live_map.hear(reading, at_m)
            self.magazine.hear(reading, at_m)

    def _sense(self, sensors: ev.Sensors) -> None:
        self.battery.update(sensors.time_s, sensors.battery_v, self.drone.pose.under_power, self.drone.pose.vz_m_s)
        self._tof.update(sensors.tof_m, self.setpoint_m[2])
        self._stall.update(sensors)
        passed_s, self._sensed_s = sensors.time_s - self._sensed_s, sensors.time_s
        self.lookout.update_height(sensors.tof_m, passed_s, aloft=self.setpoint_m[2] > 0)
        self.navigator.follow_rssi(self.live_map.drift_m)
        if self._stall.repeating or not self.navigator.has_rangers:
            return
        if placed := self.navigator.sense(sensors):
            self.record(placed)
            self.live_map.fix(placed, self.track_m)
        self.lookout.update(self.navigator.scan(sensors), sensors.up_m, self.leeway, min(passed_s, 0.2))

    def judge(self) -> None:
        now_s = self.clock.now_s()
        self._measure_link(now_s)
        self._measure_flight(now_s)
        self._measure_energy(now_s)
        firing = self._watch.firing(self.vitals, now_s)
        self.holding = any(rule.action is Action.HOLD for rule in firing)
        for rule in firing:
            if rule.trigger not in self._firing:
                self.invoke(rule)
        self._firing = {rule.trigger for rule in firing}

    def invoke(self, rule: Rule, detail: str = "") -> None:
        """Act on a rule. One that fires during a landing still decides what comes after it."""
        if rule in self.verdicts or (self.landing and rule.action is Action.HOLD):
            return
        if rule.action is Action.CUT:
            self.drone.cut_motors()
        if rule.action >= Action.RETURN:
            self.verdicts.append(rule)
            self.vitals.homeward = True
        self.record(self._station.say(ADVICE[rule.trigger] + detail, rule.trigger, rule.action.name.lower()))
        if rule.trigger in TRACK_SPOILERS:
            self.record(ev.TrackLost(self.drone.time_s, self.journal.last_pose_s - SPOILT_BEFORE_S))

    def forgive(self) -> None:
        """After a landing for a lost link, before taking off again."""
        self.verdicts, self._firing, self.vitals.homeward, self.landing = [], set(), False, False
        self.drone.heartbeat()

    def _measure_link(self, now_s: float) -> None:
        v, drone, app = self.vitals, self.drone, self.drone.app
        v.request, v.paused = self._station.request, self._station.paused
        v.slept = self._station.slept
        v.on_cable = drone.health.on_cable and not self.landing
        v.disk_error = v.disk_error or self._log.error
        v.telemetry_age_s = drone.telemetry_age_s
        v.heartbeat_missed = drone.heartbeat_age_s > MAX_HEARTBEAT_GAP_S and not (self.landing or v.slept)
        v.heartbeat_missed &= drone.link.error is None  # cflib holds a send for 2 s when the dongle is pulled out
        v.app_is_landing = app is not None and app.landing is Landing.HEARTBEAT
        v.not_obeyed = bool(drone.reply(Command.GO_TO)) and not self.landing
        if self.mission.scanner == "host":
            v.scanner_silent = now_s - self._station.host_heard_s > HOST_SILENCE_S
        else:
            unheard = drone.app_age_s - drone.telemetry_age_s > SCANNER_SILENCE_S and not self.landing
            v.scanner_silent = unheard or (app is not None and not app.scanner_alive)
        v.anchor_stuck = self.magazine.stuck

    def _measure_flight(self, now_s: float) -> None:
        v, pose, sensors = self.vitals, self.drone.pose, self.drone.sensors
        v.tumbled, v.locked = bool(pose.supervisor & TUMBLED), bool(pose.supervisor & LOCKED)
        # Off its setpoint and near the floor, as in any landing, the drone would trip the tests below for no reason.
        steered = self.setpoint_m[2] > 0 and not self.landing and v.telemetry_age_s < FRESH_S
        position_m = self.navigator.position_m
        z_m = position_m[2]
        v.tof_lost = steered and self._tof.lost
        v.over_furniture = steered and self.lookout.step_m > 0
        v.ranger_blind = steered and self.navigator.blind_for_s > 0
        v.ranger_suspect, v.ranger_stalled = self._stall.suspect, self._stall.stalled
        blind = sensors.flow_quality < vitals.MIN_FLOW_QUALITY
        vague = self.drone.health.velocity_variance_m2_s2 > vitals.MAX_VELOCITY_VARIANCE_M2_S2
        v.flow_lost = steered and z_m > vitals.FLOW_HEIGHT_M and blind
        v.diverging = steered and (
            vague or self._leapt or vitals.is_diverging(pose, position_m, self.setpoint_m, self.budget.speed_m_s)
        )
        v.walk_m = self.navigator.walk_m if steered else 0.0
        v.sigma_m = self.navigator.sigma_m if steered else 0.0
        v.misfit = self.navigator.misfit if steered else 0.0
        v.outside_fence = steered and self._fence.outside(position_m)
        still_to_rise_m = max(min(vitals.LAG_S * pose.vz_m_s, self.setpoint_m[2] - z_m), 0)
        v.headroom_m = (
            min(self.leeway.ceiling_m - z_m, sensors.up_m or math.inf) - still_to_rise_m if steered else math.inf
        )
        v.too_close = steered and self.lookout.back_off_m(pose.vx_m_s, pose.vy_m_s) is not None
        self._close_s = now_s if v.too_close else self._close_s
        v.obstructed = now_s - self._close_s < CLEAR_AGAIN_S

    def _measure_energy(self, now_s: float) -> None:
        budget, here_m = self.budget, self.navigator.position_m
        v, safety, app = self.vitals, self.mission.safety, self.drone.app
        every_s = HOME_CHECK_S[v.spare_s > SHORT_OF_TIME_S and budget.usable_m == math.inf]
        if now_s - self._home_checked_s >= every_s and min(budget.usable_s, budget.usable_m) < math.inf:
            self._home_checked_s = now_s
            self._home_s, self._home_m = budget.home_s(here_m), length_m(budget.way_home(here_m))
        v.battery_critical = self.battery.volts < safety.critical_v or (
            app is not None and app.landing is Landing.BATTERY
        )
        v.battery_low = self.battery.volts_in(self._home_s) < safety.low_v
        flown_s, flown_m = self.journal.sortie_so_far
        v.spare_s = math.inf if v.homeward else budget.usable_s - flown_s - self._home_s
        v.spare_m = math.inf if v.homeward else budget.usable_m - flown_m - self._home_m

    def show(self) -> None:
        if self._display.due(self.drone.time_s):
            stage = "landing" if self.landing else "returning" if self.vitals.homeward else None
            sortie_left_s = self.budget.usable_s - self.journal.sortie_so_far[0]
            self._display.show(stage, sortie_left_s, self.battery.volts, (self.setpoint_m, *self._ahead_m))
