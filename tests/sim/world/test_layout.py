"""The true walls and furniture on each kind of floor, and the random devices on them."""

import math

import numpy as np
import pytest
import shapely
from PIL import Image

from lidaus_flight.settings.load import load_mission
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from lidaus_flight.sim.world.layout import true_layout
from tests.sim.rig import connected, mission

DESK = {"min_m": [3, 1], "max_m": [5, 3], "height_m": 0.75}
PILLAR = {"min_m": [6, 5], "max_m": [6.4, 5.4], "height_m": 2.6}
ELL = {"outline_m": [[-6, -5], [0, -5], [0, -3], [-3, -3], [-3, 2], [-6, 2]], "ceiling_m": 2.5, "home_m": [-4, -4]}


def layout(seed, *obstacles, home_m=(1, 1), error_m=0.1):
    space = {"size_m": [9, 7, 2.6], "home_m": home_m, "obstacles": obstacles}
    return true_layout(mission(space=space, simulation={"map_error_m": error_m}), seed)


def test_furniture_is_off_by_the_map_error_and_walls_by_a_fifth():
    worlds = [layout(seed, DESK, PILLAR) for seed in range(200)]
    desks, pillars = ([world.prisms[i].shape.bounds for world in worlds] for i in (0, 1))
    assert np.mean(desks, axis=0) == pytest.approx([3, 1, 5, 3], abs=0.03)
    assert np.std(desks, axis=0) == pytest.approx([0.1] * 4, rel=0.2)
    assert np.std(pillars, axis=0) == pytest.approx([0.02] * 4, rel=0.2)
    assert np.std([world.outline.bounds for world in worlds], axis=0) == pytest.approx([0.02] * 4, rel=0.2)


def test_a_piece_stays_where_it_was_when_another_is_added_to_the_map():
    assert layout(1, DESK).prisms[0] == layout(1, PILLAR, DESK).prisms[1] != layout(2, DESK).prisms[0]


def test_nothing_is_shifted_onto_the_home_mark():
    for seed in range(50):
        world, home = layout(seed, DESK, home_m=(3.5, 0.35), error_m=1), shapely.Point(3.5, 0.35)
        assert world.prisms[0].shape.distance(home) >= 0.3
        assert world.outline.contains(home.buffer(0.29))


@pytest.mark.parametrize(("goal", "collisions"), [((3, 0), 0), ((0, 4), 0), ((2.5, 2.5), 1), ((-3, 0), 1)])
def test_the_walls_of_a_polygon_are_solid(goal, collisions):
    with connected(space=ELL) as rig:
        rig.take_off(0.5)
        rig.commander.go_to(*goal, 0.5, 0, 12, linear=True)
        rig.sleep(12)
        assert rig.drone.truth().collisions == collisions


def test_the_drone_passes_under_an_open_desk_and_cannot_climb_through_it():
    with connected(simulation={"unmapped": [DESK | {"open_below": True}]}) as rig:
        rig.take_off(0.3)
        rig.commander.go_to(2, 0, 0.3, 0, 6, linear=True)
        rig.sleep(9)
        assert rig.drone.position_m[2] == pytest.approx(0.3, abs=0.03) and rig.drone.truth().collisions == 0
        rig.commander.go_to(2, 0, 1.4, 0, 2, linear=True)
        rig.sleep(3)
        assert rig.drone.position_m[2] < 0.71 and rig.drone.truth().collisions == 1


def test_a_turned_robot_map_has_walls_furniture_and_a_gap(tmp_path):
    pixels = np.full((60, 80), 254, np.uint8)
    pixels[[0, -1]] = pixels[:, [0, -1]] = 0
    pixels[20:40, 0] = 205  # the robot saw no wall here
    pixels[10:20, 50:60], pixels[11:19, 51:59] = 0, 205  # a cupboard, which it could not see into
    Image.fromarray(pixels).save(tmp_path / "map.png")
    (tmp_path / "map.yaml").write_text(
        f"{{image: map.png, resolution: 0.1, origin: [1, -2, {math.pi / 2}], negate: 0, occupied_thresh: 0.65,"
        " free_thresh: 0.196}"
    )
    (tmp_path / "mission.yaml").write_text(
        "space: {map: map.yaml, ceiling_m: 2.5, home_m: [-2, 0]}\nsimulation: {glancing_echo: false}"
    )
    drone = VirtualCrazyflie(load_mission(tmp_path / "mission.yaml"), 0)
    assert drone.multiranger.cones.ranges_m(-2, 0, 2.2, 0) == pytest.approx(
        [2.9, 2.9, math.inf, math.inf, 0.3], abs=0.06
    )
    assert 0.45 <= drone.room.surface_m(-3.5, 3.5) <= 2
    assert drone.room.touches(-3.5, 2.95, 0.3) and not drone.room.touches(-3.5, 2.85, 0.3)


def test_random_devices_lie_on_surfaces_that_can_be_reached():
    shut_off = {"min_m": [-6, 0], "max_m": [-3, 0.1], "height_m": 2.5}
    desk = {"polygon_m": [[-2, -5], [0, -5], [0, -4]], "height_m": 0.8}
    scene = mission(space=ELL | {"obstacles": [shut_off, desk]}, simulation={"random_devices": 200})
    devices = VirtualCrazyflie(scene, 1).truth().devices
    reached, top = shapely.Polygon(ELL["outline_m"]) & shapely.box(-9, -9, 9, 0), shapely.Polygon(desk["polygon_m"])
    kinds = []
    for device in devices:
        spot, z_m = shapely.Point(device.position_m[:2]), device.position_m[2]
        assert reached.contains(spot)
        kinds.append("desk" if top.contains(spot) else "floor" if z_m < 0.05 else "wall")
        assert kinds[-1] != "desk" or z_m == pytest.approx(0.83)
        assert kinds[-1] != "wall" or reached.exterior.distance(spot) < 0.04
    assert min(kinds.count(kind) for kind in ("desk", "floor", "wall")) >= 5


def test_random_devices_depend_on_the_seed_alone():
    def devices(seed, magazine):
        return VirtualCrazyflie(mission(drone={"magazine": magazine}), seed).truth().devices

    assert devices(1, 0) == devices(1, 4) != devices(2, 0)
    assert devices(1, 0)[0].id == "C0:00:00:00:00:01"


def test_the_papers_devices_are_where_the_first_release_put_them():
    scene = mission(space={"size_m": [40, 40, 3]}, simulation={"preset": "paper", "random_devices": 10})
    assert VirtualCrazyflie(scene, 1).truth().devices[9].position_m == pytest.approx(
        (32.153442, 7.589723, 1.997671), abs=1e-5
    )


@pytest.mark.parametrize("place", ["map-house", "map-warehouse"])
def test_devices_on_a_robots_map_are_beside_its_free_floor(datasets, place):
    scene = load_mission(datasets.parent / "places" / place / "mission.yaml")
    occupancy = scene.space.occupancy
    free_m = occupancy.to_floor_m(np.argwhere(occupancy.cells == 0))
    for device in VirtualCrazyflie(scene, 3).truth().devices:
        assert np.linalg.norm(free_m - device.position_m[:2], axis=1).min() < 0.45
