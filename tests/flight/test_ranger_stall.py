"""A Multi-ranger that freezes at plausible values."""

import math

import numpy as np
import pytest

from lidaus_flight.events import Sensors
from lidaus_flight.flight.console import Request
from lidaus_flight.flight.ranger_stall import RangerStall


def sample(*ranges_m):
    return Sensors(0, 0, 1, 3.6, 100, *ranges_m)


def test_five_beams_that_see_nothing_are_not_a_stall():
    assert not RangerStall([sample(*[None] * 5)] * 100).repeating


def test_one_beam_that_jitters_by_two_millimetres_never_looks_stalled_in_an_hour():
    stall = RangerStall()
    for up_m in np.random.default_rng(0).normal(2, 0.002, 36_000).round(3).tolist():
        stall.update(sample(None, None, None, None, up_m))
        assert not stall.stalled


@pytest.mark.parametrize(("at_s", "speed_m_s"), [(1, 0.5), (7, 0.5), (6, 1)])
def test_the_drone_stops_and_lands(fly, at_s, speed_m_s):
    flown = fly(f"ranger-stall@{at_s}", drone={"speed_m_s": speed_m_s})
    assert flown.results.reason.startswith("ranger-stalled")
    then_m = next(row[1:3] for row in flown.operator.path_m if row[0] >= at_s)
    assert math.dist(then_m, flown.end_m[:2]) < 0.15 + 0.8 * speed_m_s
    assert flown.last_aloft_s < at_s + 5
    assert flown.unharmed


def test_a_stall_that_passes_only_holds_the_drone(fly):
    flown = fly("ranger-stall@6+0.6", script=[(9, lambda _: Request.LAND)])
    assert flown.actions == {"ranger-repeats": "hold", "operator-land": "land"}
