"""Kinematic flights with known truth, and the real surveys, as problems."""

import csv
from dataclasses import replace

import numpy as np

from lidaus_flight.ble.path_loss import PathLoss
from lidaus_flight.slam.found import found
from lidaus_flight.slam.problem import Fixes, Problem, Readings, Track

MODEL = PathLoss(2.0, -46.4)


class Flight:
    """A drone at 1 m/s that hears each beacon once a second. It steers by odometry plus the last known drift."""

    def __init__(self, seed, size_m=(40, 40, 3), devices=10, noise_db=0.1, place_db=0.0, drift=0.05):
        self.rng = np.random.default_rng(seed)
        self.size_m = np.array(size_m, dtype=float)
        self.noise_db, self.place_db, self.drift = noise_db, place_db, drift
        is_count = isinstance(devices, int)  # else their positions
        self.beacons_m = self.rng.uniform(0, self.size_m, (devices, 3)) if is_count else np.array(devices, dtype=float)
        self.devices = len(self.beacons_m)
        self.waves = self.rng.normal(size=(300, 20, 4)) * [0.6, 0.6, 0.6, 10]
        self.gain_db = self.rng.normal(size=300) * 0.7 * place_db
        self.odometry_m, self.drift_m, self.sortie, self.heard, self.drops_s = [], [], [], [], {}
        self.lines_m = None
        self.take_off()

    def take_off(self):
        self.steer_m = np.zeros(3)
        self._sample(np.zeros(3), np.zeros(3), self.sortie[-1] + 1 if self.sortie else 0)

    def go(self, *goal_m):
        start_m, end_m = self.odometry_m[-1], np.array(goal_m) - self.steer_m
        for at_m in np.linspace(start_m, end_m, int(np.ceil(np.linalg.norm(end_m - start_m) - 0.2)) + 1)[1:]:
            sigma_m = self.drift * np.sqrt(np.linalg.norm((at_m - self.odometry_m[-1])[:2]))
            self._sample(at_m, self.drift_m[-1] + np.append(self.rng.normal(0, sigma_m, 2), 0), self.sortie[-1])

    def drop(self):
        self.drops_s[len(self.beacons_m)] = len(self.odometry_m) - 1.0
        self.beacons_m = np.vstack([self.beacons_m, (self.odometry_m[-1] + self.drift_m[-1]) * [1, 1, 0]])

    def explore(self, cell_m=10, layers_m=(0.3, 1, 2, 2.7)):
        xs, ys = (np.arange(0, side + 0.1, cell_m) for side in self.size_m[:2])
        self.lines_m = xs, ys, np.array(layers_m)
        rows = [(x, y) for i, y in enumerate(ys) for x in xs[[0, -1]][:: (-1) ** i]]
        columns = [(x, y) for i, x in enumerate(xs[::-1]) for y in ys[[-1, 0]][:: (-1) ** i]]
        for z_m in layers_m:
            for x_m, y_m in rows + columns:
                self.go(x_m, y_m, z_m)

    def search(self, estimator, spacing_m=4, tries=4):
        """The searching stages. Returns the last estimate."""
        self.take_off()
        since_s = len(self.odometry_m)
        self.go(0, 0, 0.3)
        node, tried, anchors = np.zeros(2), np.zeros(self.devices), []
        while True:
            problem = self.problem()
            estimate = estimator(problem, np.random.default_rng(0))
            self.steer_m = np.append(estimate.drift_m[-1], 0)
            done = found(problem, 1.7, 3, since_s)
            left = [i for i in range(self.devices) if str(i) not in done and tried[i] < tries]
            if not left:
                return estimate
            target = min(left, key=lambda i: np.abs(estimate.beacons[str(i)].position_m[:2] - node).sum())
            tried[target] += 1
            x_m, y_m, z_m = estimate.beacons[str(target)].position_m
            while (way := np.round([x_m, y_m]) - node).any():
                if spacing_m and all(np.abs(node - anchor).sum() >= spacing_m for anchor in anchors):
                    self.drop()
                    anchors.append(node.copy())
                axis = np.flatnonzero(way)[0]
                node[axis] += np.sign(way[axis])
                self.go(*node, 0.3)
            self.go(*node, z_m := np.clip(z_m, 0.3, 2.7))
            for dx, dy in [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5)]:
                self.go(x_m + dx, y_m + dy, z_m)
            self.go(*node, z_m)
            self.go(*node, 0.3)

    def problem(self, fix_sigma_m=None):
        time_s, odometry_m = np.arange(len(self.odometry_m), dtype=float), np.array(self.odometry_m)
        sample = np.repeat(np.arange(len(time_s)), [len(rssi) for rssi in self.heard])
        beacon = np.concatenate([np.arange(len(rssi)) for rssi in self.heard])
        fixes = None
        if fix_sigma_m:
            true_m = (odometry_m + self.drift_m)[:, :2].ravel()
            sigma_m = np.full(len(true_m), fix_sigma_m)
            fixes = Fixes(time_s.repeat(2), np.tile([0, 1], len(time_s)), self.rng.normal(true_m, sigma_m), sigma_m)
        return Problem(
            self.size_m,
            tuple(map(str, range(len(self.beacons_m)))),
            (MODEL,) * len(self.beacons_m),
            Readings(time_s[sample], beacon, np.concatenate(self.heard), odometry_m[sample]),
            Track(time_s, odometry_m, np.array(self.sortie)),
            fixes,
            dict(self.drops_s),
            self.lines_m,
        )

    def errors_m(self, estimate):
        return np.array(
            [np.linalg.norm(estimate.beacons[str(i)].position_m - self.beacons_m[i]) for i in range(self.devices)]
        )

    def _sample(self, odometry_m, drift_m, sortie):
        self.odometry_m.append(odometry_m)
        self.drift_m.append(drift_m)
        self.sortie.append(sortie)
        count, true_m = len(self.beacons_m), odometry_m + drift_m
        rssi_dbm = MODEL.rssi_dbm(np.maximum(np.linalg.norm(self.beacons_m - true_m, axis=1), 0.1))
        shadow_db = self.place_db * np.cos(self.waves[:count] @ np.append(true_m, 1)).sum(axis=1) / np.sqrt(10)
        self.heard.append(np.round(self.rng.normal(rssi_dbm + shadow_db + self.gain_db[:count], self.noise_db)))


