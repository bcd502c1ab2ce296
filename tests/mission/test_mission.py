"""Whole missions against the virtual drone."""

import math
import statistics
from itertools import pairwise

import pytest

import lidaus_flight
from lidaus_flight import InputError
from lidaus_flight import events as ev
from lidaus_flight.runs.folder import RunFolder
from lidaus_flight.settings.load import packaged
from lidaus_flight.settings.model import Search
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from tests.mission.rig import DEVICES, room


def errors_m(results, truth):
    true_m = {device.id: device.position_m for device in truth.devices}
    return [math.dist(device.position_m, true_m[device.id]) for device in results.devices]


def test_the_office_is_flown_within_its_batteries_and_magazine(tmp_path):
    office = lidaus_flight.load_mission(packaged("office.yaml"))
    with_anchors = office.model_copy(update={"search": Search(anchor_spacing_m=2)})
    results = lidaus_flight.dry_run(with_anchors, tmp_path, batteries=3)
    truth = RunFolder(tmp_path).truth()
    assert (results.outcome, truth.landed, truth.falls, truth.collisions) == ("complete", True, 0, 0)
    assert all(sortie.flight_s <= 240 and sortie.anchors_dropped <= 3 for sortie in results.sorties)
    assert len(results.devices) == 8
    assert statistics.mean(errors_m(results, truth)) < 0.6
    lying_m = {anchor.id: anchor.position_m for anchor in truth.anchors}
    assert {anchor.id for anchor in results.anchors} == lying_m.keys()
    assert len(lying_m) > 3
    assert max(math.dist(anchor.position_m, lying_m[anchor.id]) for anchor in results.anchors) < 0.4
    assert lidaus_flight.replay(tmp_path) == results


@pytest.mark.parametrize(("method", "bound_m"), [("paper", 0.88), ("refined", 0.3)])
def test_the_papers_scene(tmp_path, method, bound_m):
    results = lidaus_flight.dry_run(lidaus_flight.load_mission(packaged("paper.yaml")), tmp_path, method=method)
    assert (results.outcome, len(results.devices)) == ("complete", 10)
    assert results.sorties[0].distance_m == pytest.approx(4 * 480, rel=0.03)
    assert statistics.mean(errors_m(results, RunFolder(tmp_path).truth())) < bound_m


def test_the_same_seed_gives_the_same_run_and_the_same_replay(tmp_path):
    runs = [
        lidaus_flight.dry_run(room(), tmp_path / name, seed=seed, method="paper")
        for name, seed in (("a", 1), ("b", 1), ("c", 2))
    ]
    assert runs[0] == runs[1] == lidaus_flight.replay(tmp_path / "a")
    assert runs[0].devices != runs[2].devices
    assert (tmp_path / "a/sortie-02.mcap").read_bytes() == (tmp_path / "b/sortie-02.mcap").read_bytes()


def test_readings_are_placed_where_they_were_heard(fly):
    flown = fly(simulation={"preset": "paper", "advert_hz": 5}, drone={"speed_m_s": 1}, search={"tries": 0})
    problem = flown.folder.journal().problem()
    true_m = [DEVICES[problem.beacon_ids[index]] for index in problem.readings.beacon]
    assert len(true_m) > 100
    # Equation 1, written out. Rounding to whole dB leaves 0.29 dB, and 10 m of drift a little more.
    misses_db = [
        rssi_dbm - (-60 - 18 * math.log10(math.dist(at_m, device_m)))
        for rssi_dbm, at_m, device_m in zip(problem.readings.rssi_dbm, problem.readings.position_m, true_m, strict=True)
    ]
    assert statistics.median(map(abs, misses_db)) < 0.5


