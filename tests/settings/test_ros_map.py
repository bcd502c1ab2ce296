"""ROS maps are read as Nav2's map_server reads them, except that grey 205 is always unknown."""

import math

import numpy as np
import pytest
from PIL import Image

from lidaus_flight import InputError, load_mission
from lidaus_flight.settings import ros_map
from lidaus_flight.settings.occupancy import FREE, OCCUPIED, UNKNOWN
from lidaus_flight.settings.ros_map import read_ros_map, write_ros_map

LETTERS = {FREE: ".", OCCUPIED: "#", UNKNOWN: "?"}
GREYS = np.array([[0, 0, 0, 0], [0, 254, 205, 0], [254, 254, 254, 0]], dtype=np.uint8)
DRAWN = ["####", "#.?#", "...#"]


@pytest.fixture
def read(tmp_path):
    """Saves an image, given as pixels or as the bytes of its file, and reads it with these keys."""

    def save_and_read(pixels=GREYS, name="map.png", **keys):
        if isinstance(pixels, bytes):
            (tmp_path / name).write_bytes(pixels)
        else:
            Image.fromarray(pixels).save(tmp_path / name)
        usual = {"image": name, "resolution": 0.5, "origin": [-1, 2, 0], "negate": 0, "occupied_thresh": 0.65}
        lines = [f"{key}: {value}\n" for key, value in (usual | {"free_thresh": 0.196} | keys).items() if value != ""]
        (tmp_path / "map.yaml").write_text("".join(lines))
        return read_ros_map(tmp_path / "map.yaml")

    return save_and_read


def drawn(occupancy):
    """As in the image, with the greatest y on top."""
    return ["".join(LETTERS[cell] for cell in row) for row in occupancy.cells.T[::-1].tolist()]


def centres_m(occupancy, kind):
    return occupancy.to_floor_m(np.argwhere(occupancy.cells == kind).astype(float))


def test_the_first_row_is_the_top_and_the_origin_is_the_outer_corner_of_the_bottom_left_pixel(read):
    occupancy = read()
    assert (drawn(occupancy), occupancy.bounds_m) == (DRAWN, (-1, 2, 1, 3.5))
    assert centres_m(occupancy, UNKNOWN).tolist() == [[0.25, 2.75]]


@pytest.mark.parametrize("yaw_rad", [math.pi / 2, -0.4, 3.0])
def test_yaw_turns_the_map_about_its_origin_even_when_its_border_is_cut_away(read, yaw_rad):
    occupancy = read(np.pad(GREYS, ((1, 2), (3, 1)), constant_values=205), origin=[-1, 2, yaw_rad])
    expected = complex(-1, 2) + complex(5.5, 3.5) * 0.5 * np.exp(1j * yaw_rad)
    assert centres_m(occupancy, UNKNOWN)[0] == pytest.approx([expected.real, expected.imag])


@pytest.mark.parametrize(
    ("pixels", "keys"),
    [
        (GREYS, {"free_thresh": 0.25}),
        (GREYS, {"mode": "scale", "free_thresh": 0.25}),
        (GREYS, {"mode": "Trinary", "negate": "false", "saved_by": "a tool"}),
        (255 - GREYS, {"negate": 1}),
        (255 - GREYS, {"negate": "true", "free_thresh": 0.25}),
        (np.select([GREYS == 0, GREYS == 205], [100, 255], 0).astype(np.uint8), {"mode": "raw"}),
        (np.select([GREYS == 0, GREYS == 205], [90, 50], 5).astype(np.uint8), {"mode": "raw", "negate": 1}),
        (np.select([GREYS == 0, GREYS == 205], [89, 90], 206).astype(np.uint8), {}),
        (np.dstack([GREYS] * 3), {}),
        (np.dstack([np.where(GREYS, 254, 0), np.where(GREYS == 205, 254, 255)]).astype(np.uint8), {"mode": "scale"}),
        (np.dstack([*[np.where(GREYS == 205, 0, GREYS)] * 3, np.where(GREYS == 205, 0, 255)]).astype(np.uint8), {}),
        (GREYS.astype(np.uint16) * 257, {"free_thresh": 0.25}),
    ],
)
def test_every_mode_and_kind_of_pixel_gives_the_same_cells(read, pixels, keys):
    assert drawn(read(pixels, **keys)) == DRAWN


