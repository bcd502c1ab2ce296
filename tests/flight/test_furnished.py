"""Doors, surprises and rangers that fail, flown against the virtual drone and judged by its truth."""

import math

import numpy as np
import pytest
import shapely

from lidaus_flight import events as ev
from lidaus_flight.flight.console import Request
from scripts import buildings, campaign


def box(x0, y0, x1, y1, height_m, **more):
    return {"min_m": [x0, y0], "max_m": [x1, y1], "height_m": height_m, **more}


def nearest_m(flown, thing):
    """How near the drone truly came to it, seen from above."""
    path = shapely.LineString(np.array(flown.operator.path_m)[:, 1:3])
    return path.distance(shapely.box(*thing["min_m"], *thing["max_m"]))


def farthest_x_m(flown):
    return max(x_m for _, x_m, _, _ in flown.operator.path_m)


def at_home(flown):
    return math.dist(flown.end_m[:2], (0.5, 0.5)) < 0.3


JAMBS = [box(3.5, 0, 3.6, 1.1, 2.5), box(3.5, 1.9, 3.6, 3, 2.5)]  # of a door of 0.8 m
TWO_ROOMS = {"size_m": [6.5, 3, 2.5], "obstacles": JAMBS}
LOW_GRID = {"explore": {"layers_m": [0.4]}, "search": {"tries": 0}}
CRATE = box(1.7, 0.2, 2.3, 0.8, 0.7)  # on the grid's first line


@pytest.mark.parametrize("reach_m", [0.73, 3])
def test_a_door_of_80_cm_is_flown_slowly_and_in_its_middle(fly, reach_m):
    flown = fly(space=TWO_ROOMS, simulation={"map_error_m": 0.1, "ranger_reach_m": reach_m}, **LOW_GRID)
    assert (flown.results.outcome, flown.unharmed, at_home(flown)) == ("complete", True, True)
    assert farthest_x_m(flown) > 5.5
    assert min(nearest_m(flown, jamb) for jamb in JAMBS) > 0.2
    time_s, x_m, *_ = np.array([at for at in flown.operator.path_m if at[0] > 0]).T
    in_the_door = abs(x_m[1:] - 3.55) < 0.15
    assert abs(np.diff(x_m))[in_the_door].sum() / np.diff(time_s)[in_the_door].sum() < 0.4


def test_a_shut_door_loses_that_room_and_not_the_mission(fly):
    flown = fly(space=TWO_ROOMS, simulation={"unmapped": [box(3.5, 1.1, 3.55, 1.9, 2.1)]}, **LOW_GRID)
    assert (flown.results.outcome, flown.unharmed, at_home(flown)) == ("complete", True, True)
    assert 2.5 < farthest_x_m(flown) < 3.4
    assert max(y_m for _, _, y_m, _ in flown.operator.path_m) > 2.3  # the rest of the first room is flown


def test_a_crate_goes_onto_the_map_is_flown_round_and_is_remembered_by_a_resume(fly):
    scene = {"simulation": {"unmapped": [CRATE]}, "explore": {"layers_m": [0.4, 0.6]}, "search": {"tries": 0}}
    flown = fly(script=[(35, lambda _: Request.RETURN)], **scene)
    spots = shapely.points([(each.x_m, each.y_m) for each in flown.of(ev.Surprise)])
    assert len(spots) > 0 and shapely.distance(spots, shapely.box(*CRATE["min_m"], *CRATE["max_m"])).max() < 0.3
    assert nearest_m(flown, CRATE) > 0.15
    assert "not on the map" in flown.folder.report_path.read_text()

    again = fly(resume=True, **scene)
    assert (again.results.outcome, again.unharmed) == ("complete", True)
    assert len(again.operator.snapshots[0].surprises) == len(spots)
    assert nearest_m(again, CRATE) > 0.2


@pytest.mark.parametrize("open_below", [False, True])
def test_a_high_grid_is_scouted_low_so_that_a_table_is_never_crossed(fly, open_below):
    table = box(1.6, 0.1, 2.8, 0.9, 0.75, open_below=open_below)
    flown = fly(simulation={"unmapped": [table]}, explore={"layers_m": [1.4]}, search={"tries": 0})
    assert (flown.results.outcome, flown.unharmed) == ("complete", True)
    high = shapely.points([(x_m, y_m) for _, x_m, y_m, z_m in flown.operator.path_m if z_m > 0.7])
    assert len(high) and not shapely.intersects(high, shapely.box(*table["min_m"], *table["max_m"])).any()


