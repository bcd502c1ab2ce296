// Everything in a draft that can be selected, with its handles and its figures.

import { editableShape, figure, LEAST_M, pointFields } from "./fields.js";
import { box, distanceToRim, extent, isInside, minus, plus, rounded, shifted, times, turned } from "./geometry.js";
import { doorThings, wallThing } from "./wall-things.js";
import { isTall, wallsOf } from "./walls.js";

const COPY_GAP_M = 0.9; // an aisle that the drone can fly

/** @type {WeakMap<Draft, Thing[]>} */
const made = new WeakMap();

/** Those that lie on top come first. @param {Draft} draft */
export function thingsOf(draft) {
  const known = made.get(draft);
  if (known) return known;
  const walls = wallsOf(draft);
  const inWalls = new Set(walls.flatMap((wall) => wall.pieces));
  const furniture = [...draft.obstacles.keys()].filter((index) => !inWalls.has(index));
  const things = [
    homeThing(draft),
    ...draft.devices.map((_, index) => deviceThing(draft, index)),
    ...walls.flatMap((wall, i) => doorThings(wall, i + 1)),
    ...walls.map((wall, i) => wallThing(wall, i + 1)),
    ...furniture.map((index, i) => furnitureThing(draft, index, i + 1)),
    floorThing(draft),
    ...(draft.floor_plan_m ? [pictureThing(draft.floor_plan_m)] : []),
  ];
  made.set(draft, things);
  return things;
}

/** The floor is picked by its walls, and the picture only while it is selected.
 * @param {Draft} draft @param {XY} at_m @param {number} reach_m @param {string | null} selected */
export function thingAt(draft, at_m, reach_m, selected) {
  /** @param {Thing} thing */
  const covers = ({ key, corners_m }) =>
    key === "picture"
      ? key === selected && isInside(at_m, corners_m)
      : distanceToRim(at_m, corners_m) <= reach_m || (key !== "floor" && isInside(at_m, corners_m));
  return thingsOf(draft).find(covers);
}

/** @param {Draft} draft @returns {Thing} */
function homeThing({ home_m }) {
  /** @param {Draft} draft @param {XY} to_m */
  const set = (draft, to_m) => void (draft.home_m = rounded(to_m));
  const fields = pointFields("", home_m, set);
  return {
    key: "home",
    title: "Home mark",
    corners_m: [home_m],
    handles: [],
    fields,
    move: (draft, by_m) => set(draft, plus(home_m, by_m)),
  };
}

/** @param {Draft} shown @param {number} index @returns {Thing} */
function deviceThing(shown, index) {
  const {
    id,
    position_m: [x, y, z],
  } = shown.devices[index];
  /** @param {Draft} draft @param {XY} to_m */
  const set = (draft, to_m) => void (draft.devices[index].position_m = [...rounded(to_m), z]);
  return {
    key: `device ${index}`,
    title: `Device ${index + 1}`,
    corners_m: [[x, y]],
    handles: [],
    fields: [
      {
        type: "text",
        label: "Address or beacon id",
        value: id,
        set: (draft, value) => void (draft.devices[index].id = value.trim()),
      },
      ...pointFields("", [x, y], set),
      figure("Height (m)", z, (draft, value) => void (draft.devices[index].position_m[2] = value), {
        min: 0,
        max: shown.ceiling_m,
      }),
    ],
    move: (draft, by_m) => set(draft, plus([x, y], by_m)),
    remove: (draft) => void draft.devices.splice(index, 1),
  };
}

/** @param {Draft} shown @param {number} index @param {number} number @returns {Thing} */
function furnitureThing(shown, index, number) {
  const obstacle = shown.obstacles[index];
  /** @param {Draft} draft @param {Partial<Obstacle>} changes */
  const set = (draft, changes) => void Object.assign(draft.obstacles[index], changes);
  const shape = editableShape(obstacle.corners_m, (draft, corners_m) => set(draft, { corners_m }));
  const [low_m, high_m] = extent(obstacle.corners_m);
  return {
    ...shape,
    key: `obstacle ${index}`,
    title: obstacle.name || `${isTall(obstacle, shown) ? "Pillar" : "Furniture"} ${number}`,
    fields: [
      { type: "text", label: "Name", value: obstacle.name, set: (draft, name) => set(draft, { name: name.trim() }) },
      ...shape.fields,
      figure("Height (m)", obstacle.height_m, (draft, height_m) => set(draft, { height_m }), { min: LEAST_M }),
      figure("Turn by (°)", 0, (draft, angle_deg) => set(draft, { corners_m: turned(obstacle.corners_m, angle_deg) })),
      {
        type: "checkbox",
        label: "Open below, like a desk",
        value: obstacle.open_below,
        set: (draft, open_below) => set(draft, { open_below }),
      },
    ],
    remove: (draft) => void draft.obstacles.splice(index, 1),
    copy(draft) {
      const corners_m = shifted(obstacle.corners_m, [high_m[0] - low_m[0] + COPY_GAP_M, 0]);
      return `obstacle ${draft.obstacles.push({ ...obstacle, source: null, corners_m }) - 1}`;
    },
  };
}

/** Walls and pillars follow the ceiling. @param {Draft} draft @param {number} ceiling_m */
export function setCeiling(draft, ceiling_m) {
  for (const obstacle of draft.obstacles.filter((each) => isTall(each, draft))) obstacle.height_m = ceiling_m;
  draft.ceiling_m = ceiling_m;
}

/** @param {Draft} shown @returns {Thing} */
function floorThing({ outline_m, ceiling_m }) {
  const ofMap = { corners_m: [], handles: [], fields: [], move() {} };
  const shape = outline_m ? editableShape(outline_m, (draft, corners_m) => void (draft.outline_m = corners_m)) : ofMap;
  const ceiling = figure("Ceiling (m)", ceiling_m, setCeiling, { min: 0.5 });
  return {
    ...shape,
    key: "floor",
    title: outline_m ? "Outer walls" : "Robot's map",
    fields: [ceiling, ...shape.fields],
  };
}

/** @param {[XY, XY]} place_m @returns {Thing} */
function pictureThing([low_m, high_m]) {
  const size_m = minus(high_m, low_m);
  /** @param {Draft} draft @param {XY} corner_m */
  const set = (draft, corner_m, scale = 1) =>
    void (draft.floor_plan_m = [rounded(corner_m), rounded(plus(corner_m, times(size_m, scale)))]);
  return {
    key: "picture",
    title: "Picture",
    corners_m: box(low_m, high_m),
    handles: [],
    fields: [
      ...pointFields("Corner", low_m, set),
      figure("Width (m)", size_m[0], (draft, value) => set(draft, low_m, value / size_m[0]), { min: 0.5 }),
    ],
    move: (draft, by_m) => set(draft, plus(low_m, by_m)),
    remove: (draft) => void Object.assign(draft, { floor_plan: null, floor_plan_m: null }),
  };
}
