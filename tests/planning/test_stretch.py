"""The choice of the next stretch, given what is known."""

import numpy as np
import pytest

from lidaus_flight.events import Surprise
from lidaus_flight.planning.floor import Floor
from lidaus_flight.planning.hearing import Sought
from lidaus_flight.planning.search import Known, next_stretch
from lidaus_flight.planning.sorties import Budget
from lidaus_flight.planning.stretch import Start, from_home
from tests.planning.rooms import along, room, unscouted_m

HALL = room((12, 5, 2.8))
LANE_M = along(np.array([[0.5, 0.5, 0.4], [0.5, 2.5, 0.4], [11.5, 2.5, 0.4]]), 0.04)


def device(place_m, radius_m):
    return Sought(np.array([place_m], dtype=float), radius_m)


def stretch(*sought, track_m=LANE_M, floor=None, start=None, longest_s=70, silent=False):
    floor = floor or Floor(HALL)
    known = Known(track_m, np.full(len(track_m), 0.1), sought, silent)
    return next_stretch(HALL, floor, known, start or from_home(Budget(HALL, floor)), longest_s)


def seconds_near(path_m, place_m):
    return 0.02 / 0.4 * np.count_nonzero(np.linalg.norm(along(path_m) - place_m, axis=1) < 1.5)


@pytest.mark.parametrize("vague", [0, 1])
def test_the_vaguer_device_gets_more_of_the_time(vague):
    places_m = [(3, 4, 0.8), (6, 1, 0.8)]
    chosen = stretch(device(places_m[vague], 4), device(places_m[1 - vague], 0.4))
    assert seconds_near(chosen.path_m, places_m[vague]) > 1.5 * seconds_near(chosen.path_m, places_m[1 - vague])
    assert (chosen.after_m < chosen.before_m).all()


def test_a_device_under_the_ceiling_is_heard_from_high_up_without_bobbing():
    flown_m = along(stretch(device((4, 2.5, 2.6), 3)).path_m, 0.05)
    assert flown_m[:, 2].max() == pytest.approx(2.2)
    assert np.mean(flown_m[:, 2] > 1.5) > 0.25
    assert unscouted_m(np.vstack([LANE_M, flown_m])) <= 0.25


@pytest.mark.parametrize("elapsed_s", [3, 150, 230])
def test_a_stretch_leaves_the_battery_for_the_way_home(elapsed_s):
    floor, here_m = Floor(HALL), np.array([6.1, 2.4, 1.3])
    path_m = stretch(device((11, 4, 1), 3), start=Start(here_m, elapsed_s, 0), longest_s=np.inf).path_m
    budget = Budget(HALL, floor)
    assert 255 < elapsed_s + budget.flight_s(path_m) + budget.home_s(path_m[-1]) <= 271


def test_with_no_battery_or_nothing_to_seek_there_is_no_stretch():
    assert stretch(device((11, 4, 1), 3), start=Start(np.array([6, 2.5, 0.4]), 255, 0)) is None
    assert stretch() is None


@pytest.mark.parametrize(("heard_to_m", "silent"), [(1, False), (6, True)])
def test_floor_that_was_not_heard_is_searched_for_devices_that_are_not_known_yet(heard_to_m, silent):
    track_m = LANE_M[LANE_M[:, 0] < heard_to_m]
    assert stretch(track_m=track_m, silent=silent).path_m[:, 0].max() > 9.5


def test_a_floor_that_surprises_have_cut_in_two_is_flown_on_the_near_side():
    wall = [Surprise(0, 6, y_m, 0.2, "obstacle") for y_m in np.arange(0, 5.1, 0.3)]
    assert 4.5 < stretch(device((7, 2, 1), 3), floor=Floor(HALL, wall)).path_m[:, 0].max() < 5.5