def test_a_low_table_that_is_met_from_above_is_backed_away_from_and_left_alone(fly):
    table = box(1.6, 0.1, 2.8, 0.9, 0.4)
    flown = fly(simulation={"unmapped": [table]}, explore={"layers_m": [1.4], "scout": False}, search={"tries": 0})
    assert flown.actions["furniture"] == "note"
    assert (flown.results.outcome, flown.unharmed, at_home(flown)) == ("complete", True, True)
    over = shapely.contains_xy(shapely.box(1.6, 0.1, 2.8, 0.9), *np.array(flown.operator.path_m)[:, 1:3].T)
    assert np.count_nonzero(np.diff(over)) == 2  # on and off again, once
    assert np.ptp(np.array(flown.operator.path_m)[over, 1]) < 0.35


@pytest.mark.parametrize("height_m", [0.4, 2])
def test_unmapped_furniture_on_the_way_home_is_flown_round(fly, height_m):
    thing = box(1.5, 1.1, 2.5, 1.9, height_m)
    flown = fly(script=[(16, lambda _: Request.RETURN)], simulation={"unmapped": [thing]})
    assert flown.actions["surprise"] == "note"
    assert nearest_m(flown, thing) > 0.1
    assert (at_home(flown), flown.unharmed) == (True, True)


@pytest.mark.parametrize("at_s", [6, 11])
def test_rangers_that_go_blind_land_the_drone_before_it_meets_a_wall(fly, at_s):
    flown = fly(f"ranger-blind@{at_s}")
    assert flown.results.reason.startswith("ranger-blind")
    assert flown.last_aloft_s < at_s + 25
    assert flown.unharmed


def test_beams_that_miss_the_map_for_a_second_cost_a_stop_and_not_the_mission(fly):
    flown = fly("ranger-blind@8+1.5", **LOW_GRID)
    assert (flown.results.outcome, flown.unharmed, at_home(flown)) == ("complete", True, True)


@pytest.mark.parametrize("seed", range(3))
def test_the_drone_backs_out_of_an_aisle_that_is_narrower_than_its_map(fly, seed):
    shelves = [box(2, 0, 6, 1.05, 2.2), box(2, 1.95, 6, 3, 2.2)]
    space, bulges = {"size_m": [7.5, 3, 2.5], "obstacles": shelves}, [box(3, 1, 6, 1.2, 2.2), box(3, 1.8, 6, 2, 2.2)]
    flown = fly(seed=seed, space=space, simulation={"unmapped": bulges}, **LOW_GRID)
    assert (flown.unharmed, at_home(flown), farthest_x_m(flown) > 2.4) == (True, True, True)


@pytest.mark.parametrize("at_s", [7, 12])
def test_they_are_noticed_even_in_light_so_bright_that_they_hardly_reach_a_wall(fly, at_s):
    flown = fly(f"ranger-blind@{at_s}", simulation={"ranger_reach_m": 0.73})
    assert flown.results.reason.startswith("ranger-blind")
    assert (flown.last_aloft_s < at_s + 30, flown.unharmed) == (True, True)


@pytest.mark.parametrize("fault", ["ranger-blind@0", "ranger-stall@0"])
def test_rangers_that_fail_on_the_floor_keep_it_there(fly, fault):
    flown = fly(fault)
    assert flown.results.reason.startswith("preflight")
    assert not flown.of(ev.Airborne)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("faults", [("turned@0",), ("link-loss@8+25", "turned@9"), ("turned@9",)], ids=str)
def test_a_turned_drone_never_flies_off_on_its_old_heading(fly, monkeypatch, faults, seed):
    """At the start, after a landing for a lost link, and between two sorties."""
    monkeypatch.setattr("lidaus_flight.mission.turnaround.PATIENCE_S", 30)
    flown = fly(*faults, seed=seed, space={"size_m": [4, 3, 2.5], "home_m": [0.5, 0.8]})
    assert flown.unharmed
    assert "clockwise" in flown.said
    assert flown.results.outcome == "aborted"


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 10])  # one building of each kind
def test_a_slice_of_the_campaign(seed):
    sound, faulty = campaign.fly_building(seed)
    assert (sound.outcome, sound.problems, faulty.problems) == ("complete", (), ())


@pytest.mark.parametrize(
    "seed",
    [1052, 1091, 1137, 3006, 4204, 5055],
    ids=["a poor floor", "under a table", "a second leg", "a far leg", "a corner", "between legs"],
)
def test_buildings_in_which_the_beams_miss_most(seed, tmp_path):
    trial, _ = campaign.fly(seed, *buildings.draw(seed, tmp_path), ())
    assert trial.problems == ()
