// The figures and handles that several kinds of thing have.

import { box, distinct, extent, isBox, middle, minus, plus, rounded, shifted, sides } from "./geometry.js";

export const LEAST_M = 0.01;

/**
 * @param {string} label @param {number} value @param {(draft: Draft, value: number) => void} set
 * @param {{ min?: number, max?: number }} [limits] @returns {Field}
 */
export function figure(label, value, set, limits) {
  return { type: "number", label, value, set, ...limits };
}

/** @param {string} name @param {XY} at_m @param {(draft: Draft, to_m: XY) => void} set */
export function pointFields(name, [x, y], set) {
  return [
    figure(`${name} x (m)`.trim(), x, (draft, value) => set(draft, [value, y])),
    figure(`${name} y (m)`.trim(), y, (draft, value) => set(draft, [x, value])),
  ];
}

/** A box stays a box as its corners are dragged. A corner that is dropped on its neighbour goes.
 * @param {XY[]} corners_m @param {(draft: Draft, corners_m: XY[]) => void} put
 * @returns {Pick<Thing, "corners_m" | "handles" | "fields" | "move">} */
export function editableShape(corners_m, put) {
  /** @param {Draft} draft @param {XY[]} next_m */
  const set = (draft, next_m) => void (distinct(next_m).length >= 3 && put(draft, distinct(next_m)));
  const [low_m, high_m] = extent(corners_m);
  const size_m = minus(high_m, low_m);
  /** @type {Thing["move"]} */
  const move = (draft, by_m) => set(draft, shifted(corners_m, by_m));

  /** @type {Handle[]} */
  const corners = sides(corners_m).map(([at_m, next_m], i) => ({
    at_m,
    beside_m: isBox(corners_m) ? [] : [next_m, corners_m.at(i - 1) ?? next_m],
    drag: (draft, to_m) => set(draft, isBox(corners_m) ? box(to_m, corners_m[(i + 2) % 4]) : corners_m.with(i, to_m)),
  }));
  /** @type {Handle[]} */
  const middles = sides(corners_m).map((side_m, i) => ({
    at_m: middle(...side_m),
    adds: true,
    beside_m: side_m,
    drag: (draft, to_m) => set(draft, corners_m.toSpliced(i + 1, 0, rounded(to_m))),
  }));
  /** @param {Draft} draft @param {XY} next_m */
  const resize = (draft, next_m) => set(draft, box(low_m, plus(low_m, next_m)));
  const fields = isBox(corners_m)
    ? [
        ...pointFields("Corner", low_m, (draft, to_m) => move(draft, minus(to_m, low_m))),
        figure("Width (m)", size_m[0], (draft, value) => resize(draft, [value, size_m[1]]), { min: LEAST_M }),
        figure("Depth (m)", size_m[1], (draft, value) => resize(draft, [size_m[0], value]), { min: LEAST_M }),
      ]
    : corners.flatMap(({ at_m, drag }, i) => pointFields(`Corner ${i + 1}`, at_m, drag));
  return { corners_m, handles: [...corners, ...middles], fields, move };
}
