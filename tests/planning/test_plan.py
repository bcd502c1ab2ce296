from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial import KDTree

from lidaus_flight.errors import InputError
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.plan import plan_mission
from lidaus_flight.planning.sorties import Budget
from lidaus_flight.settings.load import load_mission, packaged
from lidaus_flight.settings.model import Mission, Simulation
from tests.planning.rooms import (
    along,
    assert_safe,
    free_points,
    furniture_gap_m,
    length,
    random_room,
    room,
    unscouted_m,
)

UNLIMITED = {"endurance_s": None}
FLAT = load_mission(packaged("flat.yaml"))


def open_grid(columns, rows):
    explore = {"cell_m": 1, "margin_m": 0, "layers_m": [1]}
    return plan_mission(room((columns, rows, 3), home=(0, 0), explore=explore, drone=UNLIMITED), "paper")


def seconds(mission, route):
    """The cost of a sortie at full speed, worked out apart from the planner."""
    speed = mission.drone.speed_m_s
    legs = sum(np.linalg.norm(b - a) / (speed if a[2] == b[2] else min(speed, 0.4)) + 0.1 for a, b in pairwise(route))
    return 3 + legs + route[-1, 2] / min(speed, 0.4) + 4


def test_the_papers_tour_is_480_m_on_each_layer_and_flies_all_40_edges():
    plan = plan_mission(load_mission(packaged("paper.yaml")))
    assert [layer.length_m for layer in plan.layers] == [480] * 4
    for layer in plan.layers:
        assert layer.waypoints_m[0].tolist() == layer.waypoints_m[-1].tolist() == [0, 0, layer.height_m]
        assert len({frozenset(map(tuple, leg)) for leg in pairwise(layer.waypoints_m)}) == 40
    assert length(plan.tour_m) == pytest.approx(4 * 480 + 2.4)
    assert [lines.tolist() for lines in plan.grid_lines_m] == [[0, 10, 20, 30, 40]] * 2 + [[0.3, 1, 2, 2.7]]
    assert (len(plan.exploring), plan.sorties) == (1, 2)
    assert "too small for real walls" in plan.notes[0]


@pytest.mark.parametrize(("columns", "rows", "repeated"), [(1, 1, 0), (2, 1, 1), (2, 2, 4), (3, 3, 4), (7, 5, 10)])
def test_small_grids_repeat_the_fewest_edges(columns, rows, repeated):
    assert open_grid(columns, rows).layers[0].length_m == columns * (rows + 1) + rows * (columns + 1) + repeated


def test_a_grid_matched_by_districts_is_within_three_percent_of_the_best():
    best_m = 2 * 41 * 42 + 4 * 20
    assert best_m <= open_grid(41, 41).layers[0].length_m <= 1.03 * best_m


@pytest.mark.parametrize("size", [(9, 7, 2.6), (1, 1, 1), (0.8, 6, 2), (2, 2, 0.6), (1.05, 3, 1.3), (25, 20, 10)])
def test_a_size_alone_is_enough_and_so_is_it_once_every_default_is_written_out(size):
    mission = Mission.model_validate(Mission.model_validate({"space": {"size_m": size}}).model_dump())
    for each in (mission, Mission.model_validate({"space": {"size_m": size}})):
        points = np.vstack(plan_mission(each.with_batteries(2)).routes_m)
        assert (np.minimum(points, size - points) >= 0.3 - 1e-9).all()


@pytest.mark.parametrize("seed", range(8))
def test_random_rooms_are_covered_safely_within_the_battery(seed):
    mission, plan = random_room(seed)
    assert_safe(mission, plan.tour_m)
    assert (np.diff(plan.tour_m[:, 2]) >= 0).all()
    flown = KDTree(along(plan.layers[0].waypoints_m[:, :2], 0.1))
    assert flown.query(free_points(mission, plan.floor, seed, 300))[0].max() <= mission.explore.cell_m

    assert [s.first for s in plan.exploring] == [0, *(s.last for s in plan.exploring[:-1])]
    assert plan.exploring[-1].last == len(plan.tour_m) - 1
    for sortie in plan.exploring:
        assert_safe(mission, sortie.route_m)
        assert np.allclose(sortie.route_m[[0, -1], :2], mission.space.home_m)
        assert KDTree(sortie.route_m).query(plan.tour_m[sortie.first : sortie.last + 1])[0].max() < 1e-6
        assert seconds(mission, sortie.route_m) - 1e-6 <= sortie.flight_s
        assert sortie.flight_s <= 0.9 * mission.drone.endurance_s + 1e-6


