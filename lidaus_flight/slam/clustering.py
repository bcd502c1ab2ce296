"""The paper's algorithm 1: weighted entropy-based clustering, which picks the readings worth replaying."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import entr

from lidaus_flight.arrays import Floats, Ints

EDGE_WEIGHTS = (1.0, 0.5, 0.1)  # core, adjacent, other
ENTROPY_THRESHOLD = 0.6
FIRST_POINTS = 20
MOST_PASSES = 60


@dataclass(frozen=True)
class Cluster:
    members: Ints  # indices of the chosen points
    centre_m: Floats
    entropy: float


class Grid:
    """The multi-layer grid graph. An edge is named by its middle, in half steps: one index odd, the other two even."""

    def __init__(self, lines_m: tuple[Floats, Floats, Floats]) -> None:
        self._lines_m = [np.unique(lines) for lines in lines_m]

    def cube(self, position_m: Floats) -> Ints:
        """The middle of the cube that holds each position, or of the nearest, in half steps."""
        return np.stack(
            [
                2 * np.searchsorted(lines[1:-1], position_m[..., axis]) + (len(lines) > 1)
                for axis, lines in enumerate(self._lines_m)
            ],
            axis=-1,
        )

    def nearest_edge(self, position_m: Floats) -> Ints:
        node = np.empty(position_m.shape, dtype=np.int64)
        off_m = np.zeros(position_m.shape)
        for axis, lines in enumerate(self._lines_m):
            node[:, axis] = np.searchsorted((lines[1:] + lines[:-1]) / 2, position_m[:, axis])
            # The nearest edge runs along the axis on which the point is farthest from its node, within the grid.
            inside_m = np.clip(position_m[:, axis], lines[0], lines[-1])
            off_m[:, axis] = np.abs(inside_m - lines[node[:, axis]]) if len(lines) > 1 else -1
        return np.where(np.arange(3) == off_m.argmax(axis=1)[:, None], self.cube(position_m), 2 * node)


def edge_weights(edges: Ints, cube: Ints) -> Floats:
    """Core edges bound the cube, and adjacent ones touch its corners."""
    half_steps = np.abs(edges - cube).max(axis=1)
    return np.select([half_steps <= 1, half_steps == 2], EDGE_WEIGHTS[:2], EDGE_WEIGHTS[2])


def weighted_entropy(counts: Floats | Ints, weights: Floats) -> float:
    return float(weights @ entr(counts / counts.sum()))


def best_entropy(weights: Floats) -> float:
    """The most that any spread over these edges can score. By Lagrange, its shares are exp(-1 - m / weight)."""
    if len(weights) < 2:
        return np.inf
    multiplier = brentq(lambda m: np.exp(-1 - m / weights).sum() - 1, -weights.min(), np.log(len(weights)), xtol=1e-6)
    return weighted_entropy(np.exp(-1 - multiplier / weights), weights)


def cluster(position_m: Floats, rssi_dbm: Floats, behind_db: Floats, grid: Grid) -> Cluster:
    """Cluster one beacon's observation points. `behind_db` is how much louder the loudest beacon was at each.

    If no cluster reaches the threshold, the best one is returned.
    """
    edges, edge_of = np.unique(grid.nearest_edge(position_m) @ [1 << 40, 1 << 20, 1], return_inverse=True)
    edges = edges[:, None] >> [40, 20, 0] & (1 << 20) - 1
    tables: dict[bytes, Floats] = {}  # for each cube, the edge weights scaled so that the best spread scores 1
    # Start where there are enough points to replay, even for a beacon that lies beside a louder one.
    loudest = np.argsort(-rssi_dbm)[:FIRST_POINTS]
    threshold_dbm, difference_db = float(rssi_dbm[loudest[-1]]) + 1, float(np.quantile(behind_db[loudest], 0.9))
    best = Cluster(np.arange(len(rssi_dbm)), position_m.mean(axis=0), 0.0)
    entropy = previous = 0.0
    for _ in range(MOST_PASSES):
        if entropy <= previous:
            threshold_dbm -= 1
        else:
            difference_db += 1
        members = np.flatnonzero((rssi_dbm >= threshold_dbm) & (behind_db <= difference_db))
        centre_m = position_m[members].mean(axis=0)
        cube = grid.cube(centre_m)
        if cube.tobytes() not in tables:
            weights = edge_weights(edges, cube)
            tables[cube.tobytes()] = weights / best_entropy(weights)
        counts = np.bincount(edge_of[members], minlength=len(edges))
        previous, entropy = entropy, weighted_entropy(counts, tables[cube.tobytes()])
        if entropy > best.entropy:
            best = Cluster(members, centre_m, entropy)
        if entropy >= ENTROPY_THRESHOLD or threshold_dbm < rssi_dbm.min():
            break
    return best
