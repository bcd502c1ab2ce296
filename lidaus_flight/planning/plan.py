"""The whole mission as far as it is known before take-off, or the reason why it cannot be flown."""

import math
from dataclasses import dataclass

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.planning.anchors import most_anchors, with_anchors_chosen
from lidaus_flight.planning.coverage import Coverage
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.forecast import forecast
from lidaus_flight.planning.grid import mission_grid_lines_m
from lidaus_flight.planning.hearing import radius_map_m
from lidaus_flight.planning.lattice import lattice_of
from lidaus_flight.planning.sorties import Budget, PlannedSortie, split_tour
from lidaus_flight.planning.tour import Layer, chosen_tour, papers_tour
from lidaus_flight.settings.model import Mission

PLANNED_METHOD = "refined"  # only its radii can be trusted to steer by. The other methods keep the paper's workflow
SAFE_MARGIN_M = 0.3  # the frame's own half-width, and the lag and drift of a short flight
NARROW_M = 0.7
GUESSED_DEVICES = 8
GUESSED_VISITS = 2  # to each device in the paper's workflow, before it counts as found


@dataclass(frozen=True)
class SearchEstimate:
    """What the search adds to exploring. It is an estimate, since the mission has yet to find the devices."""

    devices: int
    guessed: bool  # the mission lists no devices
    sorties: int
    flight_s: float
    anchors: int


@dataclass(frozen=True)
class Plan:
    mission: Mission  # as it is flown, with the planner's choice of anchors
    floor: Floor
    budget: Budget
    layers: tuple[Layer, ...]
    tour_m: Floats  # (n, 3) the layers from the lowest up
    grid_lines_m: tuple[Floats, Floats, Floats]
    exploring: tuple[PlannedSortie, ...]  # as many as the batteries allow
    searching: SearchEstimate
    routes_m: tuple[Floats, ...]  # (n, 3) for each sortie. The search in them is an example, and the paper's has none
    radii_m: tuple[float, ...]  # the devices' expected mean 95 % radius after each sortie; none in the paper's workflow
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

    @property
    def anchors(self) -> int:
        return self.searching.anchors

    @property
    def radius_m(self) -> float | None:
        return self.radii_m[-1] if self.radii_m else None

    def hearing(self) -> tuple[Floats, Floats, float]:
        """Square cells over the floor: their (k, 2) middles, the radius that exploring alone gives a device in each,
        and their side. The search goes where the devices turn out to be, so it is left out."""
        coverage = Coverage(lattice_of(self.floor))
        for sortie in self.exploring:
            coverage.add_path(sortie.route_m, self.budget.speed_m_s)
        return radius_map_m(coverage.lattice, coverage.listened_s)


def plan_mission(mission: Mission, method: str = PLANNED_METHOD) -> Plan:
    planned = method == PLANNED_METHOD
    mission = with_anchors_chosen(mission) if planned else mission
    floor = Floor(mission)
    budget = Budget(mission, floor)
    tour = (chosen_tour if planned else papers_tour)(mission, floor, budget)
    tour_m = tour.waypoints_m
    needed = split_tour(budget, tour_m)
    exploring = needed[: mission.drone.batteries]
    if planned:
        sorties = forecast(mission, lattice_of(floor), budget, tour_m, needed, _devices(mission))
        routes_m, radii_m = [each.route_m for each in sorties], [each.radius_m for each in sorties]
        more_s = max(sum(each.flight_s for each in sorties) - sum(each.flight_s for each in exploring), 0.0)
        more, anchors = len(sorties) - len(exploring), sum(each.anchors for each in sorties)
        searching = SearchEstimate(_devices(mission), mission.devices is None, more, more_s, anchors)
    else:
        routes_m, radii_m = [each.route_m for each in exploring], []
        batteries_left = (mission.drone.batteries or math.inf) - len(exploring)
        searching = _papers_search(mission, floor, budget, tour.layers[-1].waypoints_m, batteries_left)
    notes = [*floor.notes, *tour.notes, *_warnings(mission, floor, budget)]
    if len(needed) > len(exploring):
        notes.append(
            f"Exploring alone takes {len(needed)} sorties, and the batteries allow {len(exploring)}. "
            "The drone explores as far as they go, and does not search."
        )
    return Plan(
        mission=mission,
        floor=floor,
        budget=budget,
        layers=tour.layers,
        tour_m=tour_m,
        grid_lines_m=mission_grid_lines_m(mission),
        exploring=tuple(exploring),
        searching=searching,
        routes_m=tuple(routes_m),
        radii_m=tuple(radii_m),
        notes=tuple(notes),
    )


def _devices(mission: Mission) -> int:
    return GUESSED_DEVICES if mission.devices is None else len(mission.devices)


def _papers_search(
    mission: Mission, floor: Floor, budget: Budget, cycle_m: Floats, most_sorties: float
) -> SearchEstimate:
    """For devices spread evenly over the floor. Later visits follow the first one's anchors, and drop no more."""
    search, magazine = mission.search, mission.drone.magazine
    devices = _devices(mission)
    if not most_sorties or not search.tries:
        return SearchEstimate(devices, mission.devices is None, 0, 0.0, 0)
    width_m, depth_m = (floor.bounds_m[2:] - floor.bounds_m[:2]).tolist()
    # A tour of n random points along grid lines is about 0.9 sqrt(n area) long, and more near the walls.
    branches_m = 0.9 * math.sqrt(devices * width_m * depth_m) + (width_m + depth_m) / 2
    visits = min(GUESSED_VISITS, search.tries)
    work_m = visits * (branches_m + devices * 5 * search.square_m)
    climbs_s = visits * devices * (floor.highest_m - floor.lowest_m) / 2 / budget.climb_m_s
    work_s = work_m / budget.speed_m_s + climbs_s
    commute_m = 2 * float(np.mean([floor.distance_home_m(xy) for xy in cycle_m[:: len(cycle_m) // 50 + 1]]))
    commute_s = budget.takeoff_s + commute_m / budget.speed_m_s + budget.home_s([*floor.home_m, floor.lowest_m])
    wanted = int(branches_m / max(search.anchor_spacing_m or math.inf, search.grid_m))
    wanted = int(min(wanted, most_anchors(mission, devices * search.tries)))
    work_s += wanted * budget.drop_s(floor.lowest_m)
    by_time = work_s / max(budget.usable_s - commute_s, 1.0)
    by_magazine = min(wanted / magazine, devices) if magazine else 0
    by_drift = work_m / max(budget.usable_m - commute_m, 1.0)
    sorties = max(1, int(min(math.ceil(max(by_time, by_magazine, by_drift)), devices * search.tries, most_sorties)))
    anchors = int(min(wanted, most_anchors(mission, sorties)))
    flight_s = min(work_s + sorties * commute_s, sorties * budget.usable_s)
    return SearchEstimate(devices, mission.devices is None, sorties, flight_s, anchors)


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
            f"The route is only {breadth_m:.1f} m wide, so it hardly shows which side of it a device is on. "
            "Lower explore.margin_m if that is safe."
        )
    if mission.drone.endurance_s is None:
        notes.append("drone.endurance_s is unlimited, so only the battery's voltage will bring a real drone home.")
    if not mission.drone.multiranger:
        notes.append(
            f"Without a Multi-ranger the drone sees no walls, so each sortie is at most {budget.usable_m:.0f} m long. "
            "That allows for the drift over a lit, textured floor; a bare floor can give twice as much."
        )
    return notes
