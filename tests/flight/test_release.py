"""The release mechanism, when a landing comes between opening and closing it."""

from itertools import groupby

from lidaus_flight import events as ev
from lidaus_flight.flight.console import Request
from tests.mission import rig

OPEN, CLOSED = 150, 90
SECTIONS = {"simulation": {"preset": "paper"}, "search": {"anchor_spacing_m": 0.8}, "release": {"hold_s": 3}}


def watch_the_servo(monkeypatch, anchors):
    """Collects (seconds flown, angle) at each turn, and ends the flight once that many anchors have fallen."""
    seen = []

    def request(operator):
        drone = operator.drone
        seen.append(
            (drone.time_s - drone.first_take_off_ms / 1000, drone.firmware.parameters.values["servo.servoAngle"])
        )
        return Request.LAND if len(drone.truth().anchors) >= anchors else None

    monkeypatch.setattr(rig.Operator, "request", request)
    return seen


def test_a_release_that_a_landing_left_open_is_closed_before_the_next_drop(tmp_path, monkeypatch):
    seen = watch_the_servo(monkeypatch, anchors=1)
    rig.fly(tmp_path / "rehearsal", monkeypatch, **SECTIONS)
    opened_s = next(time_s for time_s, angle in seen if angle == OPEN)

    seen = watch_the_servo(monkeypatch, anchors=2)
    flown = rig.fly(tmp_path / "run", monkeypatch, f"link-loss@{opened_s + 0.1}+3", **SECTIONS)
    first, second = flown.of(ev.Release)[:2]
    between = [event for event in flown.events if first.time_s < event.time_s < second.time_s]
    assert [event.flying for event in between if isinstance(event, ev.Airborne)] == [False, True]
    assert not any(isinstance(event, ev.SortieStart) for event in between)
    assert [angle for angle, _ in groupby(angle for _, angle in seen)][:4] == [CLOSED, OPEN, CLOSED, OPEN]
    assert len(flown.truth.anchors) == 2
