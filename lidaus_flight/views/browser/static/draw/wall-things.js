// A wall and its doors as things to select, drag and type figures for.

/** @import { Wall } from "./walls.js" */
import { figure, LEAST_M, pointFields } from "./fields.js";
import { distance, dot, plus } from "./geometry.js";
import {
  along,
  cornersOf,
  direction,
  DOOR_M,
  lengthOf,
  MAX_THICKNESS_M,
  pointAt,
  putWall,
  stub_m,
  withDoor,
} from "./walls.js";

/** @param {Wall} wall */
export const wallKey = (wall) => `obstacle ${Math.min(...wall.pieces)}`;

/** @param {Wall} wall @param {number} number @returns {Thing} */
export function wallThing(wall, number) {
  /** @type {Handle["drag"]} */
  const moveStart = (draft, from_m) => {
    const longer_m = distance(from_m, wall.to_m) - lengthOf(wall); // the doors stay where they are
    putWall(draft, { ...wall, from_m, doors_m: wall.doors_m.map((door_m) => plus(door_m, [longer_m, longer_m])) });
  };
  /** @type {Handle["drag"]} */
  const moveEnd = (draft, to_m) => putWall(draft, { ...wall, to_m });
  return {
    key: wallKey(wall),
    title: `Wall ${number}`,
    corners_m: cornersOf(wall),
    handles: [
      { at_m: wall.from_m, beside_m: [wall.to_m], drag: moveStart },
      { at_m: wall.to_m, beside_m: [wall.from_m], drag: moveEnd },
    ],
    fields: [
      ...pointFields("From", wall.from_m, moveStart),
      ...pointFields("To", wall.to_m, moveEnd),
      figure("Length (m)", lengthOf(wall), (draft, value) => moveEnd(draft, pointAt(wall, value)), {
        min: stub_m(wall),
      }),
      figure("Thickness (m)", wall.thickness_m, (draft, thickness_m) => putWall(draft, { ...wall, thickness_m }), {
        min: LEAST_M,
        max: MAX_THICKNESS_M,
      }),
    ],
    move: (draft, by_m) => putWall(draft, { ...wall, from_m: plus(wall.from_m, by_m), to_m: plus(wall.to_m, by_m) }),
    remove: (draft) => void (draft.obstacles = draft.obstacles.filter((_, index) => !wall.pieces.includes(index))),
  };
}

/** @param {Wall} wall @param {number} number that of the wall @returns {Thing[]} */
export function doorThings(wall, number) {
  return wall.doors_m.map(([begin_m, end_m], index) => {
    const without = { ...wall, doors_m: wall.doors_m.toSpliced(index, 1) };
    /** @param {Draft} draft @param {number} from_m @param {number} to_m */
    const set = (draft, from_m, to_m) => putWall(draft, withDoor(without, (from_m + to_m) / 2, to_m - from_m) ?? wall);
    /** @param {Draft} draft @param {number} by_m */
    const slide = (draft, by_m) => set(draft, begin_m + by_m, end_m + by_m);
    return {
      key: `door ${index} of ${wallKey(wall)}`,
      title: `Door ${wall.doors_m.length > 1 ? `${index + 1} ` : ""}in wall ${number}`,
      corners_m: cornersOf(wall, [begin_m, end_m]),
      handles: [
        { at_m: pointAt(wall, begin_m), drag: (draft, to_m) => set(draft, along(wall, to_m), end_m) },
        { at_m: pointAt(wall, end_m), drag: (draft, to_m) => set(draft, begin_m, along(wall, to_m)) },
      ],
      fields: [
        figure("Along the wall (m)", begin_m, (draft, value) => slide(draft, value - begin_m), { min: 0 }),
        figure("Width (m)", end_m - begin_m, (draft, value) => set(draft, begin_m, begin_m + value), {
          min: DOOR_M.least,
          max: DOOR_M.most,
        }),
      ],
      move: (draft, by_m) => slide(draft, dot(by_m, direction(wall))),
      remove: (draft) => putWall(draft, without),
    };
  });
}
