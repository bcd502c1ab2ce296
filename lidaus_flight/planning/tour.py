"""The exploring tour: the planner's first pass, or the paper's grid on each layer."""

from dataclasses import dataclass

import numpy as np

from lidaus_flight.arrays import Bools, Floats
from lidaus_flight.errors import PlanError
from lidaus_flight.planning.eulerian import eulerian_tour
from lidaus_flight.planning.first_pass import HEARD_M, first_pass, usual_reach_m
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.geometry import at_height, length_m, subdivided
from lidaus_flight.planning.grid import build_grid, line_counts
from lidaus_flight.planning.lattice import Lattice, lattice_of
from lidaus_flight.planning.sorties import Budget, within_range
from lidaus_flight.settings.model import Mission

MAX_LINES = 500  # across one side of a layer
MAX_CROSSINGS = 20_000  # on all layers together
FILTER_RANGE_M = 100.0  # beyond this on either axis, the firmware's filter resets itself in flight
EXPLORING_SHARE = 0.5  # of the given batteries, where a search follows
COMMUTING_SHARE = 0.15  # of a sortie goes on take-off, landing and the ways out and home
IN_RANGE_SHARE = 0.9  # a station is in range if the way there and back leaves the rest of a sortie for listening
COARSER = 1.25  # each try at fitting the batteries widens the lanes by this factor
TABLE_HIGH_M = 0.85  # from higher up, the level beams pass over a table
LONGEST_LEG_M = 4.0  # a sortie can end only at a waypoint


@dataclass(frozen=True)
class Layer:
    height_m: float
    waypoints_m: Floats  # (n, 3)

    @property
    def length_m(self) -> float:
        return length_m(self.waypoints_m)


@dataclass(frozen=True)
class Tour:
    layers: tuple[Layer, ...]  # from the lowest up; the first starts above the home mark
    notes: tuple[str, ...] = ()

    @property
    def waypoints_m(self) -> Floats:
        return np.vstack([layer.waypoints_m for layer in self.layers])


def papers_tour(mission: Mission, floor: Floor, budget: Budget) -> Tour:
    return _in_range(budget, _grid_tour(floor, mission.explore.cell_m, _scouted(mission, floor)))


def _scouted(mission: Mission, floor: Floor) -> tuple[float, ...]:
    """The mission's layers, after a low one if they are all too high for the beams to meet unmapped furniture."""
    scouts = mission.explore.scout and floor.leeway.limits.sensed and floor.layers_m[0] > TABLE_HIGH_M
    return (floor.low_m, *floor.layers_m) if scouts else floor.layers_m


def chosen_tour(mission: Mission, floor: Floor, budget: Budget) -> Tour:
    """What the mission states is kept. The rest follows from the floor, and is made coarser to fit the batteries."""
    explore, searches = mission.explore, mission.search.tries > 0
    # A search finds the devices' heights by itself. Without one, that takes a second layer.
    heights_m = _scouted(mission, floor) if explore.gives("layers_m") or not searches else (floor.low_m,)
    if explore.gives("cell_m"):
        return _in_range(budget, _grid_tour(floor, explore.cell_m, heights_m))
    lattice = lattice_of(floor)
    _refuse_past_filter_range(floor, lattice.stations_m)
    wanted = stations_in_range(lattice, budget)
    notes = _range_notes(lattice, budget, wanted)
    share = (mission.drone.batteries or np.inf) * (1 - COMMUTING_SHARE) * (EXPLORING_SHARE if searches else 1)
    reach_m = usual_reach_m(lattice) / (1 if searches else 2)
    while True:
        if explore.gives("layers_m"):
            tour = _grid_tour(floor, max(2 * reach_m, explore.cell_m), heights_m)
        else:
            tour = _there_and_back(first_pass(lattice, wanted, reach_m), heights_m, notes)
        path_m = tour.waypoints_m
        fits = budget.flight_s(path_m) <= share * budget.usable_s and length_m(path_m) <= share * budget.usable_m
        if fits or reach_m >= HEARD_M:
            return _in_range(budget, tour)
        reach_m = min(COARSER * reach_m, HEARD_M)


