"""The flying body: the firmware's controller acts on its estimate, and the truth drifts away from that."""

import math
from collections.abc import Callable

from lidaus_flight.runs.results import Point
from lidaus_flight.settings.model import Mission
from lidaus_flight.sim.world.controller import GRAVITY, STEP_S, Controller, Setpoint
from lidaus_flight.sim.world.misjudgement import Misjudgement
from lidaus_flight.sim.world.noise import normals, uniforms
from lidaus_flight.sim.world.presets import Preset
from lidaus_flight.sim.world.room import Room

TOF_PULL = 1 - math.exp(-STEP_S / 0.1)  # of the estimated height towards the ToF, in one step
YAW_PULL = 1 - math.exp(-STEP_S / 10)  # of the estimated yaw towards its initial value, on the floor
STILL_FLYING_S = 2.0  # the filter counts as flying for this long after the motors stop
FLOW_FOCUS_M = 0.1
FALL_M = 0.08  # a drop from higher than this counts as a fall
TUMBLE_M_S = 0.5  # hitting something faster than this turns the drone over
CABLE_M = 1.0  # at the end of its USB cable, the drone is pulled over
RESET_M, RESET_M_S = 100.0, 10.0  # beyond these the filter resets itself
SCRAPE_S = 1.0  # contacts this close together are one collision


