"""Quick synthetic flights and surveys with known truth, and the real recordings, for tests and the benchmark."""

import csv
from dataclasses import dataclass, replace

import numpy as np

from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.slam.problem import Fixes, Problem, Readings, Track

STEP_S = 0.1
CHI2_95 = {2: 5.991, 3: 7.815}  # by the number of axes


@dataclass(frozen=True)
class Scene:
    problem: Problem
    devices_m: dict
    drift_m: np.ndarray | None = None

    def errors(self, estimate, axes=3):
        """Each device's error in metres, and its squared Mahalanobis distance."""
        found = [estimate.beacons[name] for name in self.devices_m]
        miss = (np.array([each.position_m for each in found]) - list(self.devices_m.values()))[:, :axes]
        covariance = np.array([each.covariance_m2[:axes, :axes] for each in found])
        return np.linalg.norm(miss, axis=1), np.vecdot(miss, np.linalg.solve(covariance, miss[..., None])[..., 0])


def fly(waypoints_m, speed_m_s):
    waypoints_m = np.array(waypoints_m, float)
    along_m = np.r_[0, np.cumsum(np.linalg.norm(np.diff(waypoints_m, axis=0), axis=1))]
    at_m = np.arange(0, along_m[-1], speed_m_s * STEP_S)
    return np.column_stack([np.interp(at_m, along_m, axis) for axis in waypoints_m.T])


def lawnmower(xs, ys, z):
    rows = [(x, y, z) for i, y in enumerate(ys) for x in (xs[0], xs[-1])[:: (-1) ** i]]
    return rows + [(x, y, z) for i, x in enumerate(xs[::-1]) for y in (ys[-1], ys[0])[:: (-1) ** i]]


def visits(rng, start_m, devices_m, heights_m):
    """A 1 m square near each device, nearest first."""
    left, waypoints = list(devices_m[:, :2] + rng.normal(0, 0.4, (len(devices_m), 2))), [start_m]
    while left:
        x, y = left.pop(int(np.argmin(np.linalg.norm(np.array(left) - waypoints[-1][:2], axis=1))))
        square = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5), (0, 0)]
        waypoints += [(x + dx, y + dy, z) for z in heights_m for dx, dy in square]
    return waypoints


def field(rng, position_m, sigma_db, length_m):
    """A random field with a Gaussian correlation, or with an exponential one if it is as long as shadowing."""
    waves = rng.normal(0, 1 / length_m, (3, 64))
    waves *= 1 / np.abs(rng.normal(size=64)) if length_m > 1 else np.sqrt(2)
    return sigma_db * np.sqrt(2 / 64) * np.cos(position_m @ waves + rng.uniform(0, 2 * np.pi, 64)).sum(axis=1)


def listen(rng, position_m, beacon_m, model, white_db, indoor):
    rssi_dbm = model.rssi_dbm(np.linalg.norm(position_m - beacon_m, axis=1).clip(0.1))
    if indoor:
        rssi_dbm += rng.normal(0, 2.5) + field(rng, position_m, 3, 0.2) + field(rng, position_m, 2.7, 2)
    return np.round(rssi_dbm + rng.normal(0, white_db, len(position_m)))


def gather(time_s, position_m, samples, rssi_dbm):
    beacon = np.repeat(np.arange(len(samples)), [len(each) for each in samples])
    samples = np.concatenate(samples)
    order = np.argsort(samples, kind="stable")
    return Readings(time_s[samples][order], beacon[order], np.concatenate(rssi_dbm)[order], position_m[samples][order])


def flight(rng, size_m, sorties, devices_m, model, advert_hz, white_db, anchors, indoor):
    drifts = []
    for path_m in sorties:
        step = np.diff(path_m, axis=0, prepend=path_m[:1])
        walk = rng.normal(size=(len(step), 2)) @ [1, 1j] * np.sqrt(np.linalg.norm(step, axis=1))
        turn = np.radians(rng.normal(0, 1) + rng.normal(0, 2) * np.arange(len(step)) * STEP_S / 60)
        error = (1 + rng.normal(0, 0.02)) * np.exp(1j * turn) - 1
        drift = np.cumsum(0.03 * walk + error * (step[:, :2] @ [1, 1j]) if indoor else 0.05 * walk)
        drifts.append(np.column_stack([drift.real, drift.imag]))
    drift_m, odometry_m = np.vstack(drifts), np.vstack(sorties)
    true_m = odometry_m + np.pad(drift_m, ((0, 0), (0, 1)))
    sortie = np.repeat(np.arange(len(sorties)), [len(each) for each in sorties])
    time_s = np.arange(len(sortie)) * STEP_S + 60 * sortie

    drops = np.linspace(len(sortie) - len(sorties[-1]), len(sortie), anchors + 2).astype(int)[1:-1]
    beacons_m = np.vstack([devices_m, true_m[drops] * [1, 1, 0]])
    every = round(1 / advert_hz / STEP_S)
    samples = [np.arange(first + -first % every, len(sortie), every) for first in [0] * len(devices_m) + [*drops]]
    rssi_dbm = [listen(rng, true_m[at], m, model, white_db, indoor) for at, m in zip(samples, beacons_m, strict=True)]
    at = np.arange(0, len(sortie), 3)
    axis = np.arange(len(at)) % 2
    fixes = Fixes(time_s[at], axis, true_m[at, axis] + rng.normal(0, 0.04, len(at)), np.full(len(at), 0.04))
    names = tuple(f"beacon {i}" for i in range(len(beacons_m)))
    problem = Problem(
        np.array(size_m, float),
        names,
        (model,) * len(names),
        gather(time_s, odometry_m, samples, rssi_dbm),
        Track(time_s, odometry_m, sortie),
        fixes if indoor else None,
        {len(devices_m) + i: time_s[sample] for i, sample in enumerate(drops)},
    )
    return Scene(problem, dict(zip(names, devices_m, strict=False)), drift_m)


