"""The wall filter beside furniture, where a beam may end on either."""

import pytest

from lidaus_flight.events import Pose, Sensors
from lidaus_flight.settings.model import Space
from lidaus_flight.slam.wall_fix import WallFilter

SHELF = {"min_m": (0, 6.1), "max_m": (1.5, 7), "height_m": 1.9}


@pytest.mark.parametrize(("back_m", "drift_m"), [(2.8, -0.2), (1.3, 0)], ids=["the wall", "the shelf"])
def test_a_beam_that_passes_furniture_fixes_the_drift_and_one_that_ends_on_it_does_not(back_m, drift_m):
    walls = WallFilter(Space(size_m=(9, 7, 2.6), obstacles=[SHELF]))
    for time_s, (x_m, y_m) in enumerate([(0.5, 0.5), (3, 3), (3, 5.8)]):  # blind, until the shelf may be in the way
        fixes = walls.update(
            Pose(time_s, x_m, y_m, 1, 0, 0, 0, 0, 0),
            Sensors(time_s, 0, 1, 4, 100, None, back_m if y_m > 5 else None, None, None, None),
        )
    assert len(fixes) == bool(drift_m)
    assert walls.drift_m[0] == pytest.approx(drift_m, abs=0.03)