@pytest.mark.parametrize(
    "content",
    [
        b"P5\n# CREATOR: map_saver.cpp 0.500 m/pix\n4 3\n# another\n255\n" + GREYS.tobytes(),
        b"P2\n# plain\n4 3\n255\n" + " ".join(map(str, GREYS.ravel())).encode() + b"\n",
    ],
    ids=["binary", "plain"],
)
def test_a_pgm_header_may_hold_comments(read, content):
    assert drawn(read(content, "map.pgm")) == DRAWN


def test_the_outside_world_of_a_jpeg_stays_unknown(read):
    greys = np.full((64, 64), 205, dtype=np.uint8)
    greys[21:43, 21:43] = 254
    occupancy = read(greys, "map.jpg", free_thresh=0.25)
    assert np.sum(occupancy.cells == FREE) == pytest.approx(22 * 22, rel=0.05)


def test_an_image_named_by_its_path_on_the_robot_is_found_beside_the_yaml(read, caplog):
    assert drawn(read(image="/home/robot/maps/map.png")) == DRAWN
    assert "is read instead" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"image": "absent.png"}, "line 1: image: cannot read .*absent.png: No such file"),
        ({"image": "."}, "line 1: image: cannot read"),
        ({"pixels": b"P5\n4 3\n255\n\0\0", "name": "map.pgm"}, "not a whole PGM"),
        ({"pixels": b"P5\nfour", "name": "map.pgm"}, "not a whole PGM"),
        ({"pixels": b""}, "not a whole PGM"),
        ({"pixels": b"P5\n5000 5000\n255\n", "name": "map.pgm"}, "more than 16,777,216 pixels"),
        ({"pixels": b"P5\n900000 900000\n255\n", "name": "map.pgm"}, "more than 16,777,216 pixels"),
        ({"pixels": np.full((2, 401), 254, dtype=np.uint8)}, "limit is 200 m on a side"),
        ({"pixels": np.zeros((3, 3), dtype=np.uint8)}, "no free cell"),
        ({"resolution": ""}, "resolution"),
        ({"resolution": 0}, "line 2: resolution"),
        ({"origin": [0, 0]}, "line 3: origin"),
        ({"origin": "[0, 0, .nan]"}, "line 3: origin"),
        ({"origin": [1e300, 0, 0]}, "line 3: origin"),
        ({"negate": 2}, "line 4: negate"),
        ({"free_thresh": 0.7}, "line 6: free_thresh: is above occupied_thresh"),
        ({"mode": "colour"}, "line 7: mode"),
    ],
)
def test_a_bad_map_is_refused_with_its_line_and_cause(read, arguments, message):
    with pytest.raises(InputError, match=rf"map\.yaml.*{message}"):
        read(**arguments)


def test_too_many_known_cells_are_refused(read, monkeypatch):
    monkeypatch.setattr(ros_map, "MAX_KNOWN_CELLS", 11)
    with pytest.raises(InputError, match="12 cells"):
        read()


@pytest.mark.parametrize("yaw_rad", [0, 1e-9, 0.7])
def test_a_written_map_reads_back_equal(read, tmp_path, yaw_rad):
    greys = np.random.default_rng(0).choice([0, 205, 254], (9, 14)).astype(np.uint8)
    occupancy = read(np.pad(greys, 3, constant_values=205), resolution=0.03, origin=[-12.3, 0.1, yaw_rad])
    write_ros_map(occupancy, tmp_path / "copy.yaml")
    assert read_ros_map(tmp_path / "copy.yaml") == occupancy


def test_a_mission_names_its_own_line_for_a_bad_map(read, tmp_path):
    read()
    for name, message in (("absent.yaml", "No such file"), ("map.png", "Name the YAML file")):
        (tmp_path / "mission.yaml").write_text(f"space:\n  ceiling_m: 3\n  map: {name}\n")
        with pytest.raises(InputError, match=rf"mission\.yaml, line 3: space\.map: .*{message}"):
            load_mission(tmp_path / "mission.yaml")


@pytest.mark.parametrize("place", ["map-house", "map-warehouse"])
def test_a_real_map_has_its_home_on_a_free_cell_and_as_many_as_its_image(datasets, place):
    folder = datasets.parent / "places" / place
    space = load_mission(folder / "mission.yaml").space
    (image,) = [path for path in folder.iterdir() if path.suffix != ".yaml"]
    with Image.open(image) as picture:
        assert np.sum(space.occupancy.cells == FREE) == np.sum(np.asarray(picture.convert("L")) > 205)
    assert space.occupancy.cells[*space.occupancy.to_index(np.array(space.home_m)).round().astype(int)] == FREE
