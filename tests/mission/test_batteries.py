"""Missions that leave the choices to the planner, against the virtual drone."""

import math
import re
import statistics

import numpy as np
import pytest

import lidaus_flight
from lidaus_flight import events as ev
from lidaus_flight.cli import main
from lidaus_flight.planning.plan import plan_mission
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.settings.load import dump_mission
from lidaus_flight.settings.model import Mission
from tests.mission import rig
from tests.planning.rooms import unscouted_m

DEVICES = {"C0:00:00:00:00:01": (4.3, 3.4, 0.05), "C0:00:00:00:00:02": (0.05, 2.8, 1.6)}
UNPINNED = {
    "space": {"size_m": [5, 4, 2.5], "home_m": [0.7, 0.7]},
    "drone": {"endurance_s": 90},
    "simulation": {"devices": [{"id": name, "position_m": at} for name, at in DEVICES.items()]},
}


@pytest.fixture
def choose(fly, monkeypatch):
    monkeypatch.setattr(rig, "ROOM", UNPINNED)
    return lambda *faults, **sections: fly(*faults, method="refined", **sections)


def mean_radius_m(results):
    return statistics.mean(device.radius_95_m for device in results.devices)


def test_left_alone_it_flies_what_the_plan_says_and_stops_when_more_would_buy_little(choose):
    flown = choose()
    flight_s = sum(sortie.flight_s for sortie in flown.results.sorties)
    assert (flown.results.outcome, flown.unharmed) == ("complete", True)
    assert "more flying would buy little" in flown.results.reason
    assert flight_s == pytest.approx(plan_mission(rig.room()).flight_s, rel=0.25)
    errors_m = [math.dist(device.position_m, DEVICES[device.id]) for device in flown.results.devices]
    assert statistics.mean(errors_m) < 1
    assert flown.said.count("one more battery would probably shrink") == len(flown.results.sorties) - 1
    assert (flown.truth.anchors, "magazine" in flown.said) == ([], False)
    true_m = np.array(flown.operator.path_m)[::2, 1:]
    assert true_m[:, 2].max() > 1.2
    assert unscouted_m(true_m) < 0.4


def test_one_battery_completes_and_a_resume_buys_about_what_was_promised(tmp_path, capsys):
    mission, out = Mission.model_validate(UNPINNED), tmp_path / "run"
    first = lidaus_flight.dry_run(mission, out, batteries=1)
    assert (first.outcome, len(first.sorties)) == ("complete", 1)
    assert 70 < first.sorties[0].flight_s < 90
    now_m, then_m = map(float, re.search(r"from (\S+) m to (\S+) m \(--resume --batteries 2\)", first.reason).groups())
    assert now_m == pytest.approx(mean_radius_m(first), abs=0.01)

    assert lidaus_flight.dry_run(mission, out, resume=True).sorties == first.sorties  # the limit still holds
    (tmp_path / "mission.yaml").write_text(dump_mission(mission))
    assert main(["dry-run", str(tmp_path / "mission.yaml"), "--out", str(out), "--resume", "--batteries", "2"]) == 0
    second = RunFolder(out).results()
    assert (second.outcome, len(second.sorties), second.sorties[0]) == ("complete", 2, first.sorties[0])
    assert mean_radius_m(second) < now_m
    assert mean_radius_m(second) == pytest.approx(then_m, rel=0.5)
    assert lidaus_flight.replay(out) == second


def test_batteries_end_the_papers_workflow_too(fly):
    flown = fly(drone={"batteries": 1})
    assert (flown.results.outcome, len(flown.results.sorties)) == ("complete", 1)


def test_stated_tries_limit_the_visits(choose):
    flown = choose(search={"tries": 1})
    assert sorted(visit.beacon for visit in flown.of(ev.Visited)) == list(DEVICES)


def test_a_stated_radius_that_is_soon_reached_ends_the_mission(choose):
    flown = choose(search={"good_radius_m": 20})
    assert (flown.results.outcome, len(flown.results.sorties)) == ("complete", 1)
    assert [device.status for device in flown.results.devices] == ["found", "found"]
    assert "battery" not in flown.results.reason


def test_a_stated_spacing_drops_anchors(choose):
    flown = choose(search={"anchor_spacing_m": 1.5}, drone={"batteries": 2})
    assert [sortie.anchors_dropped > 1 for sortie in flown.results.sorties] == [False, True]
    assert "fill the magazine" in flown.said