def survey(position_m, beacon, rssi_dbm, size_m=(10, 10, 3), ids=("a",), model=MODEL):
    readings = Readings(
        np.arange(len(beacon)) / 20,
        np.array(beacon, dtype=np.int64),
        np.array(rssi_dbm, dtype=float),
        np.array(position_m, dtype=float).reshape(-1, 3),
    )
    return Problem(np.array(size_m, dtype=float), tuple(ids), (model,) * len(ids), readings)


def shifted(problem, shift_m):
    """The same problem on a floor whose coordinates are greater by `shift_m`."""
    readings, track, fixes, lines_m = problem.readings, problem.track, problem.fixes, problem.grid_lines_m
    return replace(
        problem,
        origin_m=problem.origin_m + shift_m,
        readings=replace(readings, position_m=readings.position_m + shift_m),
        track=track and replace(track, position_m=track.position_m + shift_m),
        fixes=fixes and replace(fixes, position_m=fixes.position_m + shift_m[fixes.axis]),
        grid_lines_m=lines_m and tuple(lines + by_m for lines, by_m in zip(lines_m, shift_m, strict=True)),
    )


def real_office(folder):
    """The problem, and each device's true position."""
    with (folder / "truth.csv").open() as file:
        truth_m = {name: np.array(xyz, dtype=float) for name, *xyz in list(csv.reader(file))[1:]}
    with (folder / "survey.csv").open() as file:
        rows = [row for row in list(csv.reader(file))[1:] if float(row[2]) < 0]
    ids = list(truth_m)
    beacon, rssi_dbm = [ids.index(row[1]) for row in rows], [row[2] for row in rows]
    return survey([row[3:] for row in rows], beacon, rssi_dbm, (20.7, 17.7, 3), ids, PathLoss(1.45, -62)), truth_m
