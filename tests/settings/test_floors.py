"""The keys that give a floor: a box at any origin, an outline, and obstacles of any shape."""

import pytest

from lidaus_flight import InputError, load_mission
from lidaus_flight.settings.load import dump_mission

L_SHAPE = "outline_m: [[-1, 0], [6, 0], [6, 2], [3, 2], [3, 7], [-1, 7]]\nceiling_m: 2.6"
BOX = "size_m: [11, 8, 2.5]"
SHIFTED = f"{BOX}\norigin_m: [-3, -2]\nhome_m: [-2.5, -1.5]"
FURNITURE = """
obstacles:
  - {name: desk, min_m: [1, 1], max_m: [2.6, 1.8], open_below: true}
  - {name: counter, polygon_m: [[4, 0], [6, 0], [6, 1], [4, 0]], height_m: 0.9}"""


@pytest.fixture
def load(tmp_path):
    def load_space(keys):
        (tmp_path / "mission.yaml").write_text("space:\n" + "".join(f"  {line}\n" for line in keys.splitlines()))
        return load_mission(tmp_path / "mission.yaml")

    return load_space


@pytest.mark.parametrize(
    ("keys", "low_m", "high_m"),
    [(BOX, (0, 0, 0), (11, 8, 2.5)), (SHIFTED, (-3, -2, 0), (8, 6, 2.5)), (L_SHAPE, (-1, 0, 0), (6, 7, 2.6))],
)
def test_each_kind_of_floor_has_its_bounds_and_is_stored_as_it_was_given(load, tmp_path, keys, low_m, high_m):
    mission = load(keys + FURNITURE)
    assert (mission.space.low_m, mission.space.high_m) == (low_m, high_m)
    assert [(item.open_below, item.corners_m[1]) for item in mission.space.obstacles] == [
        (True, (2.6, 1)),
        (False, (6, 0)),
    ]
    (tmp_path / "stored.yaml").write_text(dump_mission(mission))
    stored = load_mission(tmp_path / "stored.yaml")
    assert (stored, stored.explore.gives("cell_m")) == (mission, False)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("home_m: [1, 1]", "exactly one of size_m, outline_m and map"),
        (f"{BOX}\n{L_SHAPE}", "exactly one of"),
        ("outline_m: [[0, 0], [4, 0], [4, 4]]", "need ceiling_m"),
        ("map: map.yaml", "need ceiling_m"),
        (f"{BOX}\nceiling_m: 3", "contradicts"),
        (f"{L_SHAPE}\norigin_m: [1, 1]", "origin_m goes with size_m"),
        (f"{BOX}\norigin_m: [2, 2]", "home_m lies outside"),
        (
            "outline_m: [[0, 0], [4, 4], [4, 0], [0, 4]]\nceiling_m: 3",
            r"line 2: space.outline_m: .*cross.*\(2.00, 2.00\)",
        ),
        ("outline_m: [[0, 0], [4, 0], [0, 0]]\nceiling_m: 3", "line 2: space.outline_m: needs three different"),
        ("outline_m: []\nceiling_m: 3", "line 2: space.outline_m: needs three different"),
        ("outline_m: [[0, 0], [2, 0], [4, 0]]\nceiling_m: 3", "line 2: space.outline_m: .*cross or touch"),
        ("outline_m: [[0, 0], [4, 0, 1], [4, 4]]\nceiling_m: 3", r"line 2: space.outline_m\[2\]"),
        ("outline_m: [[0, 0], [4000, 0], [0, 3000]]\nceiling_m: 3", "in metres"),
        (f"{BOX}\nobstacles: [{{polygon_m: [[1, 1], [2, 2], [2, 1], [1, 2]]}}]", r"line 3: .*polygon_m: .*cross"),
        (f"{BOX}\nobstacles: [{{min_m: [1, 1], polygon_m: [[1, 1], [2, 2], [2, 1]]}}]", "line 3: .*either polygon_m"),
        (f"{BOX}\nobstacles: [{{min_m: [1, 1]}}]", "line 3: .*needs min_m and max_m"),
        (f"{SHIFTED}\nobstacles: [{{min_m: [9, 1], max_m: [10, 2]}}]", r"line 5: .*wholly outside.*\(-3, -2\)"),
    ],
)
def test_a_floor_that_cannot_be_is_refused_with_its_cause(load, keys, message):
    with pytest.raises(InputError, match=rf"mission\.yaml.*{message}"):
        load(keys)
