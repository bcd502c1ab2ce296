"""A furnished floor of 100 x 60 m as a ROS map at 5 cm, for the speed benchmarks."""

from pathlib import Path

import numpy as np
import yaml

SIZE_M = (100, 60)
PIXEL_M = 0.05
ORIGIN_M = (-20.0, -10.0)
FREE, OCCUPIED = 254, 0
WALL_M = 0.15
DOOR_M = 0.9
ROOM_M = (5, 6)
SPECKS = 300  # single pixels, as a robot's laser leaves them
HOME_M = (48.5, 30)  # from the corner: in the middle of the hall
ENDURANCE_S = 900  # more than a real battery gives, so that the far offices are in range and are planned too


def draw() -> np.ndarray:
    """Forty offices along the two long walls. The hall between them is half racks and half islands of desks."""
    width_m, depth_m = SIZE_M
    grey = np.full((round(depth_m / PIXEL_M), round(width_m / PIXEL_M)), OCCUPIED, dtype=np.uint8)
    rng = np.random.default_rng(0)

    def paint(x_m, y_m, wide_m, deep_m, value=OCCUPIED):
        left, bottom, right, top = (round(m / PIXEL_M) for m in (x_m, y_m, x_m + wide_m, y_m + deep_m))
        grey[bottom:top, left:right] = value

    paint(WALL_M, ROOM_M[1], width_m - 2 * WALL_M, depth_m - 2 * ROOM_M[1], FREE)
    for x_m in range(0, width_m, ROOM_M[0]):
        for y_m, door_y_m in ((0, ROOM_M[1]), (depth_m - ROOM_M[1], depth_m - ROOM_M[1])):
            paint(x_m + WALL_M, y_m + WALL_M, ROOM_M[0] - 2 * WALL_M, ROOM_M[1] - 2 * WALL_M, FREE)
            paint(x_m + 1, door_y_m - WALL_M, DOOR_M, 2 * WALL_M, FREE)
            paint(x_m + rng.uniform(2.2, 3), y_m + rng.uniform(2, 3), 1.6, 0.8)
    for y_m in range(10, 50, 3):
        for x_m in range(3, 45, 11):
            paint(x_m, y_m, 9, 1)
    for y_m in range(10, 50, 4):
        for x_m in range(52, 96, 5):
            paint(x_m + rng.uniform(0, 0.5), y_m + rng.uniform(0, 0.5), 3.2, 1.6)
    grey.flat[rng.integers(grey.size, size=SPECKS)] = OCCUPIED
    paint(HOME_M[0] - 1, HOME_M[1] - 1, 2, 2, FREE)
    paint(HOME_M[0] + 1, HOME_M[1] - 0.5, 0.6, 1)  # two cupboards, by which the drone confirms its place
    paint(HOME_M[0] - 0.5, HOME_M[1] + 1, 1, 0.6)
    return grey[::-1]  # an image's first row is its top


def write_mission(folder: Path) -> Path:
    grey = draw()
    (folder / "map.pgm").write_bytes(b"P5\n%d %d\n255\n" % grey.shape[::-1] + grey.tobytes())
    thresholds = {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    ros_map = {"image": "map.pgm", "resolution": PIXEL_M, "origin": [*ORIGIN_M, 0.0], **thresholds}
    (folder / "map.yaml").write_text(yaml.safe_dump(ros_map))
    space = {"map": "map.yaml", "ceiling_m": 3, "home_m": np.add(ORIGIN_M, HOME_M).tolist()}
    path = folder / "mission.yaml"
    mission = {"format": 1, "space": space, "drone": {"endurance_s": ENDURANCE_S}, "simulation": {"random_devices": 40}}
    path.write_text(yaml.safe_dump(mission))
    return path
