"""Random buildings for the safety campaign, as awkward as real ones. The same seed gives the same building."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
import yaml
from PIL import Image
from shapely import affinity

from lidaus_flight import InputError, load_mission
from lidaus_flight.planning.plan import plan_mission
from lidaus_flight.settings.model import Mission, Obstacle

KINDS = ("rooms", "desks", "racks", "crooked", "open")
WALL_M, CELL_M = 0.1, 0.05


def box(x0, y0, x1, y1, height_m, **more):
    low, high = [round(float(x0), 2), round(float(y0), 2)], [round(float(x1), 2), round(float(y1), 2)]
    return {"min_m": low, "max_m": high, "height_m": float(height_m), **more}


def rooms(rng, ceiling_m):
    """Rooms off a hall, behind doors of 0.8 or 0.9 m, each with furniture against its far wall."""
    width_m, hall_m, depths_m = rng.uniform(8, 12), rng.uniform(1.1, 1.6), rng.uniform(2.6, 3.6, 2)
    depth_m, things = depths_m.sum() + hall_m, []
    for y0, y1, far_side in ((0, depths_m[0], 0), (depth_m - depths_m[1], depth_m, 1)):
        wall_y = y0 if far_side else y1 - WALL_M
        count = rng.integers(2, 4)
        edges = np.linspace(0, width_m, count + 1) + np.r_[0, rng.uniform(-0.4, 0.4, count - 1), 0]
        for x0, x1 in pairwise(edges):
            door_m = rng.choice([0.8, 0.9])
            door_x = rng.uniform(x0 + (1.2 if x0 == 0 else 0.25), max(x1 - door_m - 0.15, x0 + 1.2))
            things += [box(x0, wall_y, door_x, wall_y + WALL_M, ceiling_m)]
            things += [box(door_x + door_m, wall_y, max(x1, door_x + door_m + 0.1), wall_y + WALL_M, ceiling_m)]
            things += [box(x0, y0, x0 + WALL_M, y1, ceiling_m)] if x0 else []
            long_m, deep_m, x = rng.uniform(0.8, 2), rng.uniform(0.5, 1.3), rng.uniform(x0 + WALL_M, x1 - 1)
            y = y1 - deep_m if far_side else y0
            things += [box(x, y, min(x + long_m, x1), y + deep_m, rng.choice([0.45, 0.75, 0.9, 2.0]))]
    return (width_m, depth_m), (0.6, depths_m[0] + 0.55), things


def desks(rng, ceiling_m):
    """Islands of desks, half the time open below, with a pillar and a cabinet."""
    (long_m, deep_m), aisle_m = rng.uniform((1.4, 0.8), (2.4, 1.6)), rng.uniform(1.0, 1.6)
    columns, rows, open_below = rng.integers(2, 4), rng.integers(2, 4), bool(rng.random() < 0.5)
    corners = [
        (1.5 + i * (long_m + aisle_m), 1.5 + j * (deep_m + aisle_m)) for i in range(columns) for j in range(rows)
    ]
    width_m, depth_m = corners[-1][0] + long_m + 1.5, corners[-1][1] + deep_m + 1.7
    things = [box(x, y, x + long_m, y + deep_m, 0.75, open_below=open_below) for x, y in corners]
    things += [box(1, depth_m - 0.45, 3.5, depth_m, 1.9), box(width_m - 0.4, 3, width_m, 3.4, ceiling_m)]
    return (width_m, depth_m), (0.6, 0.6), things


def racks(rng, ceiling_m):
    """Two rows of racks, with aisles from 0.89 m."""
    aisle_m, long_m, deep_m = rng.choice([0.89, 1.0, 1.5]), rng.uniform(2.5, 5), rng.uniform(0.6, 1.1)
    corners = [
        (1.4 + i * (deep_m + aisle_m), 1.3 + j * (long_m + 1.2)) for i in range(rng.integers(3, 7)) for j in (0, 1)
    ]
    things = [box(x, y, x + deep_m, y + long_m, ceiling_m - 0.4) for x, y in corners]
    return (corners[-1][0] + deep_m + 1.1, corners[-1][1] + long_m + 1.1), (0.6, 0.6), things


def open_room(rng, _):
    size_m = rng.uniform((4.5, 4), (8, 6))
    lows_m = rng.uniform((2.6, 0), size_m - 0.5, (rng.integers(1, 4), 2))
    things = [box(*low, *(low + rng.uniform(0.4, 1.4, 2)), rng.choice([0.45, 0.75, 2.0])) for low in lows_m]
    return tuple(size_m), (0.6, 0.6), things


def as_a_robot_maps_it(rng, size_m, home_m, things, folder):
    """Turned by up to 25°, with ragged and broken walls, chair legs and specks of noise."""
    turn_rad, shift_m = math.radians(rng.uniform(-25, 25)), rng.uniform(-15, 5, 2)

    def placed(shape):
        return affinity.translate(affinity.rotate(shape, turn_rad, (0, 0), use_radians=True), *shift_m)

    chairs_m = rng.uniform((2, 0.5), np.subtract(size_m, 1), (2, 1, 2)) + 0.42 * np.indices((2, 2)).reshape(2, -1).T
    taken = [shapely.box(*thing["min_m"], *thing["max_m"]) for thing in things]
    taken.append(shapely.MultiPoint(chairs_m.reshape(-1, 2)).buffer(0.02))
    free = placed(shapely.box(0, 0, *size_m).difference(shapely.union_all(taken)))
    x0, y0, x1, y1 = free.buffer(0.5).bounds
    x, y = np.meshgrid(np.arange(x0, x1, CELL_M) + CELL_M / 2, np.arange(y0, y1, CELL_M) + CELL_M / 2)
    x, y = x + rng.normal(0, 0.008, x.shape), y + rng.normal(0, 0.008, x.shape)
    grey = np.where(shapely.contains_xy(free.buffer(0.07), x, y), 0, 205)
    gaps = shapely.MultiPoint([free.boundary.interpolate(share, normalized=True) for share in rng.random(4)])
    grey[shapely.contains_xy(gaps.buffer(0.15), x, y)] = 205
    grey[shapely.contains_xy(free, x, y)] = 254
    grey[rng.random(grey.shape) < 1e-4] = 0
    Image.fromarray(grey[::-1].astype(np.uint8)).save(folder / "map.pgm")
    described = {"image": "map.pgm", "resolution": CELL_M, "origin": [x0, y0, 0], "free_thresh": 0.25}
    (folder / "map.yaml").write_text(yaml.safe_dump(described))
    return {"map": "map.yaml", "home_m": list(placed(shapely.Point(home_m)).coords[0])}


def draw(seed: int, folder: Path) -> tuple[str, Mission]:
    """The kind of building, and a mission in it with a crate or a table on the planned route that its map lacks."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    while True:
        ceiling_m = round(rng.uniform(2.3, 3.2), 1)
        makers = {"rooms": rooms, "desks": desks, "racks": racks, "open": open_room}
        size_m, home_m, things = makers[rng.choice(KINDS[:3]) if kind == "crooked" else kind](rng, ceiling_m)
        space = {"size_m": [*np.round(size_m, 2).tolist(), ceiling_m], "obstacles": things}
        space["home_m"] = np.round(home_m, 2).tolist()
        if kind == "crooked":
            space = as_a_robot_maps_it(rng, size_m, home_m, things, folder) | {"ceiling_m": ceiling_m}
        drone = {"speed_m_s": float(rng.choice([0.3, 0.4, 0.5])), "endurance_s": int(rng.choice([120, 180]))}
        simulation = {
            "random_devices": 3,
            "map_error_m": 0.1,
            "ranger_reach_m": float(rng.choice([0.73, 1.5, 3.0])),
            "airframe": str(rng.choice(["brushed", "brushless"])),
        }
        data = {"space": space, "drone": drone | {"batteries": 1 + (seed % 3 == 0)}, "simulation": simulation}
        if kind == "open":  # a grid on a stated, high layer, and a search that drops anchors
            data["explore"] = {"cell_m": 4, "layers_m": [round(rng.uniform(1.0, ceiling_m - 0.6), 1)]}
            data["search"] = {"anchor_spacing_m": 2, "tries": 1}
        (folder / "mission.yaml").write_text(yaml.safe_dump(data))
        try:
            mission = load_mission(folder / "mission.yaml")
            route_m = plan_mission(mission).routes_m[0]
        except InputError:
            continue
        if (thing := _in_the_way(rng, route_m, mission.space.home_m)) is not None:
            simulation = mission.simulation.model_copy(update={"unmapped": (thing,)})
            return kind, mission.model_copy(update={"simulation": simulation})


def _in_the_way(rng, route_m, home_m):
    route = shapely.LineString(route_m[:, :2])
    is_table = rng.random() < 0.5
    sides_m = rng.uniform((1.0, 0.6), (1.6, 0.9)) if is_table else rng.uniform(0.3, 0.7, 2)
    for _ in range(20):
        centre_m = route.interpolate(rng.random(), normalized=True).coords[0] + rng.normal(0, 0.25, 2)
        shape = affinity.rotate(shapely.box(*(centre_m - sides_m / 2), *(centre_m + sides_m / 2)), rng.uniform(0, 180))
        if shape.distance(shapely.Point(home_m)) > 1:
            height_m, open_below = (0.75, rng.random() < 0.6) if is_table else (rng.uniform(0.3, 1.1), False)
            return Obstacle(polygon_m=shape.exterior.coords[:-1], height_m=height_m, open_below=open_below)
    return None