def paper_scene(seed, noise_db=0.1, devices=10, advert_hz=1.0, anchors=40, layers_m=(0.3, 1, 2, 2.7)):
    rng = np.random.default_rng(seed)
    devices_m = rng.uniform(0, (40, 40, 3), (devices, 3))
    lines = np.arange(0, 41, 10)
    explore = fly([(0, 0, 0)] + [point for z in layers_m for point in lawnmower(lines, lines, z)], 1)
    sorties = [explore, fly(visits(rng, (0, 0, 0), devices_m[:10], [0.5]), 1)]
    return flight(rng, (40, 40, 3), sorties, devices_m, PathLoss(2, -46.4), advert_hz, noise_db, anchors, False)


def office_scene(seed, walls=True, heights_m=(0.5, 1.4)):
    rng = np.random.default_rng(seed)
    devices_m = rng.uniform((0.2, 0.2, 0), (8.8, 6.8, 2), (8, 3))
    home = (0.5, 0.5, 0)
    routes = [[home, *lawnmower(np.arange(0.5, 9, 2), np.arange(0.5, 7, 2), z)] for z in (0.4, 1.4)]
    routes += [visits(rng, home, half, heights_m) for half in (devices_m[:4], devices_m[4:])]
    sorties = [fly(route, 0.4) for route in routes]
    scene = flight(rng, (9, 7, 2.6), sorties, devices_m, PathLoss(1.8, -60), 2, 3.8, 3, True)
    return scene if walls else replace(scene, problem=replace(scene.problem, fixes=None))


def survey(seed, position_m, devices_m, size_m=(12, 10, 3), louder_db=0.0):
    """Indoor readings of every device at each of these exact positions."""
    rng = np.random.default_rng(seed)
    position_m, devices_m, model = np.array(position_m, float), np.array(devices_m, float), PathLoss(1.8, -60)
    rssi_dbm = np.array([listen(rng, position_m, m, model, 3.8, True) for m in devices_m]) + np.c_[louder_db]
    samples = np.arange(len(position_m))
    readings = gather(samples * 0.5, position_m, [samples] * len(devices_m), rssi_dbm)
    names = tuple(f"beacon {i}" for i in range(len(devices_m)))
    problem = Problem(np.array(size_m, float), names, (model,) * len(names), readings)
    return Scene(problem, dict(zip(names, devices_m, strict=True)))


def recording(folder):
    """One of the real office surveys."""
    _, *truth = csv.reader((folder / "truth.csv").read_text().splitlines())
    _, *rows = csv.reader((folder / "survey.csv").read_text().splitlines())
    names = tuple(row[0] for row in truth)
    numbers = np.array([[row[0], *row[2:]] for row in rows], float)
    readings = Readings(numbers[:, 0], np.array([names.index(row[1]) for row in rows]), numbers[:, 1], numbers[:, 2:])
    problem = Problem(np.array([20.7, 17.7, 3]), names, (PathLoss(1.45, -62),) * len(names), readings)
    return Scene(problem, {row[0]: np.array(row[1:], float) for row in truth})


def select(record, keep):
    return type(record)(*(column[keep] for column in vars(record).values()))


def until(problem, end_s):
    """The problem as it stood at this moment."""
    readings, track, fixes = (
        each and select(each, each.time_s <= end_s) for each in (problem.readings, problem.track, problem.fixes)
    )
    drops_s = {i: at_s for i, at_s in problem.anchor_drops_s.items() if at_s <= end_s}
    return replace(problem, readings=readings, track=track, fixes=fixes, anchor_drops_s=drops_s)
