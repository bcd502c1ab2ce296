"""Time live U-SLAM against a plain loop over particles."""

import math
import time
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.slam import range_ekf
from lidaus_flight.slam.uslam import USlam

SIZE_M = np.array([20.0, 20.0, 3.0])
MODEL = PathLoss(2.0, -55.0)
PARTICLES = 200
STEP_HZ = 2  # every beacon is heard once in a step


def update_in_a_loop(mean_m, covariance_m2, drone_m, range_m, relative_variance):
    """The baseline: `range_ekf.update`, one particle and one beacon at a time."""
    innovation, variance = np.empty((2, len(range_m), mean_m.shape[-1]))
    for particle in range(mean_m.shape[-1]):
        for beacon in range(len(range_m)):
            mu, sigma = mean_m[beacon, :, particle], covariance_m2[beacon, :, :, particle]
            offset = mu - drone_m[beacon, :, particle]
            square = offset @ offset + range_ekf.NEAREST_M**2
            g = offset / square
            y = math.log(range_m[beacon] / math.sqrt(square))
            s = g @ sigma @ g + 0.5 * (sigma.trace() / square) ** 2 + relative_variance[beacon]
            k = sigma @ g / s
            mu += k * y
            sigma -= np.outer(k, g @ sigma)
            innovation[beacon, particle], variance[beacon, particle] = y, s
    return innovation, variance


class Circuit:
    """A drone that circles at 1 m/s among devices and anchors, with 3 dB of noise."""

    def __init__(self, devices, anchors):
        self._rng = np.random.default_rng(1)
        self._steps = 0
        self._beacons_m = self._rng.uniform(0, SIZE_M, (devices + anchors, 3))
        self.slam = USlam(np.array([np.zeros(3), SIZE_M]), np.random.default_rng(2), PARTICLES)
        self.slam.start_sortie(self._position_m())
        for _ in range(devices):
            self.slam.add_beacon(MODEL)
        for index in range(devices, devices + anchors):
            self._steps += 2
            self._beacons_m[index] = self._position_m() * [1, 1, 0]
            self.slam.add_anchor(MODEL, self.slam.mark_release(self._position_m()))

    def fly(self, steps):
        """The filter's CPU seconds for each step."""
        spent_s = 0.0
        beacon = np.arange(len(self._beacons_m))
        for _ in range(steps):
            self._steps += 1
            at_m = self._position_m()
            rssi_dbm = self._rng.normal(MODEL.rssi_dbm(np.linalg.norm(self._beacons_m - at_m, axis=1)), 3).round()
            position_m = np.tile(at_m, (len(beacon), 1))
            began_s = time.process_time()
            self.slam.step(at_m, beacon, rssi_dbm, position_m)
            spent_s += time.process_time() - began_s
        return spent_s / steps

    def _position_m(self):
        angle = self._steps / STEP_HZ / 6
        return np.array([10 + 6 * math.cos(angle), 10 + 6 * math.sin(angle), 1.0])


def compare(devices, anchors, warm_up_steps, steps):
    """From one state on: the CPU seconds a step of the arrays and of the loop, and how far their answers differ."""
    fast, plain = Circuit(devices, anchors), Circuit(devices, anchors)
    fast.fly(warm_up_steps)
    plain.fly(warm_up_steps)
    fast_s = fast.fly(steps)
    with patch.object(range_ekf, "update", update_in_a_loop):
        plain_s = plain.fly(steps)
    ours, theirs = fast.slam.estimates(), plain.slam.estimates()
    apart_m = [ours[i].position_m - theirs[i].position_m for i in ours] + [fast.slam.drift_m - plain.slam.drift_m]
    return fast_s, plain_s, float(np.abs(np.concatenate(apart_m)).max())


def measure() -> dict:
    """200 particles, 100 beacons and 200 readings a second; then a load like the paper's scene."""
    with threadpool_limits(1):
        core_share = Circuit(90, 10).fly(120 * STEP_HZ) * STEP_HZ
        fast_s, plain_s, apart_m = compare(90, 10, warm_up_steps=120, steps=10)
        paper_s = Circuit(10, 40).fly(300)
    if apart_m > 1e-6:
        raise AssertionError(f"the arrays and the loop differ by {apart_m} m")
    return {
        "core_percent": 100 * core_share,
        "loop_core_percent": 100 * plain_s * STEP_HZ,
        "speed_up": plain_s / fast_s,
        "largest_difference_m": apart_m,
        "step_ms_10_devices_40_anchors": 1000 * paper_s,
    }
