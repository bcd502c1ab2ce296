"""Preflight: start the drone's position estimate from the mark.

On the floor the Flow deck is out of focus, and the estimate of a sound drone may wander by a tenth of a metre each
second. That does no harm, since the drone is taken to stand on the mark until it lifts off.
"""

import math
from collections.abc import Sequence
from statistics import median

from lidaus_flight import events as ev
from lidaus_flight.drone.frame import LIFTED_M
from lidaus_flight.flight.ground_station import GroundStation
from lidaus_flight.flight.vitals import MAX_VELOCITY_VARIANCE_M2_S2
from lidaus_flight.mission.checks import Check, judged

LISTEN_S = 3.0
STEADY_S = 2.0
STEADY_DEADLINE_S = 10.0
STEADY_M = 0.05
FEWEST_SAMPLES = 10  # of the 20 that are due in STEADY_S
OFF_THE_MARK_M = 0.25
CREEP_M = 0.005  # an estimate that moves this far in every STEADY_S is wandering
CREEP_LOOKS = 3
BEAM_STILL_M = 0.1
NEXT_POSE_S = 0.3
RESET = "kalman.resetEstimation"
START_POSE = ("kalman.initialX", "kalman.initialY", "kalman.initialZ", "kalman.initialYaw")


def check_mark(station: GroundStation, unattended: bool) -> list[Check]:
    """Whether the drone was moved after it was switched on. A reset of the estimate erases the evidence."""
    drone = station.drone
    drone.frame.reset()
    station.idle(NEXT_POSE_S)
    away_m = math.dist((drone.pose.x_m, drone.pose.y_m), station.mission.space.home_m)
    if away_m < OFF_THE_MARK_M:
        return [Check("mark", "pass", "the drone stands where it was switched on")] if unattended else []
    if all(_creeps(station.idle(STEADY_S)) for _ in range(CREEP_LOOKS)):
        found = "the estimate wanders on this floor, so it cannot show whether the drone stands where it started"
        return [Check("mark", "warn", f"{found}. It is taken to stand on the mark")]
    found = f"moved {away_m:.1f} m since it was switched on"
    if unattended:
        remedy = "Nobody is asked to confirm its place, so switch it off, put it on the mark and switch it on"
        return [Check("mark", "FAIL", f"{found}. {remedy}")]
    return [Check("mark", "warn", f"{found}. From here on it is taken to stand on the mark")]


def check_estimate(station: GroundStation) -> tuple[Check, list[ev.Event]]:
    """Reset the estimate and watch it. Also returns all that the drone sent meanwhile."""
    if unanswered := _reset(station):
        return unanswered, []
    drone, home_m = station.drone, station.mission.space.home_m
    events, waited_s = station.idle(LISTEN_S), LISTEN_S
    while True:
        recent = [event for event in events if event.time_s > drone.time_s - STEADY_S]
        at_home = math.dist(_xyz(drone.pose), (*home_m, 0)) < 3 * STEADY_M
        certain = drone.health.velocity_variance_m2_s2 < MAX_VELOCITY_VARIANCE_M2_S2
        if _spread_m(recent) < STEADY_M and at_home and certain:
            return Check("estimate", "pass", "steady"), events
        if _creeps(recent) and _sees_the_floor(recent, station.mission.safety.takeoff_flow_quality):
            found = "it wanders while the drone stands still, so it starts from the mark at lift-off"
            return Check("estimate", "warn", f"{found}. A textured mat on the mark may steady it"), events
        if waited_s >= STEADY_DEADLINE_S:
            remedy = "Stand the drone still on a level, lit, textured floor"
            return judged("estimate", False, f"not steady after {waited_s:.0f} s", remedy), events
        events, waited_s = events + station.idle(1.0), waited_s + 1


def start_from_the_mark(station: GroundStation, estimate: Check) -> Check:
    """The last step before a take-off. Returns `estimate`, or a failure that replaces it."""
    if estimate.verdict == "warn":  # it has gathered speed by now, which the drone would lean against as it lifts
        estimate = _reset(station) or estimate
    station.drone.frame.pin(station.mission.space.home_m)
    station.idle(NEXT_POSE_S)
    return estimate


def _reset(station: GroundStation) -> Check | None:
    """Returns a failure if the drone does not answer."""
    moved_starts = [(name, 0.0) for name in START_POSE if station.drone.link.params.get(name)]
    for name, value in (*moved_starts, (RESET, 1.0)):
        if not station.set_param(name, value):
            return Check("estimate", "FAIL", f"no answer to a write of {name}. Move the Crazyradio nearer")
    return None


def _xyz(pose: ev.Pose) -> tuple[float, float, float]:
    return pose.x_m, pose.y_m, pose.z_m


def _spread_m(events: Sequence[ev.Event]) -> float:
    poses = [event for event in events if isinstance(event, ev.Pose)]
    if len(poses) < FEWEST_SAMPLES:
        return math.inf
    return max(math.dist(_xyz(pose), _xyz(poses[-1])) for pose in poses)


def _creeps(events: Sequence[ev.Event]) -> bool:
    """The estimate moves along the floor, while the other sensors say that the drone stands still."""
    poses = [event for event in events if isinstance(event, ev.Pose)]
    samples = [event for event in events if isinstance(event, ev.Sensors)]
    if min(len(poses), len(samples)) < FEWEST_SAMPLES or max(pose.z_m for pose in poses) > LIFTED_M:
        return False
    moves = max(math.dist(_xyz(pose)[:2], _xyz(poses[-1])[:2]) for pose in poses) > CREEP_M
    beams_m = zip(*(sensors.level_m for sensors in samples), strict=True)
    return moves and all(_is_still([m for m in beam_m if m is not None]) for beam_m in beams_m)


def _is_still(ranges_m: Sequence[float]) -> bool:
    half = len(ranges_m) // 2
    return len(ranges_m) < FEWEST_SAMPLES or abs(median(ranges_m[:half]) - median(ranges_m[half:])) < BEAM_STILL_M


def _sees_the_floor(events: Sequence[ev.Event], needed_quality: int) -> bool:
    return median(event.flow_quality for event in events if isinstance(event, ev.Sensors)) >= needed_quality