def test_a_leg_too_long_for_one_battery_is_split():
    # Both ends of the leg across the far wall are in range, but not the trip along all of it.
    mission = room((21, 11, 3), home=(10.5, 0.5), explore={"cell_m": 30}, drone={"endurance_s": 110})
    plan = plan_mission(mission)
    assert max(seconds(mission, sortie.route_m) for sortie in plan.exploring) <= 99
    assert plan.layers[0].length_m == pytest.approx(60 + 2 * 10)


def test_without_a_multiranger_drift_bounds_each_sortie():
    plan = plan_mission(room((5, 4.5, 2.5), home=(1.2, 1.2), drone={"multiranger": False}, explore={"margin_m": 1.2}))
    assert plan.sorties > 1
    walk_m = 0.87 / (2 * 16) ** 0.5  # the worst recorded: 0.87 m in 16 m, on two axes
    assert 2 * walk_m * max(length(route_m[:, :2]) for route_m in plan.routes_m) ** 0.5 <= 1.2
    assert any("Multi-ranger" in note for note in plan.notes)


def test_the_budget_in_seconds():
    mission = room((12, 12, 3), home=(2, 2), drone={"speed_m_s": 1, "endurance_s": 100})
    budget = Budget(mission, Floor(mission))
    climb_and_leg = np.array([[2, 2, 1], [2, 2, 2], [5, 6, 2]])
    assert budget.usable_s == 90
    assert budget.flight_s(climb_and_leg) == pytest.approx(2.6 + 5.1)
    assert budget.home_s((5, 6, 2)) == pytest.approx(4 + 5.1 + 1 + 0.1 + 4)
    assert budget.drop_s(1.3) == pytest.approx(5 + 0.6 + 1.5)
    assert budget.fits(68.1, 0, climb_and_leg)
    assert not budget.fits(68.3, 0, climb_and_leg)
    assert not budget.fits(68.1, 0, climb_and_leg, extra_s=0.2)


