"""The whole mission as far as it is known before take-off, or the reason why it cannot be flown."""

import math
from dataclasses import dataclass

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.errors import PlanError
from lidaus_flight.planning.eulerian import eulerian_tour
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.geometry import at_height, length_m
from lidaus_flight.planning.grid import build_grid, line_counts, mission_grid_lines_m
from lidaus_flight.planning.sorties import TAKEOFF_S, Budget, PlannedSortie, split_tour, within_range
from lidaus_flight.settings.model import Mission

MAX_LINES = 500  # across one side of a layer
MAX_CROSSINGS = 20_000  # on all layers together
FILTER_RANGE_M = 100.0  # beyond this on either axis, the firmware's filter resets itself in flight
SAFE_MARGIN_M = 0.3  # the frame's own half-width, and the lag and drift of a short flight
NARROW_M = 0.7
GUESSED_DEVICES = 8
GUESSED_VISITS = 2  # to each device, before its estimate is good enough


@dataclass(frozen=True)
class Layer:
    height_m: float
    length_m: float
    waypoints_m: Floats  # (n, 3) from above the home mark and back to it


@dataclass(frozen=True)
class SearchEstimate:
    """Only an estimate: where the devices are is what the mission finds out."""

    devices: int
    guessed: bool  # the mission lists no devices
    sorties: int
    flight_s: float
    anchors: int


@dataclass(frozen=True)
class Plan:
    floor: Floor
    budget: Budget
    layers: tuple[Layer, ...]
    tour_m: Floats  # (n, 3) the layers from the lowest up
    grid_lines_m: tuple[Floats, Floats, Floats]
    exploring: tuple[PlannedSortie, ...]
    searching: SearchEstimate
    notes: tuple[str, ...]

    @property
    def sorties(self) -> int:
        return len(self.exploring) + self.searching.sorties

    @property
    def exploring_s(self) -> float:
        return sum(sortie.flight_s for sortie in self.exploring)

    @property
    def flight_s(self) -> float:
        return self.exploring_s + self.searching.flight_s


def plan_mission(mission: Mission) -> Plan:
    floor = Floor(mission)
    _refuse_huge_grid(mission, floor)
    budget = Budget(mission, floor)
    grid = build_grid(floor, mission.explore.cell_m)
    _refuse_past_filter_range(floor, grid.nodes_m)
    cycle_m = within_range(budget, at_height(eulerian_tour(grid), floor.layers_m[-1]))  # the top layer costs most
    layers = tuple(Layer(height_m, length_m(cycle_m), at_height(cycle_m, height_m)) for height_m in floor.layers_m)
    tour_m = np.vstack([layer.waypoints_m for layer in layers])
    return Plan(
        floor=floor,
        budget=budget,
        layers=layers,
        tour_m=tour_m,
        grid_lines_m=mission_grid_lines_m(mission),
        exploring=tuple(split_tour(budget, tour_m)),
        searching=_estimate_search(mission, floor, budget, cycle_m),
        notes=(*floor.notes, *_warnings(mission, floor, budget)),
    )


