// Snapping: to the x or y of a nearby corner, and otherwise to a grid.

import { minus, plus, round } from "./geometry.js";
import { thingsOf } from "./things.js";

export const GRID_M = 0.05;
const LEVEL = 0.06; // a line whose slope is less than this is made level

export class Snap {
  /** @param {Draft} draft @param {number} reach_m 0: no snapping @param {string} [except] the key of what is being moved */
  constructor(draft, reach_m, except) {
    /** @param {Thing} thing */
    const counts = ({ key, corners_m }) =>
      corners_m.length > 1 && key !== "picture" && key !== except && !key.startsWith("door");
    this.corners_m = thingsOf(draft)
      .filter(counts)
      .flatMap((thing) => thing.corners_m);
    this.reach_m = reach_m;
  }

  /** @param {XY} at_m @param {XY[]} beside_m the points that lines run to from here @returns {XY} */
  point(at_m, beside_m = []) {
    const snapped_m = plus(at_m, this.#pull([at_m]));
    for (const other_m of this.reach_m ? beside_m : []) {
      const gap_m = minus(at_m, other_m).map(Math.abs);
      for (const k of [0, 1]) if (gap_m[k] < Math.max(this.reach_m, LEVEL * gap_m[1 - k])) snapped_m[k] = other_m[k];
    }
    return [round(snapped_m[0]), round(snapped_m[1])];
  }

  /** A shift near `by_m` that lines a shape up with another, or moves it by whole steps of the grid.
   * @param {XY[]} corners_m @param {XY} by_m */
  shift(corners_m, by_m) {
    return plus(
      by_m,
      this.#pull(
        corners_m.map((corner_m) => plus(corner_m, by_m)),
        by_m,
      ),
    );
  }

  /** @param {XY[]} points_m @param {XY} onGrid_m what goes onto the grid where no corner is near @returns {XY} */
  #pull(points_m, onGrid_m = points_m[0]) {
    const [x, y] = [0, 1].map((k) => {
      const pulls_m = points_m.flatMap((point_m) => this.corners_m.map((corner_m) => corner_m[k] - point_m[k]));
      const near_m = pulls_m
        .filter((pull_m) => Math.abs(pull_m) < this.reach_m)
        .sort((a, b) => Math.abs(a) - Math.abs(b));
      return near_m[0] ?? (this.reach_m ? Math.round(onGrid_m[k] / GRID_M) * GRID_M - onGrid_m[k] : 0);
    });
    return [x, y];
  }
}