@pytest.mark.parametrize(
    ("mission", "words"),
    [
        (room((60, 60, 3)), r"\(59.\d, 59.\d\).*out of range.*drone.endurance_s"),
        (room((120, 5, 3), drone=UNLIMITED), "out of range.*100 m"),
        (room((20, 20, 3), drone={"multiranger": False}), "out of range.*drone.multiranger"),
        (room(drone={"endurance_s": 5}), "out of range"),
        (room(explore={"cell_m": 0.02}), "explore.cell_m.*limit"),
        (room(explore={"cell_m": 1e-200}), "explore.cell_m.*limit"),
        (room(explore={"cell_m": 5e-324}), "explore.cell_m.*limit"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_what_cannot_be_flown_is_refused(mission, words):
    with pytest.raises(InputError, match=words):
        plan_mission(mission)


def test_floor_that_is_walled_off_is_noted_and_the_rest_is_flown():
    plan = plan_mission(room(boxes=[(5, 0, 5.1, 7)]).with_batteries(1))
    assert "cannot reach the floor from (5." in plan.notes[0]
    assert 3.5 < plan.routes_m[0][:, 0].max() < 4.7


def test_floor_beyond_one_batterys_range_is_noted_and_the_rest_is_flown():
    plan = plan_mission(room((30, 3, 2.5), drone={"endurance_s": 150, "batteries": 2}))
    assert "too far for one sortie" in plan.notes[0]
    assert 18 < max(route_m[:, 0].max() for route_m in plan.routes_m) < 0.4 * 135 / 2


def test_the_papers_search_is_estimated_from_the_mission_and_never_the_simulation():
    def search(**sections):
        return plan_mission(room(**sections), "paper").searching

    assert search() == search(simulation={"random_devices": 100})
    assert search().guessed
    many = search(devices=[f"tag-{i}" for i in range(40)])
    assert (many.devices, many.guessed) == (40, False)
    assert many.sorties > search().sorties
    assert 0 < many.anchors <= 4 * many.sorties
    assert search(anchors={"stock": 2}).anchors == 2
    assert search(drone={"magazine": 0}).anchors == search(search={"anchor_spacing_m": None}).anchors == 0
    assert search(search={"tries": 0}).sorties == 0


def test_each_battery_is_used_and_promises_a_smaller_radius():
    plans = [plan_mission(FLAT.with_batteries(count)) for count in (1, 2, 6)]
    assert [plan.sorties for plan in plans] == [len(plan.routes_m) for plan in plans] == [1, 2, 6]
    assert plans[0].radius_m > plans[1].radius_m > plans[2].radius_m
    assert all(0.9 * 216 < plan.flight_s / plan.sorties <= 216 for plan in plans)
    assert plan_mission(FLAT).sorties < 6


def test_the_plan_never_looks_at_the_simulation():
    without = plan_mission(FLAT.model_copy(update={"simulation": Simulation()}).with_batteries(2))
    assert np.array_equal(np.vstack(without.routes_m), np.vstack(plan_mission(FLAT.with_batteries(2)).routes_m))


@pytest.mark.parametrize("seed", range(4))
def test_chosen_routes_are_safe_and_high_only_over_floor_that_was_flown_low(seed):
    space = random_room(seed)[0].space
    plan = plan_mission(Mission(space=space).with_batteries(2))
    flown = np.vstack([along(route_m, 0.05) for route_m in plan.routes_m])
    assert 1 < flown[:, 2].max() <= 2.0
    assert furniture_gap_m(plan.mission, np.vstack(plan.routes_m)) > 0.3
    assert unscouted_m(flown) <= 0.25


def test_the_first_pass_is_low_and_enters_every_room():
    tour_m = along(plan_mission(FLAT.with_batteries(2)).tour_m)
    assert (tour_m[:, 2] == 0.4).all()
    assert (tour_m[:, 0] < 2.5).any()
    assert {y_m > 3 for x_m, y_m, _ in tour_m if x_m > 5.3} == {False, True}


def test_fewer_batteries_make_the_first_pass_coarser():
    lengths_m = [length(plan_mission(room((18, 14, 3)).with_batteries(count)).tour_m) for count in (1, 3)]
    assert lengths_m[0] < min(0.5 * 270 * 0.4, 0.8 * lengths_m[1])


def test_each_stated_key_keeps_its_meaning_on_its_own():
    def plan(batteries=2, **sections):
        return plan_mission(room(**sections).with_batteries(batteries))

    layered = plan(explore={"layers_m": [0.6, 1.2, 1.8]})
    assert [layer.height_m for layer in layered.layers] == [0.6, 1.2, 1.8]
    assert len(layered.exploring) < len(plan(9, explore={"layers_m": [0.6, 1.2, 1.8]}).exploring)
    assert np.unique(plan(explore={"cell_m": 2}).tour_m[:, 0]).tolist() == [0.5, 2.5, 4.5, 6.5, 8.5]
    assert (plan().anchors, plan(search={"anchor_spacing_m": 2}).anchors) == (0, 4)
    unsearched = plan(None, search={"tries": 0})
    assert (len(unsearched.layers), unsearched.searching.sorties) == (2, 0)
    assert unsearched.searching.flight_s < 1
    assert plan(None, search={"good_radius_m": 0.2}).sorties > plan(None).sorties


def test_a_stated_tour_that_outlasts_the_batteries_is_cut_short_with_a_note():
    plan = plan_mission(room(explore={"cell_m": 1, "layers_m": [0.4, 1.4]}).with_batteries(1))
    assert (plan.sorties, plan.flight_s <= 270) == (1, True)
    assert "the batteries allow 1" in plan.notes[-1]


def test_it_expects_to_hear_badly_where_it_cannot_go():
    middles_m, radii_m, _ = plan_mission(room(boxes=[(5, 0, 9, 7)]).with_batteries(1)).hearing()
    assert radii_m[middles_m[:, 0] > 7].min() > 1.5 * np.median(radii_m[middles_m[:, 0] < 4])