class Airframe:
    """`x, y, z, yaw` and the velocities are the firmware's estimate; `true_*` are in the floor's coordinates."""

    def __init__(self, mission: Mission, preset: Preset, room: Room, seed: int, report: Callable[[str], None]) -> None:
        simulation = mission.simulation
        self._home_m, self._on_cable = mission.space.home_m, simulation.usb
        self._preset, self._room, self._report = preset, room, report
        self._normal, self._setup = normals(seed, "motion"), normals(seed, "placement")
        self._windup = uniforms(seed, "windup")
        self.controller = Controller(simulation.airframe, simulation.mass_g or mission.drone.mass_g)
        self.misjudgement = Misjudgement(simulation.floor_wander, seed)
        self.tof_reach_m = mission.drone.tof_reach_m if preset.solid else math.inf
        self._hover_walk_m2 = preset.hover_walk_m**2 * STEP_S  # in one step
        self.falls = self.collisions = 0
        self.flow_works = self.tof_works = True
        self.put_on_mark()

    def put_on_mark(self, yaw_rad: float = 0.0) -> None:
        preset = self._preset
        self.true_x, self.true_y = (at + preset.placement_m * self._setup() for at in self._home_m)
        self.true_z = self.surface_m = self._room.surface_m(self.true_x, self.true_y, 0.0)
        self.true_yaw = yaw_rad + math.radians(preset.placement_deg) * self._setup()
        self.true_vx = self.true_vy = self.true_vz = 0.0
        self.in_air = self.motors_on = self.tumbled = False
        self._since_contact_s = self._motors_off_s = math.inf

    def turn(self, angle_rad: float) -> None:
        """Someone turns it on the floor. The gyro notices, but the filter soon forgets."""
        self.true_yaw += angle_rad
        self.yaw += angle_rad

    def true_position_m(self, ahead_s: float) -> Point:
        """Where it is, a moment after the last step."""
        return (
            self.true_x + self.true_vx * ahead_s,
            self.true_y + self.true_vy * ahead_s,
            self.true_z + self.true_vz * ahead_s,
        )

    def boot(self) -> None:
        self._walk_m2_per_m = (self._preset.walk_m * math.exp(self._preset.walk_spread * self._setup())) ** 2
        self._scale = 1 + self._preset.scale_error * self._setup()
        self._heading_drift_rad = math.radians(self._preset.heading_drift_deg_min) / 60 * STEP_S * self._setup()
        self.controller.windup = 1 + self._preset.windup * self._windup()
        self._initial_pose = (0.0, 0.0, 0.0, 0.0)
        self.reset_estimate()

    def start_estimates_at(self, x: float, y: float, z: float, yaw: float) -> None:
        if math.isfinite(x + y + z + yaw):
            self._initial_pose = x, y, z, yaw

    def reset_estimate(self) -> None:
        self.x, self.y, self.z, self.yaw = self._initial_pose
        self._rest_yaw = self.yaw  # the filter reads its initial yaw only when it is reset
        self.vx = self.vy = self.vz = self.since_reset_s = self._error_z = 0.0
        self.misjudgement.reset()

    def step(self, setpoint: Setpoint | None) -> None:
        """Move on by one step. None stops the motors."""
        height_m = self.true_z - self.surface_m
        self.since_reset_s += STEP_S
        tof_sees = self.tof_works and height_m <= self.tof_reach_m
        error_x, error_y, error_z = self.misjudgement.step(self.flow_works, tof_sees, self.in_air)
        self.vz += error_z - self._error_z
        self._error_z = error_z

        before_x, before_y, before_z = self.vx, self.vy, self.vz
        if setpoint is None or self.tumbled:
            self._coast()
        else:
            self._drive(setpoint)
        self.true_vz = (before_z + self.vz) / 2 - error_z
        if self.in_air or self.true_vz > 0:
            self._fly((before_x + self.vx) / 2, (before_y + self.vy) / 2, error_x, error_y, height_m)
        if not self.in_air:
            self.true_vx = self.true_vy = self.true_vz = 0.0
            self.vx, self.vy, self.vz = error_x, error_y, error_z
            self.x += error_x * STEP_S
            self.y += error_y * STEP_S
        self.z += (self.true_vz + error_z) * STEP_S
        if tof_sees:  # the filter knows no terrain: its z is the height above whatever lies below
            self.z += TOF_PULL * (self.true_z - self.surface_m - self.z)
        if math.hypot(self.x, self.y, self.z) > RESET_M or error_x:
            position, speed = max(map(abs, (self.x, self.y, self.z))), max(abs(self.vx), abs(self.vy))
            if position > RESET_M or speed > RESET_M_S:
                self.reset_estimate()

    def stop_motors(self, harmless_m: float = FALL_M) -> None:
        if self.motors_on:
            self.motors_on, self._motors_off_s = False, 0.0
            self.controller.reset()
            if self.true_z - self.surface_m > harmless_m:
                self.falls += 1
                self._report("fall")

    def _coast(self) -> None:
        self.stop_motors()
        self.vz -= GRAVITY * STEP_S
        self._motors_off_s += STEP_S
        if self._motors_off_s > STILL_FLYING_S:
            self.yaw += YAW_PULL * math.remainder(self._rest_yaw - self.yaw, math.tau)

    def _drive(self, setpoint: Setpoint) -> None:
        controller, self.motors_on = self.controller, True
        ax, ay = controller.level_m_s2(setpoint, self.x, self.y, self.vx, self.vy, self.yaw)
        self.vx += ax * STEP_S
        self.vy += ay * STEP_S
        self.vz += controller.upward_m_s2(setpoint, self.z, self.vz, self.in_air) * STEP_S
        if self.in_air:
            turn_rad = controller.turn_rad(setpoint, self.yaw)
            self.yaw += turn_rad
            self.true_yaw += turn_rad + self._heading_drift_rad

    def _fly(self, vx: float, vy: float, error_x: float, error_y: float, height_m: float) -> None:
        preset, normal = self._preset, self._normal
        scale = self._scale
        if preset.solid and height_m > FLOW_FOCUS_M and self.z > FLOW_FOCUS_M:
            scale *= height_m / self.z  # flow is an angle, which the filter scales by its own z
        self.x += vx * STEP_S
        self.y += vy * STEP_S
        vx, vy, twist = (vx - error_x) * scale, (vy - error_y) * scale, self.true_yaw - self.yaw
        cos, sin = math.cos(twist), math.sin(twist)
        self.true_vx, self.true_vy = cos * vx - sin * vy, sin * vx + cos * vy
        flown_m = math.hypot(vx, vy, self.true_vz) * STEP_S
        walk_m = math.sqrt(self._walk_m2_per_m * flown_m + self._hover_walk_m2)
        x = self.true_x + self.true_vx * STEP_S + walk_m * normal()
        y = self.true_y + self.true_vy * STEP_S + walk_m * normal()
        z = self.true_z + self.true_vz * STEP_S
        if height_m > FALL_M:
            z += preset.push_m * math.sqrt(flown_m) * normal()
        if self._on_cable and math.dist((x, y, z), (*self._home_m, 0.0)) > CABLE_M:
            self.tumbled = True
        if self._room.solid:
            x, y, z = self._meet_room(x, y, z)
        self.true_x, self.true_y = x, y
        self.in_air = z > self.surface_m
        self.true_z = z if self.in_air else self.surface_m

    def _meet_room(self, x: float, y: float, z: float) -> Point:
        """Where the room lets it go, of the way to this point."""
        self._since_contact_s += STEP_S
        if self._room.touches(x, y, max(z, self.surface_m)):
            self._collide()
            self.tumbled |= math.hypot(self.true_vx, self.true_vy) > TUMBLE_M_S
            x, y, z = self.true_x, self.true_y, min(z, self.true_z)
        before_m, self.surface_m = self.surface_m, self._room.surface_m(x, y, self.true_z)
        if self.in_air and self.surface_m > 0 and z <= self.surface_m:
            self._collide()
        elif self.surface_m != before_m and self.motors_on and self.misjudgement.meet_edge(self.surface_m - before_m):
            self._report("runaway")
        return x, y, z

    def _collide(self) -> None:
        if self._since_contact_s > SCRAPE_S:
            self.collisions += 1
            self._report("collision")
        self._since_contact_s = 0.0