def test_legs_are_flown_at_the_set_speed_and_anchors_fall_from_a_low_hover(fly):
    flown = fly(release={"height_m": 0.25})
    speeds_m_s = sorted(math.hypot(pose.vx_m_s, pose.vy_m_s) for pose in flown.of(ev.Pose))
    assert 0.45 < speeds_m_s[len(speeds_m_s) * 95 // 100] < 0.56
    assert speeds_m_s[-1] < 0.7  # for a moment, when the rangers correct the place
    assert flown.of(ev.Release)
    for release in flown.of(ev.Release):
        pose = min(flown.of(ev.Pose), key=lambda pose: abs(pose.time_s - release.time_s))
        assert pose.z_m == pytest.approx(0.25, abs=0.06)
        assert math.hypot(pose.vx_m_s, pose.vy_m_s) < 0.2


def test_a_list_narrows_the_devices_and_one_never_heard_is_unlocated(fly):
    flown = fly(devices=["c0-00-00-00-00-01", "C0:00:00:00:00:99"], simulation={"bystanders": 5})
    first, missing = flown.results.devices
    assert (first.id, first.status, flown.results.outcome) == ("C0:00:00:00:00:01", "found", "incomplete")
    assert (missing.status, missing.position_m, missing.readings) == ("unlocated", None, 0)


def test_anchors_in_the_magazine_and_passing_phones_are_not_devices(fly):
    flown = fly(simulation={"bystanders": 5})
    assert [device.id for device in flown.results.devices] == list(DEVICES)
    heard = {reading.beacon for reading in flown.of(ev.Reading)} - DEVICES.keys()
    assert {anchor.id for anchor in flown.results.anchors} == {anchor.id for anchor in flown.truth.anchors} < heard


@pytest.mark.parametrize(
    ("sections", "anchors"),
    [({"simulation": {"servo": False}}, 0), ({"drone": {"magazine": 0}}, 0), ({"anchors": {"stock": 1}}, 1)],
)
def test_it_goes_on_without_anchors(fly, sections, anchors):
    flown = fly(**sections)
    assert (flown.results.outcome, len(flown.truth.anchors), len(flown.results.sorties)) == ("complete", anchors, 2)


def test_an_empty_magazine_ends_the_sortie_and_the_operator_is_told_what_to_do(fly):
    far = [{"id": f"C0:00:00:00:00:0{i}", "position_m": [x_m, 2.4, 0.3]} for i, x_m in enumerate((2.5, 7.5))]
    flown = fly(space={"size_m": [8, 3, 2.5]}, drone={"magazine": 1}, simulation={"preset": "paper", "devices": far})
    assert [sortie.anchors_dropped for sortie in flown.results.sorties] == [0, 1, 1]
    assert "for sortie 3: switch the drone off, change the battery, fill the magazine to 1 " in flown.said


@pytest.mark.parametrize(
    "release",
    [
        {"parameter": "hatch.pin", "closed": 0, "open": [1], "hold_s": 0.4},
        {"closed": 0, "open": [40, 80, 120, 160], "close_after": False},
    ],
)
def test_a_pin_or_a_carousel_drops_anchors_too(fly, release):
    flown = fly(release=release, search={"anchor_spacing_m": 1}, simulation={"preset": "paper"})
    assert len(flown.results.anchors) == len(flown.truth.anchors) == len(flown.of(ev.Release)) > 1


def test_without_a_multiranger_sorties_stay_short(fly):
    space, explore = {"size_m": [5, 4, 2.5], "home_m": [1.1, 1.1]}, {"layers_m": [0.4, 0.9], "margin_m": 1.1}
    flown = fly(drone={"multiranger": False}, space=space, explore=explore, method="refined")
    assert max(sortie.distance_m for sortie in flown.results.sorties) < 11.1 + 3  # with the way up and down
    assert (flown.results.outcome, flown.unharmed, flown.of(ev.WallFix)) == ("complete", True, [])


def test_the_wrap_of_the_drones_clock_is_not_a_reboot(fly, monkeypatch):
    service = VirtualCrazyflie.service  # after the first, it would restart the clock
    monkeypatch.setattr(VirtualCrazyflie, "service", lambda drone, n: hasattr(drone, "firmware") or service(drone, n))
    flown = fly(simulation={"uptime_s": 16_765}, search={"tries": 0})
    times_s = [pose.time_s for pose in flown.of(ev.Pose)]
    assert (flown.results.outcome, flown.actions) == ("complete", {})
    assert max(b - a for a, b in pairwise(times_s)) < 0.11


@pytest.mark.parametrize("method", ["naive", "random"])
def test_the_baselines_find_devices_without_anchors(fly, method):
    flown = fly(method=method, simulation={"preset": "paper"}, drone={"endurance_s": None})
    assert [device.status for device in flown.results.devices] == ["found", "found"]
    assert flown.truth.anchors == []


@pytest.mark.parametrize("fault", ["flow-loss@12", "tof-dropout@48"])
def test_a_resumed_run_keeps_its_logs_its_progress_and_its_anchors(fly, fault):
    first = fly(fault)
    logs = {path: path.read_bytes() for path in first.folder.path.glob("*.mcap")}
    second = fly(resume=True)
    assert (first.results.outcome, second.results.outcome) == ("aborted", "complete")
    assert all(path.read_bytes() == content for path, content in logs.items())
    waypoints = [event.waypoints for event in second.of(ev.Explored)]
    assert waypoints == list(range(1, len(waypoints) + 1))
    assert second.truth.anchors[: len(first.truth.anchors)] == first.truth.anchors
    assert second.results.sorties[: len(logs)] == first.results.sorties
    assert lidaus_flight.replay(second.folder.path) == second.results


def test_a_run_is_never_overwritten_nor_resumed_as_another(fly):
    flown = fly("tumble@3")
    stored = (flown.folder.path / "results.json").read_bytes()
    with pytest.raises(InputError, match="never overwritten"):
        fly()
    with pytest.raises(InputError, match=r"another `space\.size_m`"):
        fly(resume=True, space={"size_m": [5, 3, 2.5]})
    with pytest.raises(InputError, match="--seed 0"):
        fly(resume=True, seed=4)
    assert (flown.folder.path / "results.json").read_bytes() == stored


def test_a_corridor_is_narrow_enough_to_place_devices_from_one_line(fly):
    devices = [{"id": f"C0:00:00:00:00:0{i}", "position_m": at} for i, at in enumerate([(2, 0.2, 0.5), (6.5, 1.1, 0)])]
    flown = fly(method="refined", space={"size_m": [8, 1.2, 2.4]}, simulation={"devices": devices})
    for device, true in zip(flown.results.devices, devices, strict=True):
        assert math.dist(device.position_m, true["position_m"]) < device.radius_95_m < 1.5
    assert "only 0.2 m wide" in flown.said


def test_furniture_that_is_added_for_a_resume_moves_no_virtual_device(fly):
    first = fly("tumble@3", simulation={"devices": None, "random_devices": 2})
    x_m, y_m, _ = first.truth.devices[0].position_m
    box = {"min_m": [x_m - 0.1, y_m - 0.1], "max_m": [x_m + 0.1, y_m + 0.1], "height_m": 2.5}
    second = fly("tumble@3", resume=True, simulation={"devices": None, "random_devices": 2}, space={"obstacles": [box]})
    assert second.truth.devices == first.truth.devices
    assert lidaus_flight.load_mission(second.folder.latest_mission_path).space.obstacles