def _estimate_search(mission: Mission, floor: Floor, budget: Budget, cycle_m: Floats) -> SearchEstimate:
    """For devices spread evenly over the floor. Later visits follow the first one's anchors, and drop no more."""
    search, magazine = mission.search, mission.drone.magazine
    devices = GUESSED_DEVICES if mission.devices is None else len(mission.devices)
    if not devices or not search.tries:
        return SearchEstimate(devices, mission.devices is None, 0, 0.0, 0)
    width_m, depth_m = (floor.bounds_m[2:] - floor.bounds_m[:2]).tolist()
    # A tour of n random points along grid lines is about 0.9 sqrt(n area) long, and more near the walls.
    branches_m = 0.9 * math.sqrt(devices * width_m * depth_m) + (width_m + depth_m) / 2
    visits = min(GUESSED_VISITS, search.tries)
    work_m = visits * (branches_m + devices * 5 * search.square_m)
    climbs_s = visits * devices * (floor.highest_m - floor.lowest_m) / 2 / budget.climb_m_s
    work_s = work_m / budget.speed_m_s + climbs_s
    commute_m = 2 * float(np.mean([floor.distance_home_m(xy) for xy in cycle_m[:: len(cycle_m) // 50 + 1]]))
    commute_s = TAKEOFF_S + commute_m / budget.speed_m_s + budget.home_s([*floor.home_m, floor.lowest_m])
    wanted = int(branches_m / max(search.anchor_spacing_m or math.inf, search.grid_m)) if magazine != 0 else 0
    if mission.anchors.stock is not None:
        wanted = min(wanted, mission.anchors.stock)
    work_s += wanted * budget.drop_s(floor.lowest_m)
    by_time = work_s / max(budget.usable_s - commute_s, 1.0)
    by_magazine = min(wanted / magazine, devices) if magazine else 0
    by_drift = work_m / max(budget.usable_m - commute_m, 1.0)
    sorties = max(1, min(math.ceil(max(by_time, by_magazine, by_drift)), devices * search.tries))
    anchors = wanted if magazine is None else min(wanted, sorties * magazine)
    flight_s = min(work_s + sorties * commute_s, sorties * budget.usable_s)
    return SearchEstimate(devices, mission.devices is None, sorties, flight_s, anchors)


def _refuse_huge_grid(mission: Mission, floor: Floor) -> None:
    columns, rows = line_counts(floor.bounds_m, mission.explore.cell_m)
    if max(columns, rows) > MAX_LINES or columns * rows * len(floor.layers_m) > MAX_CROSSINGS:
        raise PlanError(
            f"explore.cell_m: {mission.explore.cell_m:g} m makes a grid of {columns:g} x {rows:g} x "
            f"{len(floor.layers_m)} points. The limit is {MAX_LINES} on a side and {MAX_CROSSINGS:,} in all. "
            "Use larger cells, fewer layers or a smaller space.size_m."
        )


def _refuse_past_filter_range(floor: Floor, nodes_m: Floats) -> None:
    away_m = abs(nodes_m - floor.home_m).max(axis=1)
    if away_m.max() >= FILTER_RANGE_M:
        x, y = nodes_m[away_m.argmax()]
        raise PlanError(
            f"The point ({x:.1f}, {y:.1f}) is out of range: the firmware's position filter resets itself "
            f"{FILTER_RANGE_M:g} m from the take-off mark. Move space.home_m nearer, or split space.size_m into "
            "several missions."
        )


def _warnings(mission: Mission, floor: Floor, budget: Budget) -> list[str]:
    notes = []
    wall_m = float(floor.gap_m(floor.home_m)[0])
    if mission.explore.margin_m < SAFE_MARGIN_M:
        notes.append(
            f"explore.margin_m is {mission.explore.margin_m:g} m, too small for real walls: use at least "
            f"{SAFE_MARGIN_M:g} m unless the space is open on all sides."
        )
    elif wall_m < SAFE_MARGIN_M:
        notes.append(f"space.home_m is {wall_m:.2g} m from a wall: use at least {SAFE_MARGIN_M:g} m.")
    if (breadth_m := float((floor.bounds_m[2:] - floor.bounds_m[:2]).min())) < NARROW_M:
        notes.append(
            f"The route is only {breadth_m:.1f} m wide, so it hardly shows which side of it a device is on, and "
            "`--method paper` may place none. Lower explore.margin_m if that is safe."
        )
    if mission.drone.endurance_s is None:
        notes.append("drone.endurance_s is unlimited, so only the battery's voltage will bring a real drone home.")
    if not mission.drone.multiranger:
        notes.append(
            f"Without a Multi-ranger the drone sees no walls, so each sortie is at most {budget.usable_m:.0f} m long. "
            "That allows for the drift over a lit, textured floor; a bare floor can give twice as much."
        )
    return notes