def _there_and_back(path_m: Floats, heights_m: tuple[float, ...], notes: tuple[str, ...]) -> Tour:
    """Each layer retraces the one below, so the drone flies high only where it has flown low."""
    path_m = subdivided(path_m, LONGEST_LEG_M)
    return Tour(tuple(Layer(z_m, at_height(path_m[:: (-1) ** k], z_m)) for k, z_m in enumerate(heights_m)), notes)


def _grid_tour(floor: Floor, cell_m: float, heights_m: tuple[float, ...]) -> Tour:
    columns, rows = line_counts(floor.bounds_m, cell_m)
    if max(columns, rows) > MAX_LINES or columns * rows * len(heights_m) > MAX_CROSSINGS:
        raise PlanError(
            f"explore.cell_m: {cell_m:g} m makes a grid of {columns:g} x {rows:g} x {len(heights_m)} points. "
            f"The limit is {MAX_LINES} on a side and {MAX_CROSSINGS:,} in all. "
            "Use larger cells, fewer layers or a smaller space.size_m."
        )
    grid = build_grid(floor, cell_m)
    _refuse_past_filter_range(floor, grid.nodes_m)
    cycle_m = eulerian_tour(grid)
    note = (
        f"The grid is first flown at {floor.low_m:g} m, where the rangers meet furniture that the map lacks. "
        "If the map has everything, explore.scout: false saves that pass."
    )
    scouts = heights_m[0] < floor.layers_m[0] and len(heights_m) > 1
    return Tour(tuple(Layer(height_m, at_height(cycle_m, height_m)) for height_m in heights_m), (note,) * scouts)


def _in_range(budget: Budget, tour: Tour) -> Tour:
    """With each leg short enough for one sortie. Raises PlanError for a waypoint that is too far away."""
    top_m = tour.layers[-1].height_m  # the top layer costs most
    split = [at_height(within_range(budget, at_height(each.waypoints_m, top_m)), each.height_m) for each in tour.layers]
    return Tour(tuple(Layer(float(points_m[0, 2]), points_m) for points_m in split), tour.notes)


def stations_in_range(lattice: Lattice, budget: Budget) -> Bools:
    """Those that a sortie can come back from."""
    floor = lattice.floor
    home_s, home_m = lattice.ways_home(budget.speed_m_s)
    trip_s = budget.takeoff_s + 2 * home_s + budget.home_s([*floor.home_m, floor.layers_m[-1]])
    return (trip_s <= IN_RANGE_SHARE * budget.usable_s) & (2 * home_m <= IN_RANGE_SHARE * budget.usable_m)


def _range_notes(lattice: Lattice, budget: Budget, wanted: Bools) -> tuple[str, ...]:
    """Floor that is out of range is left out. If that is most of it, the mission is refused."""
    if wanted.all():
        return ()
    farthest_m = lattice.stations_m[lattice.ways_home(budget.speed_m_s)[0].argmax()]
    if 2 * wanted.sum() < len(wanted):
        within_range(budget, at_height(farthest_m[None], lattice.floor.low_m))  # raises PlanError, with the remedy
    remedy = "raise drone.speed_m_s or drone.endurance_s" if budget.usable_m == np.inf else "fit a Multi-ranger"
    return (
        f"About {max(1 - wanted.mean(), 0.01):.0%} of the floor, towards ({farthest_m[0]:.1f}, {farthest_m[1]:.1f}), "
        f"is too far for one sortie and is left out. To cover it, move space.home_m nearer, {remedy}, or fly it as "
        "a mission of its own.",
    )


def _refuse_past_filter_range(floor: Floor, points_m: Floats) -> None:
    away_m = abs(points_m - floor.home_m).max(axis=1)
    if away_m.max() >= FILTER_RANGE_M:
        x, y = points_m[away_m.argmax()]
        raise PlanError(
            f"The point ({x:.1f}, {y:.1f}) is out of range: the firmware's position filter resets itself "
            f"{FILTER_RANGE_M:g} m from the take-off mark. Move space.home_m nearer, or split the floor into "
            "several missions.",
            (float(x), float(y)),
        )
