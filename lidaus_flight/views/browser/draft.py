"""The part of a mission that the page edits, and how its edits become the keys of a mission file."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import shapely
from pydantic import Field

from lidaus_flight.settings.model import MAX_DEVICES, XY, Mission, Section
from lidaus_flight.views.browser.round_trip import Tree, new_entry, put, section, set_list

DIGITS = 6  # of a length that is worked out from two others


class Listed(Section):
    source: int | None = Field(None, ge=0)  # its place in the file's list when that was opened; None: new


class DraftObstacle(Listed):
    name: str
    corners_m: tuple[XY, ...] = Field(min_length=3, max_length=1000)
    height_m: float
    open_below: bool


class DraftDevice(Listed):
    id: str
    position_m: tuple[float, float, float]


class Draft(Section):
    """It may be a mission that makes no sense, since the user is not done yet. File names are as the file has them."""

    outline_m: tuple[XY, ...] | None = Field(min_length=3, max_length=1000)  # None: the floor is a robot's map
    map: str | None
    ceiling_m: float
    home_m: XY
    obstacles: tuple[DraftObstacle, ...] = Field(max_length=5000)
    devices: tuple[DraftDevice, ...] = Field(max_length=2 * MAX_DEVICES)
    batteries: int | None
    floor_plan: str | None
    floor_plan_m: tuple[XY, XY] | None


Item = TypeVar("Item", bound=Listed)


def draft_of(mission: Mission, map_name: str | None, floor_plan_name: str | None) -> Draft:
    space = mission.space
    return Draft(
        outline_m=None if space.map else tuple((round(x, DIGITS), round(y, DIGITS)) for x, y in space.corners_m),
        map=map_name,
        ceiling_m=space.high_m[2],
        home_m=space.home_m,
        obstacles=tuple(
            DraftObstacle(source=i, name=o.name, corners_m=o.corners_m, height_m=o.height_m, open_below=o.open_below)
            for i, o in enumerate(space.obstacles)
        ),
        devices=tuple(
            DraftDevice(source=i, id=device.id, position_m=device.position_m)
            for i, device in enumerate(mission.simulation.devices or ())
        ),
        batteries=mission.drone.batteries,
        floor_plan=floor_plan_name,
        floor_plan_m=(space.floor_plan_m or (space.low_m[:2], space.high_m[:2])) if floor_plan_name else None,
    )


def amend(tree: Tree, before: Draft, after: Draft) -> None:
    """Change the keys of a mission that `before` was read from, and only those that must change."""

    def changed(*fields: str) -> bool:
        return any(getattr(before, field) != getattr(after, field) for field in fields)

    space = section(tree, "space")
    if changed("outline_m", "map", "ceiling_m"):
        _put_floor(space, after)
    if changed("home_m"):
        put(space, "home_m", after.home_m)
    if changed("floor_plan", "floor_plan_m", "outline_m", "map"):  # an image without a place would follow the floor
        put(space, "floor_plan", after.floor_plan)
        put(space, "floor_plan_m", after.floor_plan_m if after.floor_plan else None)
    if changed("obstacles"):
        _put_list(space, "obstacles", before.obstacles, after.obstacles, _put_obstacle)
    if changed("batteries"):
        put(section(tree, "drone"), "batteries", after.batteries)
    if changed("devices"):
        _put_list(section(tree, "simulation"), "devices", before.devices, after.devices, _put_device)


def _box(corners_m: Sequence[XY] | None) -> tuple[XY, XY] | None:
    """The least and the greatest corner, if these are the corners of a rectangle along the axes."""
    if corners_m is None or len(corners_m) != 4 or not (shape := shapely.Polygon(corners_m)).is_valid:
        return None
    x0, y0, x1, y1 = shape.bounds
    return ((x0, y0), (x1, y1)) if set(corners_m) == {(x0, y0), (x1, y0), (x1, y1), (x0, y1)} else None


def _put_floor(space: Tree, draft: Draft) -> None:
    box_m = None if space.get("outline_m") not in (None, "null", "~") else _box(draft.outline_m)
    size_m = box_m and (*(round(high - low, DIGITS) for low, high in zip(*box_m, strict=True)), draft.ceiling_m)
    put(space, "size_m", size_m)
    put(space, "origin_m", box_m[0] if box_m and (any(box_m[0]) or "origin_m" in space) else None)
    put(space, "outline_m", None if box_m else draft.outline_m)
    put(space, "map", draft.map)
    put(space, "ceiling_m", None if box_m else draft.ceiling_m)


def _put_obstacle(entry: Tree, obstacle: DraftObstacle) -> None:
    box_m = _box(obstacle.corners_m)
    put(entry, "name", obstacle.name or None)
    put(entry, "min_m", box_m and box_m[0])
    put(entry, "max_m", box_m and box_m[1])
    put(entry, "polygon_m", None if box_m else obstacle.corners_m)
    put(entry, "height_m", obstacle.height_m)
    put(entry, "open_below", obstacle.open_below if obstacle.open_below or "open_below" in entry else None)


def _put_device(entry: Tree, device: DraftDevice) -> None:
    put(entry, "id", device.id)
    put(entry, "position_m", device.position_m)


def _put_list(
    parent: Tree, key: str, before: Sequence[Item], after: Sequence[Item], write: Callable[[Tree, Item], None]
) -> None:
    """An item that came from the file keeps its entry, and with it its comment and its other keys."""
    unclaimed: dict[int | None, Any] = {item.source: item for item in before}
    entries = []
    for item in after:
        old = unclaimed.pop(item.source, None)
        entries.append(new_entry() if old is None else parent[key][item.source])
        if item != old:
            write(entries[-1], item)
    set_list(parent, key, entries)
